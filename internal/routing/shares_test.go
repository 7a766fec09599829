package routing_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

func TestStrangersLeaveARouterItsPlace(t *testing.T) {
	for _, hosts := range []int{1, 600} {
		n := newCertified(t)
		hub, joiner := n.Add("hub"), n.Add("joiner")
		var strangers []*face.Face
		hub.Control(func(c plane.Exclusive) {
			for i := range 600 {
				f := &face.Face{Transport: nowhere{}, Owner: quota.Named(fmt.Sprint(i % hosts)), Options: face.Options{Persistency: face.OnDemand}}
				c.AddFace(f)
				strangers = append(strangers, f)
			}
		})
		probe := (&ndn.Frame{Headers: ndn.Headers{Extensions: ndn.AppendSequence(nil, ndn.TypeRouterProbe, 0)}}).Append(nil)
		serve(t, "/hub", hub)
		for second := range 8 {
			for _, f := range strangers {
				hub.Control(func(c plane.Exclusive) { c.Receive(f, face.Endpoint{}, slices.Clone(probe)) })
				n.Run(time.Second / 600)
			}
			if second == 2 {
				n.Link(hub, joiner, 1, perfect)
				here := hub.Ports[0].Face
				here.Persistency, here.Owner = face.OnDemand, quota.Named("joiner")
			}
		}
		held := hub.Report().Usage("routing_candidates")
		if !routed(joiner, "/hub") || held.Entries > 256 || hub.Ports[0].Face.Owner.Standing != quota.Neighbor {
			t.Errorf("beside %d hosts, which hold %+v, the joiner has %+v", hosts, held, neighbors(joiner))
		}
	}
}

type nowhere struct{}

func (nowhere) Send(int, []byte, []byte) drop.Reason { return drop.None }
func (nowhere) Close()                               {}

// limit adjusts one router's configuration further.
func (n *certified) limit(router string, adjust func(*config.Routing)) {
	configure := n.Configure
	n.Configure = func(name string, cfg *config.Engine) {
		configure(name, cfg)
		if name == router {
			adjust(&cfg.Routing)
		}
	}
}

func TestOneHostsSessionsLeaveRoomForAnother(t *testing.T) {
	n := newCertified(t)
	n.limit("hub", func(r *config.Routing) { r.MaxNeighbors = 8 })
	hub, greedy := n.Add("hub"), n.Add("greedy")
	dial := func(from *sim.Node) { n.Link(from, hub, 1, perfect).Port(hub).Face.Persistency = face.OnDemand }
	for range 20 {
		dial(greedy)
	}
	n.Run(3 * time.Second)
	modest := n.Add("modest")
	dial(modest)
	serve(t, "/hub", hub)
	n.Run(3 * time.Second)
	if held := hub.Report().Usage("routing_neighbors"); held.Entries != 5 || !routed(modest, "/hub") {
		t.Errorf("the hub holds %+v, and the modest router has %+v", held, neighbors(modest))
	}
}

func TestOneRoutersClaimsLeaveRoomForAnothers(t *testing.T) {
	n := newCertified(t, "hub")
	n.limit("hub", func(r *config.Routing) { r.MaxBytes = 256 << 10 })
	n.give("modest", n.authority.Issue("/modest"), n.authority.Issue("/video"))
	line := n.Line("greedy", "hub", "modest")
	for i := range 100 {
		serve(t, fmt.Sprint("/greedy/", i), line[0])
		n.Run(10 * time.Millisecond)
	}
	serve(t, "/video", line[2])
	n.Run(time.Second)
	if held := line[1].Report().Usage("routing_claims"); held.AtShare != 1 || !routed(line[1], "/video") {
		t.Errorf("the hub holds %+v, and has a route to the modest router: %v", held, routed(line[1], "/video"))
	}
}
