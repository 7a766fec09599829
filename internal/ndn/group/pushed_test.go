package group

import (
	"fmt"
	"math/rand/v2"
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
	Merger
	t   *testing.T
	now time.Duration
}

func newMergeTest(t *testing.T) *mergeTest {
	return &mergeTest{Merger: Merger{Group: ndn.MustName("/g")}, t: t}
}

func (m *mergeTest) add(name string, size int, last bool) {
	data := ndn.Data{Name: ndn.MustName(name), Content: make([]byte, size)}
	if last {
		data.FinalBlockID = data.Name[len(data.Name.Prefix(-1)):]
	}
	if _, err := data.Encode(nil); err != nil {
		m.t.Fatal(err)
	}
	m.Add(&data, m.now)
}

func (m *mergeTest) expect(want string) {
	m.t.Helper()
	got := ""
	for object, _ := m.Next(m.now); object != nil; object, _ = m.Next(m.now) {
		got += fmt.Sprint(object.Source, object.Sequence, " ")
		if object.Missed > 0 {
			got += fmt.Sprint("missed ", object.Missed, " ")
		}
		if object.Restarted {
			got += "restarted "
		}
	}
	if got != want {
		m.t.Errorf("got %q, want %q", got, want)
	}
}

func TestMergerOrdersEachSourceAndReportsGaps(t *testing.T) {
	m := newMergeTest(t)
	for _, name := range []string{"/g/a/v=1/seq=2", "/g/b/v=1/seq=8", "/g/b/v=1/seq=7", "/g/a/v=1/seq=1", "/g/a/v=1/seq=2",
		"/g/a/v=1/seq=5", "/g/a/v=1/seq=5", "/g/inner/a/v=1/seq=1", "/g/seq=1"} {
		m.add(name, 1, false)
	}
	m.expect("/a 1 /a 2 ")
	if _, again := m.Next(0); again != ReorderTime {
		t.Errorf("the next try is at %v", again)
	}
	m.now = ReorderTime
	m.expect("/b 7 /b 8 /a 5 missed 2 ")
	m.add("/g/a/v=1/seq=4", 1, false)
	m.add("/g/a/v=2/seq=1", 1, false)
	m.expect("/a 1 restarted ")
}

func TestASlowReaderCostsBoundedMemoryAndSeesTheGap(t *testing.T) {
	const objects = 6000
	m := newMergeTest(t)
	for i := 1; i <= objects; i++ {
		m.add(fmt.Sprint("/g/a/v=1/seq=", i), 8000, i == objects)
	}
	if m.bytes > maxMergedBytes+2*ndn.MaxPacketSize {
		t.Errorf("it holds %d bytes", m.bytes)
	}
	var got, missed uint64
	for object, _ := m.Next(time.Second); object != nil; object, _ = m.Next(time.Second) {
		got, missed = got+1, missed+object.Missed
	}
	if missed == 0 || got+missed != objects || m.bytes != 0 {
		t.Errorf("got %d and missed %d of %d, and %d bytes are left", got, missed, objects, m.bytes)
	}
}

func FuzzParsePushed(f *testing.F) {
	f.Add([]byte(ndn.MustName("/icm/sim/chat/alice/v=1/seq=300")))
	f.Add([]byte(ndn.MustName("/a/v=1/seq=1")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		var name ndn.HashedName
		if !name.Set(raw) {
			return
		}
		if object, ok := ParsePushed(&name); ok &&
			(!ObjectName(object.Stream, int64(object.Sequence)).Equal(raw) || !object.Stream.Prefix(-1).Equal(object.Group.Join(object.Source))) {
			t.Errorf("%v was read as %+v", ndn.Name(raw), object)
		}
	})
}
