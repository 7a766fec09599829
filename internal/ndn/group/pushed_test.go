package group

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func TestSeenAgreesWithASet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var seen Seen
	model, highest := map[uint64]bool{}, uint64(0)
	for range 200_000 {
		sequence := uint64(max(0, int(highest)+random.IntN(1120)-1100))
		if random.IntN(5000) == 0 {
			sequence = highest + random.Uint64N(3*SeenWindow)
		}
		want := !model[sequence] && sequence+SeenWindow > highest
		if got := seen.Add(sequence); got != want {
			t.Fatalf("after %d, %d is new: %v", highest, sequence, got)
		}
		model[sequence], highest = true, max(highest, sequence)
	}
}

type mergeTest struct {
	*Merger
	t     *testing.T
	now   time.Duration
	meta  Meta
	asked []string
}

func newMergeTest(t *testing.T, meta Meta) *mergeTest {
	m := &mergeTest{t: t, meta: meta}
	m.Merger = NewMerger(MergerOptions{Group: ndn.MustName("/g"), Rand: rand.New(rand.NewPCG(1, 1)), Send: func(packet []byte, _ ndn.Headers) {
		var interest ndn.Interest
		if err := interest.Decode(packet); err != nil {
			t.Fatal(err)
		}
		m.asked = append(m.asked, interest.Name.At(-1).String())
	}}, 0)
	return m
}

func (m *mergeTest) add(name string, content []byte, last bool) {
	data := ndn.Data{Name: ndn.MustName(name), Content: content, AppMetaInfo: m.meta.append(nil)}
	if last {
		data.FinalBlockID = data.Name[len(data.Name.Prefix(-1)):]
	}
	if _, err := data.Encode(nil); err != nil {
		m.t.Fatal(err)
	}
	m.OnData(&data, new(ndn.Headers), m.now)
}

func (m *mergeTest) pass(period time.Duration) {
	end := m.now + period
	for m.Deadline <= end {
		m.now = max(m.now, m.Deadline)
		m.Advance(m.now)
	}
	m.now = end
}

func (m *mergeTest) expect(want string, asked ...string) {
	m.t.Helper()
	var got []string
	for object, ok := m.Next(m.now); ok; object, ok = m.Next(m.now) {
		got = append(got, fmt.Sprint(object.Source, object.Counter))
		for i, holds := range []bool{object.Missed > 0, object.Skipped > 0, object.Spliced, object.Lost} {
			if holds {
				got = append(got, []string{fmt.Sprint("missed ", object.Missed), fmt.Sprint("skipped ", object.Skipped), "spliced", "lost"}[i])
			}
		}
	}
	if strings.Join(got, " ") != want || !slices.Equal(m.asked, asked) {
		m.t.Errorf("got %q after asking for %q, want %q after %q", got, m.asked, want, asked)
	}
	m.asked = nil
}

func TestMergerOrdersSourcesThatDoNotRepair(t *testing.T) {
	m := newMergeTest(t, Meta{})
	for _, name := range []string{"/g/a/v=1/seq=2", "/g/b/v=1/seq=8", "/g/b/v=1/seq=7", "/g/a/v=1/seq=1", "/g/a/v=1/seq=2",
		"/g/a/v=1/seq=5", "/g/a/v=1/seq=5", "/g/inner/a/v=1/seq=1", "/g/seq=1"} {
		m.add(name, nil, false)
	}
	m.expect("/a 1 /a 2")
	m.pass(ReorderTime)
	m.expect("/a 5 missed 2 /b 7 skipped 6 /b 8")
	m.add("/g/a/v=1/seq=4", nil, false)
	m.add("/g/a/v=2/seq=1", nil, false)
	m.expect("/a 1 spliced")
}

func TestMergerAsksForWhatIsMissingAndNoticesALostSource(t *testing.T) {
	m := newMergeTest(t, Meta{HasAge: true})
	m.add("/g/a/v=1/seq=2", nil, false)
	m.add("/g/a/v=1/t=1", Beat{Latest: 4}.encode(), false)
	m.expect("", "t=1")
	m.pass(maxReorder)
	m.expect("", "seq=1", "seq=3", "seq=4")
	m.add("/g/a/v=1/seq=1", nil, false)
	m.add("/g/a/v=1/seq=4", nil, false)
	m.OnNack(&ndn.Interest{Name: ndn.MustName("/g/a/v=1/seq=3")}, &ndn.Headers{Nack: true}, m.now)
	m.expect("/a 1 /a 2 /a 4 missed 1")
	m.pass(SourceTimeout - 2*watchTick)
	m.expect("")
	m.pass(3 * watchTick)
	m.expect("/a 5 lost")
}

func TestALateMergerTakesAllOfAFileAndTheRestOfALiveStream(t *testing.T) {
	m := newMergeTest(t, Meta{HasAge: true, Age: time.Minute})
	m.add("/g/live/v=1/seq=3", nil, false)
	m.meta = Meta{Whole: true}
	m.add("/g/file/v=1/seq=3", nil, false)
	m.pass(maxReorder)
	m.expect("/live 3 skipped 2", "seq=1", "seq=2")
}

func TestASlowReaderCostsBoundedMemoryAndSeesTheGap(t *testing.T) {
	const objects = 6000
	m := newMergeTest(t, Meta{})
	for i := 1; i <= objects; i++ {
		m.add(fmt.Sprint("/g/a/v=1/seq=", i), make([]byte, 8000), i == objects)
	}
	if m.bytes > maxMergedBytes+2*ndn.MaxPacketSize {
		t.Errorf("it holds %d bytes", m.bytes)
	}
	m.pass(time.Second)
	var got, missed int64
	for object, ok := m.Next(m.now); ok; object, ok = m.Next(m.now) {
		got, missed = got+1, missed+object.Missed
	}
	if missed == 0 || got+missed != objects || m.bytes != 0 {
		t.Errorf("got %d and missed %d of %d, and %d bytes are left", got, missed, objects, m.bytes)
	}
}

// FuzzMerger gives a merger any order of objects, beats and refusals. None may come twice or out of turn.
func FuzzMerger(f *testing.F) {
	f.Add([]byte("\x00\x05\x01\x09\x03\x10\x02\x01\x00\x02\x04\x03\x03\xff\x00\x07"), true)
	f.Fuzz(func(t *testing.T, script []byte, repairs bool) {
		m, last := newMergeTest(t, Meta{HasAge: repairs}), int64(0)
		for ; len(script) >= 2; script = script[2:] {
			n := (1 + int64(script[1])) << (script[0] / 128 * 50)
			switch name := fmt.Sprint("/g/a/v=1/seq=", n); script[0] % 5 {
			case 0, 4:
				m.add(name, nil, script[0]%5 == 4)
			case 1:
				m.add("/g/a/v=1/t=1", Beat{Latest: n}.encode(), false)
			case 2:
				m.OnNack(&ndn.Interest{Name: ndn.MustName(name)}, new(Reply{Unavailable, n, n << 8}.Headers(nil)), m.now)
			default:
				m.pass(time.Duration(script[1]) * 100 * time.Millisecond)
			}
			for object, ok := m.Next(m.now); ok; object, ok = m.Next(m.now) {
				if object.Counter <= last {
					t.Fatalf("object %d follows %d", object.Counter, last)
				}
				if !object.Lost {
					last = object.Counter
				}
			}
		}
	})
}

func FuzzParsePushed(f *testing.F) {
	f.Add([]byte(ndn.MustName("/icm/sim/chat/alice/v=1/seq=300")))
	f.Add([]byte(ndn.MustName("/a/v=1/seq=1")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		var name ndn.HashedName
		if !name.Set(raw) {
			return
		}
		if beat, ok := ParseBeatName(&name); ok && !beat.Stream.Equal(ndn.Name(raw).Prefix(-1)) {
			t.Errorf("%v was read as %+v", ndn.Name(raw), beat)
		}
		if object, ok := ParsePushed(&name); ok &&
			(!ObjectName(object.Stream, int64(object.Sequence)).Equal(raw) || !object.Stream.Prefix(-1).Equal(object.Group.Join(object.Source))) {
			t.Errorf("%v was read as %+v", ndn.Name(raw), object)
		}
	})
}

func TestRepairsKeepUpWithAFastFileOnBusyHosts(t *testing.T) {
	const objects, lostEvery, repairDelay = 20_000, 25, 150 // two objects and one step a millisecond
	m, read := newMergeTest(t, Meta{Whole: true}), 0
	repairs := map[int][]string{}
	for step := range objects / 2 {
		for n := 2*step + 1; n <= 2*step+2; n++ {
			if n%lostEvery != 0 {
				m.add(fmt.Sprint("/g/a/v=1/seq=", n), nil, false)
			}
		}
		if step%16 == 0 {
			m.add(fmt.Sprint("/g/a/v=1/t=", step+1), Beat{Latest: int64(2*step + 2)}.encode(), false)
		}
		for _, counter := range repairs[step] {
			m.add("/g/a/v=1/"+counter, nil, false)
		}
		m.pass(time.Millisecond)
		due := step + min(1+step/20, repairDelay)
		repairs[due] = append(repairs[due], slices.DeleteFunc(m.asked, func(last string) bool { return !strings.HasPrefix(last, "seq=") })...)
		m.asked = nil
		for _, ok := m.Next(m.now); ok; _, ok = m.Next(m.now) {
			read++
		}
	}
	if read < objects-1000 {
		t.Errorf("the reader has %d of %d objects", read, objects)
	}
}

func TestALiveStreamThatEndedBeforeAReceiverCameIsNotItsOwn(t *testing.T) {
	m := newMergeTest(t, Meta{HasAge: true, Age: time.Hour})
	m.add("/g/a/v=1/t=9", Beat{Latest: 5, Ended: true}.encode(), false)
	m.pass(time.Second)
	m.add("/g/a/v=1/seq=5", nil, true)
	m.expect("", "t=9")
}
