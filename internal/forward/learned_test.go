package forward_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// sinks is a sink for each worker, so that workers can share a face.
type sinks [rigWorkers]sink

func (s *sinks) Send(worker int, head, body []byte) drop.Reason { return s[worker].Send(0, head, body) }
func (*sinks) Close()                                           {}

// learnedRoles are the places of a forwarder on a path, by what its downstream is
// and sends. "gateway" is transit by the route for "/", for which diversion keeps stubs.
func learnedRoles() []string { return []string{"transit", "consumer", "absorbing", "gateway"} }

// newLearnedFlows returns flows that share one route, which is static for best-route and otherwise learned.
func newLearnedFlows(t testing.TB, strategy, role string, workers int, cache int) (flows []*flow) {
	r := newRig(t, func(c *config.Engine) {
		c.Strategies, c.Trust.Any, c.BFD.Mode, c.Tables.CS.Packets, c.SelfLearning.Stubs = map[string]string{"/": strategy}, true, "off", cache, 2*cache
	})
	up := r.peer(func(up *face.Face) { up.Transport = new(sinks) })
	prefix := "/flow"
	if role == "gateway" {
		prefix = "/"
	}
	if strategy == "best-route" {
		up.serves(prefix, 0)
	} else {
		announcement, err := (&cert.Announcement{Prefix: ndn.MustName(prefix), Expiration: time.Hour}).Encode(nil, r.date)
		r.must(err)
		data, err := (&ndn.Data{Name: ndn.MustName("/flow/first")}).Encode(nil)
		r.must(err)
		asker := r.peer()
		r.control(func(c plane.Exclusive) {
			c.Receive(asker.Face, face.Endpoint{}, r.interest("/flow/first", plain))
			c.Receive(up.Face, face.Endpoint{}, (&ndn.Frame{Headers: ndn.Headers{Announcement: announcement}, Fragment: data}).Append(nil))
		})
		r.wait(time.Millisecond)
		r.expectEntries("learned_routes", 1)
	}
	for worker := range workers {
		f := newFlow(r, worker)
		var frame ndn.Frame
		r.must(frame.Decode(f.interests.frames[0]))
		frame.NonDiscovery = role == "transit" || role == "gateway"
		f.interests = newBatch(frame.Append(nil))
		r.control(func(c plane.Exclusive) { c.CloseFace(f.up) })
		f.up, f.down.Local = up.Face, role == "consumer"
		flows = append(flows, f)
	}
	return flows
}

func TestALearnedPathAllocatesNothing(t *testing.T) {
	for _, strategy := range []string{"self-learning", "diversion"} {
		for _, role := range learnedRoles() {
			f := newLearnedFlows(t, strategy, role, 1, 1000)[0]
			f.run(32_000)
			if allocations := testing.AllocsPerRun(5, func() { f.run(3200) }); allocations != 0 || f.delivered.frames != int(f.next) {
				t.Errorf("%s, %s: %v allocations in 3,200 exchanges; %d of %d were delivered", strategy, role, allocations, f.delivered.frames, f.next)
			}
		}
	}
}

// BenchmarkLearnedPath reports the cost of an exchange over that of best-route: the median of many short turns.
func BenchmarkLearnedPath(b *testing.B) {
	for _, strategy := range []string{"self-learning", "diversion"} {
		for _, role := range learnedRoles() {
			for workers := 1; workers <= 2; workers++ {
				b.Run(fmt.Sprintf("%s/%s/workers=%d", strategy, role, workers), func(b *testing.B) {
					cache := config.DefaultEngine().Tables.CS.Packets
					static, learned := newLearnedFlows(b, "best-route", role, workers, cache), newLearnedFlows(b, strategy, role, workers, cache)
					timeFlows(static, 200_000/workers)
					timeFlows(learned, 200_000/workers)
					var ratios, costs []float64
					for b.Loop() {
						base, cost := timeFlows(static, 960), timeFlows(learned, 960)
						ratios, costs = append(ratios, cost/base), append(costs, cost)
					}
					slices.Sort(ratios)
					slices.Sort(costs)
					b.ReportMetric(costs[len(costs)/2], "ns/op")
					b.ReportMetric(ratios[len(ratios)/2], "x-best-route")
				})
			}
		}
	}
}
