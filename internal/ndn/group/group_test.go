package group

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

var video = ndn.MustName("/g/video")

// listening is a Receiver whose network is the test.
type listening struct {
	*Receiver
	t     *testing.T
	now   time.Duration
	asked []int64 // -1 for a join
}

func listen(t *testing.T, from int64) *listening {
	l := &listening{t: t}
	l.Receiver = NewReceiver(ReceiverOptions{Group: video, From: from, Pipeline: 2, Patient: true, Rand: rand.New(rand.NewPCG(1, 1)),
		Send: func(packet []byte, headers ndn.Headers) {
			if headers.Extension(ndn.TypeMembership) != nil {
				return
			}
			var interest ndn.Interest
			if err := interest.Decode(packet); err != nil {
				t.Fatal(err)
			}
			n, counted := CounterOf(interest.Name, video)
			if !counted {
				n = -1
			}
			l.asked = append(l.asked, n)
		}}, 0)
	return l
}

func (l *listening) pass(period time.Duration) {
	end := l.now + period
	for l.Deadline <= end {
		l.now = max(l.now, l.Deadline)
		l.Advance(l.now)
	}
	l.now = end
}

func (l *listening) give(run uint64, counters ...int64) {
	for _, n := range counters {
		data := ndn.Data{Name: ObjectName(video, n)}
		if run != 0 {
			data.AppMetaInfo = ndn.AppendUint(nil, typeRun, run)
		}
		if _, err := data.Encode(nil); err != nil {
			l.t.Fatal(err)
		}
		l.OnData(&data, new(ndn.Headers), l.now)
	}
}

func (l *listening) refuse(n int64, reply Reply) {
	l.OnNack(&ndn.Interest{Name: ObjectName(video, n)}, new(reply.Headers(nil)), l.now)
}

func (l *listening) expectAsked(want ...int64) {
	l.t.Helper()
	if !slices.Equal(l.asked, want) {
		l.t.Fatalf("at %v the receiver has asked for %v, want %v", l.now, l.asked, want)
	}
	l.asked = nil
}

// expectRead takes all that is ready, written as in "1 2 (3 missed) 6 (restart) 1".
func (l *listening) expectRead(want string) {
	l.t.Helper()
	var got string
	for object, ok := l.Next(l.now); ok; object, ok = l.Next(l.now) {
		if object.Restarted {
			got += " (restart)"
		}
		if object.Missed > 0 {
			got += fmt.Sprintf(" (%d missed)", object.Missed)
		}
		got += fmt.Sprint(" ", object.Counter)
	}
	got = got[min(1, len(got)):]
	if got != want {
		l.t.Fatalf("read %q, want %q", got, want)
	}
}

func TestReceiverPipelinesReordersAndRepairs(t *testing.T) {
	l := listen(t, 0)
	l.give(1, 10)
	l.expectAsked(-1, 11, 12)
	l.give(1, 12, 12, 10)
	l.expectRead("10")
	l.expectAsked(13, 14)
	l.pass(minReorder)
	l.expectAsked(11)
	l.give(1, 11)
	l.expectRead("11 12")

	l.pass(firstProbe) // the last object before a pause may be the one that was lost
	l.expectAsked(13)
	l.pass(2 * firstProbe)
	l.expectAsked(13, 14)
}

func TestReceiverReportsGaps(t *testing.T) {
	l := listen(t, 1)
	l.give(1, 2)
	l.refuse(1, Reply{Unavailable, 2, 0})
	l.expectRead("(1 missed) 2")

	l.give(1, 4)
	l.pass(time.Minute) // an outage is no reason to give up
	l.expectRead("")
	for range 4 * maxTries {
		l.give(1, 4)
		l.pass(maxBackOff / 2)
	}
	l.expectRead("(1 missed) 4")

	l.refuse(5, Reply{Unavailable, 1_000_000, 900_000})
	l.expectRead("")
	l.give(1, 900_000)
	l.expectRead("(899995 missed) 900000")
}

func TestAReceiverThatWaitedStartsAtTheFirstObject(t *testing.T) {
	l := listen(t, 0)
	l.refuse(1, Reply{NoRoute, -1, 0})
	l.pass(firstRetry)
	l.give(1, 3, 1, 2)
	l.expectRead("1 2 3")
}

func TestReceiverFollowsRunsAndRepeatsNothing(t *testing.T) {
	l := listen(t, 0)
	l.give(1, 50)
	l.expectRead("50")
	l.give(2, 1)
	l.give(1, 51)
	l.expectRead("(restart) 1")
	l.pass(stragglerTime)
	l.give(1, 50, 51)
	l.expectRead("(restart) 51")
}

func TestReceiverNoticesThatAPlainSourceRestarted(t *testing.T) {
	l := listen(t, 0)
	l.give(0, 50)
	l.expectRead("50")
	l.pass(idleJoin)
	l.give(0, 3)
	l.expectRead("")
	l.pass(joinInterval)
	l.give(0, 3, 4)
	l.expectRead("(restart) 3 4")
}

func TestASlowReaderBoundsTheReceiver(t *testing.T) {
	l := listen(t, 1)
	for n := range int64(3 * maxBuffered) {
		l.give(1, 1+n)
	}
	if furthest := slices.Max(l.asked); len(l.slots) != maxBuffered || furthest != reach {
		t.Errorf("the receiver holds %d objects, and has asked for object %d", len(l.slots), furthest)
	}
}

func TestSourceSendsWhatIsAskedForAtTheFastestReceiversPace(t *testing.T) {
	var sent []string
	s := NewSource(SourceOptions{Group: video, Run: 1, History: 300, Send: func(packet []byte, headers ndn.Headers) {
		var data ndn.Data
		if data.Decode(packet) == nil {
			sent = append(sent, data.Name.At(-1).String())
		} else {
			sent = append(sent, fmt.Sprint(ParseReply(&headers)))
		}
	}}, 0)
	ask := func(name ndn.Name, now time.Duration) {
		s.OnInterest(&ndn.Interest{Name: name, CanBePrefix: true, Lifetime: time.Second}, &ndn.Headers{}, now)
	}
	publishUntil := func(now time.Duration, most int64) {
		for s.Blocked(now) == 0 && s.Latest() < most {
			if err := s.Publish(nil, now); err != nil {
				t.Fatal(err)
			}
		}
	}
	ask(ObjectName(video, 2), 0)
	publishUntil(0, 1000)
	if s.Latest() != 2+maxBacklog {
		t.Errorf("the source ran to object %d ahead of its receiver", s.Latest())
	}
	ask(video, 0)
	publishUntil(audienceTimeout, 1000)
	for _, name := range []ndn.Name{video, ObjectName(video, 700), ObjectName(video, 701), ObjectName(video, 5000)} {
		ask(name, audienceTimeout)
	}
	if want := []string{"seq=1", "seq=2", "seq=2", "seq=1000", "{unavailable 1000 701}", "seq=701", "{out-of-window 1000 0}"}; !slices.Equal(sent, want) {
		t.Errorf("the source sent %q, want %q", sent, want)
	}
}

func FuzzWire(f *testing.F) {
	f.Add([]byte(ObjectName(nil, 300)))
	f.Add([]byte{ndn.TypeSequenceNumber, 2, 0, 5})
	f.Add(Reply{Loop, 7, 3}.Headers(nil).Extensions)
	f.Fuzz(func(t *testing.T, b []byte) {
		if n, ok := ParseCounter(b); ok && (n < 0 || !ObjectName(nil, n).Equal(b)) {
			t.Errorf("% x is a second name for counter %d", b, n)
		}
		if reply := ParseReply(&ndn.Headers{Extensions: b}); reply.Cause != 0 && ParseReply(new(reply.Headers(nil))) != reply {
			t.Errorf("%+v changes on the wire", reply)
		}
		if meta := MetaOf(&ndn.Data{Wire: b}); meta.Size < 0 || meta.Age < 0 {
			t.Errorf("% x was read as %+v", b, meta)
		}
		if report := ParseReport(&ndn.Headers{Extensions: b}); ParseReport(new(report.Headers(nil))) != report {
			t.Errorf("%+v changes on the wire", report)
		}
		if beat, ok := parseBeat(b); ok && beat.Latest < 0 {
			t.Errorf("% x was read as %+v", b, beat)
		}
	})
}

func TestASilentSourceIsLostButAPausedReceiverIsNotMisled(t *testing.T) {
	l := listen(t, 0)
	l.options.Patient = false
	l.give(1, 1)
	l.now += time.Hour // the process was stopped
	l.pass(SourceTimeout / 2)
	l.give(1, 1) // in answer to its check
	l.pass(SourceTimeout - 2*watchTick)
	if l.Lost() {
		t.Fatal("a source that answers counts as lost")
	}
	l.pass(3 * watchTick)
	if !l.Lost() {
		t.Error("a silent source does not count as lost")
	}
}

func TestNoStampMakesAFrameTooLargeForNFD(t *testing.T) {
	name, stamped := ndn.MustName("/g"), 0
	source := NewSource(SourceOptions{Group: name, Run: 1, Send: func(packet []byte, headers ndn.Headers) {
		if size := len((&ndn.Frame{Headers: headers, Fragment: packet}).Append(nil)); size > ndn.MaxPacketSize {
			t.Errorf("a frame has %d bytes", size)
		}
		stamped += min(len(headers.Extensions), 1)
	}}, 0)
	for size := 8600; source.Publish(make([]byte, size), 0) == nil; size++ {
		source.OnInterest(&ndn.Interest{Name: ObjectName(name, source.Latest())}, new(ndn.Headers), 0)
	}
	if stamped == 0 || stamped == int(source.Latest()) {
		t.Errorf("%d of %d objects were stamped", stamped, source.Latest())
	}
	for size := 8700; size < ndn.MaxPacketSize-4; size++ {
		object := make([]byte, size)
		frame := ndn.Frame{Headers: ndn.Headers{Extensions: Stamp{Cached: true}.Append(nil, object)}, Fragment: object}
		if got := len(frame.Append(nil)); got > ndn.MaxPacketSize {
			t.Errorf("a frame from a cache has %d bytes", got)
		}
	}
}
