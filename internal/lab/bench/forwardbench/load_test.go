package forwardbench

import (
	"bytes"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

// waitingLoad has sent the Interest numbered 1, and sends no more.
func waitingLoad(t testing.TB) *load {
	l, err := newLoad(Workload{Payload: 100, Window: 1}, udpEnd(-1, loopback(1), false), udpEnd(-1, loopback(2), false))
	if err != nil {
		t.Fatal(err)
	}
	l.express(&l.slots[0], time.Time{})
	return l
}

func TestConsumerJudgesReplies(t *testing.T) {
	p := waitingLoad(t).packets
	good, other := bytes.Clone(p.dataFor(1)), bytes.Clone(p.dataFor(2))
	changed := bytes.Clone(good)
	changed[len(changed)/2]++
	nack := ndn.Frame{Headers: ndn.Headers{Nack: true}, Fragment: p.interestFor(1)}
	piece := ndn.Frame{HasSequence: true, FragCount: 2, Fragment: good[:50]}
	for name, c := range map[string]struct {
		frames          [][]byte
		exchanges, lost int
		fails           bool
	}{
		"right":     {frames: [][]byte{good}, exchanges: 1},
		"repeated":  {frames: [][]byte{good, good}, exchanges: 1},
		"unasked":   {frames: [][]byte{other}, lost: 1},
		"nothing":   {lost: 1},
		"Nack":      {frames: [][]byte{nack.Append(nil), good}, lost: 1},
		"changed":   {frames: [][]byte{changed}, lost: 1, fails: true},
		"cut short": {frames: [][]byte{good[:50]}, lost: 1, fails: true},
		"fragment":  {frames: [][]byte{piece.Append(nil)}, lost: 1, fails: true},
	} {
		l := waitingLoad(t)
		for _, frame := range c.frames {
			l.consume(frame, time.Time{})
		}
		l.expire(time.Time{}.Add(2 * lifetime))
		if l.figures.Exchanges != c.exchanges || l.figures.Lost != c.lost || (l.err != nil) != c.fails || l.outstanding != 0 {
			t.Errorf("%s: got %+v, %d outstanding, error %v", name, l.figures, l.outstanding, l.err)
		}
	}
}

func TestStatistics(t *testing.T) {
	h := make(histogram, 1000)
	for i := range 100 {
		h.add(time.Duration(i+1) * time.Microsecond)
	}
	if p50, p99 := h.percentile(50, 100), h.percentile(99, 100); p50 != 50*time.Microsecond || p99 != 99*time.Microsecond {
		t.Errorf("got p50 %v and p99 %v", p50, p99)
	}
	got := summarize([]Figures{{CPU: 90, Lost: 1}, {CPU: 10, Lost: 2}, {CPU: 20}})
	if got != (Figures{CPU: 20, Lost: 3}) {
		t.Errorf("got %+v", got)
	}
}

func FuzzNumberOf(f *testing.F) {
	p := waitingLoad(f).packets
	f.Add(bytes.Clone(p.interestFor(1)))
	f.Add(bytes.Clone(p.dataFor(2)))
	f.Fuzz(func(t *testing.T, packet []byte) {
		if _, ok := p.numberOf(packet); ok && !bytes.Contains(packet, prefix) {
			t.Errorf("accepted %x", packet)
		}
	})
}
