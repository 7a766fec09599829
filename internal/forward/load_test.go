package forward_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"sync"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// sink copies each frame, as a transport must, and counts it.
type sink struct {
	frames int
	buffer []byte
	_      [64]byte
}

func (s *sink) Send(_ int, head, body []byte) drop.Reason {
	s.frames, s.buffer = s.frames+1, append(append(s.buffer[:0], head...), body...)
	return drop.None
}

func (*sink) Close() {}

// flow is one worker's consumer and producer. Every name is new.
type flow struct {
	worker          *forward.Worker
	down, up        *face.Face
	delivered       *sink
	interests, data batch
	next            uint64
	now             time.Duration
}

const flowBatch = 32

// batch is copies of a frame, each with a counter in its name.
type batch struct {
	frames    [flowBatch][]byte
	counterAt int
}

func newBatch(frame []byte) (b batch) {
	for i := range b.frames {
		b.frames[i] = bytes.Clone(frame)
	}
	b.counterAt = bytes.Index(frame, []byte("COUNTER_"))
	return b
}

func newFlow(r *rig, worker int) *flow {
	f := &flow{worker: r.node.Worker(worker), delivered: new(sink)}
	prefix := fmt.Sprint("/flow/", worker)
	f.down = r.peer(func(down *face.Face) { down.Transport = f.delivered }).Face
	f.up = r.peer(func(up *face.Face) { up.Transport = new(sink) }).serves(prefix, 0).Face
	uri := prefix + "/object/v=1/50=COUNTER_"
	data, err := (&ndn.Data{Name: ndn.MustName(uri), Content: make([]byte, 1000), Freshness: 10 * time.Second}).Encode(nil)
	r.must(err)
	f.interests = newBatch((&ndn.Frame{Headers: ndn.Headers{PitToken: []byte("token!")}, Fragment: r.interest(uri, plain)}).Append(nil))
	f.data = newBatch(data)
	return f
}

// run makes exchanges a batch at a time.
func (f *flow) run(exchanges int) {
	pass := func(from *face.Face, b *batch) {
		for i, frame := range &b.frames {
			binary.BigEndian.PutUint64(frame[b.counterAt:], f.next+uint64(i))
		}
		f.now += 20 * time.Microsecond
		f.worker.Begin(f.now)
		for _, frame := range &b.frames {
			f.worker.Queue(from, face.Endpoint{}, frame)
		}
		f.worker.End()
	}
	for ; exchanges > 0; exchanges, f.next = exchanges-flowBatch, f.next+flowBatch {
		pass(f.down, &f.interests)
		pass(f.up, &f.data)
	}
}

func TestSteadyForwardingAllocatesNothing(t *testing.T) {
	for _, name := range []string{"best-route", "multicast"} {
		r := newRig(t, func(c *config.Engine) { c.Tables.CS.Packets, c.Strategies = 1000, map[string]string{"/": name} })
		f := newFlow(r, 0)
		f.run(64_000)
		if allocations := testing.AllocsPerRun(5, func() { f.run(6400) }); allocations != 0 || f.delivered.frames != int(f.next) {
			t.Errorf("%s: %v allocations in 6,400 exchanges; %d of %d were delivered", name, allocations, f.delivered.frames, f.next)
		}
	}
}

func TestWorkersAndTheControlPlaneRunTogether(t *testing.T) {
	r := newRig(t)
	flows := []*flow{newFlow(r, 1), newFlow(r, 2)}
	var running sync.WaitGroup
	for _, f := range flows {
		running.Go(func() { f.run(32_000) })
	}
	for i := range 200 {
		r.peer().serves(fmt.Sprint("/other/", i), 0).close()
		r.control(func(c plane.Exclusive) {
			options := c.CS().Options()
			options.Limit.Entries = 100 + i%2*65536
			c.CS().Configure(options)
		})
		r.wait(time.Millisecond)
	}
	running.Wait()
	for _, f := range flows {
		if f.delivered.frames != 32_000 {
			t.Errorf("%d of 32,000 exchanges were completed", f.delivered.frames)
		}
	}
	r.expectEntries("pit", 0)
}

func timeFlows(flows []*flow, exchanges int) float64 {
	var running sync.WaitGroup
	start := time.Now()
	for _, f := range flows {
		running.Go(func() { f.run(exchanges) })
	}
	running.Wait()
	return float64(time.Since(start)) / float64(exchanges*len(flows))
}

func BenchmarkExchange(b *testing.B) {
	f := newFlow(newRig(b), 0)
	f.run(200_000)
	b.ResetTimer()
	f.run(b.N)
}

// BenchmarkTwoWorkers reports the rate of two workers over that of one. Its
// ceiling is the same for two engines that share nothing.
func BenchmarkTwoWorkers(b *testing.B) {
	r := newRig(b)
	shared := []*flow{newFlow(r, 0), newFlow(r, 1)}
	apart := []*flow{shared[0], newFlow(newRig(b), 0)}
	timeFlows(shared, 200_000)
	timeFlows(apart, 200_000)
	b.ResetTimer()
	const rounds = 10 // taking turns, so that a change in the machine's speed touches all three
	var one, two, ceiling float64
	for range rounds {
		one += timeFlows(shared[:1], b.N/rounds+1)
		two += timeFlows(shared, b.N/rounds+1)
		ceiling += timeFlows(apart, b.N/rounds+1)
	}
	b.ReportMetric(one/rounds, "ns/op")
	b.ReportMetric(one/two, "speedup")
	b.ReportMetric(one/ceiling, "ceiling")
}
