package gram_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
)

// source is fwd pub on a simulated node.
type source struct {
	*sim.App
	*group.Source
	run uint64
}

func contentOf(run uint64, counter int64) []byte { return fmt.Appendf(nil, "%d %d", run, counter) }

func startSource(t testing.TB, node *sim.Node, name ndn.Name, run uint64, interval time.Duration) *source {
	network := node.Network
	s := &source{App: node.OpenApp(), run: run}
	s.Source = group.NewSource(group.SourceOptions{Group: name, Run: run, Send: s.Send}, network.Now())
	s.App.OnInterest = func(i *ndn.Interest, h *ndn.Headers) { s.Source.OnInterest(i, h, network.Now()) }
	must(t, s.Register(name))
	var publish func()
	publish = func() {
		if s.Connected() {
			if s.Blocked(network.Now()) == 0 {
				must(t, s.Publish(contentOf(run, s.Latest()+1), network.Now()))
			}
			network.After(interval, publish)
		}
	}
	publish()
	return s
}

// receiver is fwd sub on a simulated node. It fails the test on an object that is out of turn or wrong.
type receiver struct {
	*sim.App
	*group.Receiver
	frozen           bool // it says nothing more, but its face stays open
	run              uint64
	first, last      int64
	received, missed int64
}

func startReceiver(t testing.TB, node *sim.Node, options group.ReceiverOptions) *receiver {
	network := node.Network
	r := &receiver{App: node.OpenApp()}
	options.Rand, options.Send, options.Patient = network.Rand, r.Send, true
	r.Receiver = group.NewReceiver(options, network.Now())
	alarm := &group.Alarm{Deadline: &r.Deadline, Advance: r.Advance, Now: network.Now, After: func(delay time.Duration, f func()) {
		network.After(delay, func() {
			if !r.frozen && r.Connected() {
				f()
			}
		})
	}, Then: func() {
		for object, ok := r.Next(network.Now()); ok; object, ok = r.Next(network.Now()) {
			r.check(t, &object)
		}
	}}
	r.App.OnData = func(d *ndn.Data, h *ndn.Headers) {
		if !r.frozen {
			r.Receiver.OnData(d, h, network.Now())
			alarm.Set()
		}
	}
	r.App.OnNack = func(i *ndn.Interest, h *ndn.Headers) {
		if !r.frozen {
			r.Receiver.OnNack(i, h, network.Now())
			alarm.Set()
		}
	}
	alarm.Set()
	return r
}

func (r *receiver) check(t testing.TB, object *group.Object) {
	var run uint64
	var counter int64
	_, _ = fmt.Sscan(string(object.Content), &run, &counter)
	if counter != object.Counter || r.received > 0 && !object.Restarted && (run != r.run || counter != r.last+1+object.Missed) {
		t.Fatalf("at %v, %s got %q as object %d, having missed %d since object %d of run %d",
			r.Node.Network.Now(), r.Node.Name, object.Content, object.Counter, object.Missed, r.last, r.run)
	}
	if r.received == 0 || object.Restarted {
		r.first = counter
	}
	r.run, r.last = run, counter
	r.received++
	r.missed += object.Missed
}

func must(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}
