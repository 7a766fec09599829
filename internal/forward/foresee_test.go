package forward_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/face"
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
	r.control(func(c plane.Control) {
		prefix := c.HashKey().Hashed(nil)
		for i := range count {
			prefix.Set(routedName(prefix.Name[:0], i, 0)[:30])
			r.must(c.RIB().Load(prefix, mgmt.StaticRoute(to.ID, 0)))
		}
	})
}

func TestForeseeingABatchChangesNoAnswer(t *testing.T) {
	r := newRig(t)
	down, up, w := r.peer(), r.peer(), r.node.Worker(0)
	loadRoutes(r, up.Face, 100_001)
	routed, stray := routedName(nil, 7, 1).String(), routedName(nil, 200_000, 1).String()
	frames := [][]byte{r.interest(routed, plain), {5, 3, 7, 1, 8}, r.data("/a", 0),
		(&ndn.Frame{Headers: ndn.Headers{PitToken: []byte{1}}, Fragment: r.interest(stray, plain)}).Append(nil)}
	w.Begin(0)
	wanted := w.Foresee(slices.Concat(frames...))
	for _, frame := range frames {
		w.Receive(down.Face, face.Endpoint{}, frame)
	}
	if w.End(); !wanted {
		t.Error("the worker did not look ahead in a large FIB")
	}
	up.expect("I " + routed)
	down.expect("N " + stray + " NoRoute")
}

// BenchmarkLargeFIB reports what an exchange costs with names spread over ten
// million routes, with and without foresight, beside its cost under one route.
func BenchmarkLargeFIB(b *testing.B) {
	const routes = 10_000_000
	r, random := newRig(b), rand.New(rand.NewPCG(1, 1))
	f := newFlow(r, 0)
	loadRoutes(r, f.up, routes)
	sample := routedName(nil, 0, 0)
	data, err := (&ndn.Data{Name: sample, Content: make([]byte, 1000)}).Encode(nil)
	r.must(err)
	interest := r.interest(sample.String(), plain)
	batch := slices.Repeat(interest, flowBatch)
	run := func(spread uint64, foresee bool) float64 {
		start := time.Now()
		for range b.N/flowBatch + 1 {
			f.worker.Begin(0)
			for frame := range slices.Chunk(batch, len(interest)) {
				f.next++
				routedName(frame[4:4], random.Uint64N(spread), f.next)
			}
			if foresee {
				f.worker.Foresee(batch)
			}
			for frame := range slices.Chunk(batch, len(interest)) {
				f.worker.Receive(f.down, face.Endpoint{}, frame)
			}
			for frame := range slices.Chunk(batch, len(interest)) {
				copy(data[6:], frame[4:][:len(sample)])
				f.worker.Receive(f.up, face.Endpoint{}, data)
			}
			f.worker.End()
		}
		return float64(time.Since(start)) / float64(b.N)
	}
	run(routes, true)
	b.ReportMetric(run(1, false), "one-route-ns")
	b.ReportMetric(run(routes, false), "unforeseen-ns")
	if b.ReportMetric(run(routes, true), "ns/op"); f.delivered.frames != int(f.next) {
		b.Fatalf("%d of %d exchanges were completed", f.delivered.frames, f.next)
	}
}
