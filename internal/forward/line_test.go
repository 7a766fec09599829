package forward_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// routedName is the name of object n under route i.
func routedName(name ndn.Name, i, n uint64) ndn.Name {
	for _, component := range [...]uint64{i % 251, i % 65521, i, n} {
		name = binary.BigEndian.AppendUint64(append(name, ndn.TypeGeneric, 8), component)
	}
	return name
}

func loadRoutes(r *rig, to *face.Face, count uint64) {
	r.control(func(c plane.Exclusive) {
		prefix := c.HashKey().Hashed(nil)
		for i := range count {
			prefix.Set(routedName(prefix.Name[:0], i, 0)[:30])
			r.must(c.RIB().Load(prefix, mgmt.StaticRoute(to.ID, 0)))
		}
	})
}

// mixedFrames are what two peers send: Interests, Data and Nacks for a few names, some in fragments, and junk.
func mixedFrames(r *rig, random *rand.Rand) (frames [][]byte) {
	uri := routedName(nil, random.Uint64N(40), random.Uint64N(3)).String()
	if random.IntN(5) == 0 {
		uri = routedName(nil, 1<<40, 0).String() // no route
	}
	frame := ndn.Frame{Fragment: r.interest(uri, ndn.Interest{MustBeFresh: random.IntN(2) == 0, Nonce: 1 + random.Uint32N(20)})}
	switch random.IntN(8) {
	case 0:
		return [][]byte{{5, 3, 7, 1, 8}}
	case 1:
		frame.Nack = true
	case 2, 3, 4:
		frame.Fragment = r.data(uri, 0)
	}
	if random.IntN(4) > 0 {
		return [][]byte{frame.Append(nil)}
	}
	packet := frame.Fragment
	frame.HasSequence, frame.Sequence, frame.FragCount = true, random.Uint64(), 2
	for _, frame.Fragment = range [][]byte{packet[:9], packet[9:]} {
		frames = append(frames, frame.Append(nil))
		frame.Sequence, frame.FragIndex = frame.Sequence+1, 1
	}
	return frames
}

func TestQueuedFramesHaveTheOutcomeOfReceivedOnes(t *testing.T) {
	play := func(take func(*forward.Worker, *face.Face, face.Endpoint, []byte)) (sent [][]byte, drops drop.Counts) {
		r, random := newRig(t, func(c *config.Engine) { c.Tables.CS.Packets = 20 }), rand.New(rand.NewPCG(1, 2))
		peers, w := []*peer{r.peer(), r.peer(), r.peer()}, r.node.Worker(0)
		loadRoutes(r, peers[0].Face, 30_000) // too many for the processor's cache
		for range 300 {
			w.Begin(r.now)
			for range random.IntN(100) {
				from := peers[random.IntN(len(peers))]
				for _, frame := range mixedFrames(r, random) {
					take(w, from.Face, face.Endpoint{}, frame)
				}
			}
			w.End()
			r.wait(300 * time.Millisecond)
		}
		r.control(func(plane.Exclusive) { drops = r.node.Drops() })
		return slices.Concat(peers[0].received, peers[1].received, peers[2].received), drops
	}
	want, wantDrops := play((*forward.Worker).Receive)
	got, drops := play((*forward.Worker).Queue)
	if !slices.EqualFunc(got, want, bytes.Equal) || drops != wantDrops || len(want) < 3000 {
		t.Errorf("queued, %d frames were sent and %v dropped; received, %d and %v", len(got), drops, len(want), wantDrops)
	}
}

func TestTheControlPlaneWaitsForQueuedFrames(t *testing.T) {
	r := newRig(t)
	down, up, w := r.peer(), r.peer().serves("/a", 0), r.node.Worker(0)
	w.Begin(0)
	w.Queue(down.Face, face.Endpoint{}, r.interest("/a/last", plain))
	w.Exclusive(func(c plane.Exclusive) { c.CloseFace(down.Face) })
	w.End()
	up.expect("I /a/last")
}

// BenchmarkLargeFIB reports what an exchange costs with names spread over ten
// million routes, queued and one at a time, beside its cost under one route.
func BenchmarkLargeFIB(b *testing.B) {
	const routes = 10_000_000
	r, random := newRig(b), rand.New(rand.NewPCG(1, 1))
	f := newFlow(r, 0)
	loadRoutes(r, f.up, routes)
	sample := routedName(nil, 0, 0)
	wire, err := (&ndn.Data{Name: sample, Content: make([]byte, 1000)}).Encode(nil)
	r.must(err)
	interests, data := newBatch(r.interest(sample.String(), plain)), newBatch(wire)
	run := func(spread uint64, take func(*face.Face, face.Endpoint, []byte)) float64 {
		start := time.Now()
		for range b.N/flowBatch + 1 {
			for i := range flowBatch {
				f.next++
				copy(data.frames[i][6:], routedName(interests.frames[i][4:4], random.Uint64N(spread), f.next))
			}
			f.worker.Begin(0)
			for _, frame := range &interests.frames {
				take(f.down, face.Endpoint{}, frame)
			}
			for _, frame := range &data.frames {
				take(f.up, face.Endpoint{}, frame)
			}
			f.worker.End()
		}
		return float64(time.Since(start)) / float64(b.N)
	}
	run(routes, f.worker.Queue)
	b.ReportMetric(run(1, f.worker.Queue), "one-route-ns")
	b.ReportMetric(run(routes, f.worker.Receive), "unqueued-ns")
	b.ReportMetric(run(routes, f.worker.Queue), "ns/op")
	if f.delivered.frames != int(f.next) {
		b.Fatalf("%d of %d exchanges were completed", f.delivered.frames, f.next)
	}
}
