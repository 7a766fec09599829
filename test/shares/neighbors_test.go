package shares

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/bfd"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// These tables are filled by other forwarders.
func init() {
	learning := func(strategy string) func(*config.Engine) {
		return func(c *config.Engine) {
			c.Trust.Any, c.Strategies = true, map[string]string{"/learned": strategy}
			c.SelfLearning.Routes, c.SelfLearning.Stubs, c.Tables.CS.Packets = 48, 100, 4
		}
	}
	routing := func(neighbors, prefixes int) func(*config.Engine) {
		return func(c *config.Engine) {
			c.Trust.Any, c.BFD.Mode, c.Routing.Router = true, "off", ndn.MustName("/hub")
			c.Routing.MaxNeighbors, c.Routing.MaxPrefixes = neighbors, prefixes
		}
	}
	floods["bfd_sessions"] = flood{configure: func(c *config.Engine) { c.BFD.Mode, c.BFD.MaxSessions = "on", 48 }, take: takeBFDSession, delay: 2 * time.Second}
	floods["learned_routes"] = flood{configure: learning("self-learning"), take: takeLearnedRoute}
	floods["cs_stubs"] = flood{configure: learning("diversion"), take: takeStub}
	floods["routing"] = flood{configure: routing(256, 100), take: takeRoutedPrefix, delay: 2 * time.Second}
	floods["routing_neighbors"] = flood{configure: routing(40, 1000), take: takeSession, delay: 2 * time.Second}
	floods["routing_candidates"] = flood{configure: routing(40, 1000), take: takeSession, hoard: probeAsRouter, share: 16, delay: 2 * time.Second}
}

// linkOwner is who is charged for a link to a party's host.
func (p *party) linkOwner() (quota.Owner, face.Persistency) {
	if p.Face.Privileged { // it is one that the manager has made
		return quota.Named("configured").As(quota.Neighbor), face.Permanent
	}
	return p.Face.Owner, face.OnDemand
}

// newNeighbor links another forwarder of a party's owner to the hub, and returns the hub's end.
// It has the hub's protocols and the usual limits.
func (t *trial) newNeighbor(of *party) *sim.Port {
	cfg, name := config.DefaultEngine(), fmt.Sprint("n", len(t.network.Nodes))
	cfg.Trust, cfg.BFD.Mode, cfg.Strategies = t.config.Trust, t.config.BFD.Mode, t.config.Strategies
	if !cfg.Trust.Any && cfg.Trust.Settings.Network != nil {
		cfg.Trust.Settings = authority.Settings("/" + name)
	}
	if t.config.Routing.On() {
		cfg.Routing.Router = ndn.MustName("/" + name)
	}
	node, err := t.network.AddNode(name, &cfg)
	t.must(err)
	port := t.network.Connect(t.node, node, sim.LinkOptions{Delay: 100 * time.Microsecond}).Port(t.node)
	port.Face.Owner, port.Face.Persistency = of.linkOwner()
	t.sendFrom(port, "/nowhere/"+name) // the engine learns of the new owner from this
	return port
}

// neighbor is newNeighbor, once for each party.
func (t *trial) neighbor(of *party) *sim.Port {
	if t.neighbors[of] == nil {
		t.neighbors[of] = t.newNeighbor(of)
	}
	return t.neighbors[of]
}

// sendFrom has the far end of a port send an Interest.
func (t *trial) sendFrom(port *sim.Port, name string) {
	wire, err := (&ndn.Interest{Name: ndn.MustName(name), Nonce: 7, HasNonce: true}).Encode(nil)
	t.must(err)
	port.Peer().Node.Control(func(c plane.Exclusive) { c.Send(port.Peer().Face, wire, ndn.Headers{}) })
}

type nowhere struct{}

func (nowhere) Send(int, []byte, []byte) drop.Reason { return drop.None }
func (nowhere) Close()                               {}

// knock gives the hub one frame on a new face of a party's owner, which will answer nothing.
func (t *trial) knock(from *party, extensions []byte) {
	f := &face.Face{Transport: nowhere{}}
	f.Owner, f.Persistency = from.linkOwner()
	t.node.Control(func(c plane.Exclusive) {
		c.AddFace(f)
		c.Receive(f, face.Endpoint{}, (&ndn.Frame{Headers: ndn.Headers{Extensions: extensions}}).Append(nil))
	})
}

func probeAsRouter(t *trial, from *party, _ string) {
	t.knock(from, ndn.AppendSequence(nil, ndn.TypeRouterProbe, 0))
}

// serveBehind has an application at the far end of a port answer under a prefix. The check is that the hub has a route there.
func (t *trial) serveBehind(port *sim.Port, prefix ndn.Name) func() bool {
	app := port.Peer().Node.OpenApp()
	app.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) { t.must(app.Put(ndn.Data{Name: interest.Name})) }
	t.must(app.Register(prefix))
	return func() (routed bool) {
		t.node.Control(func(c plane.Exclusive) {
			routed = slices.ContainsFunc(c.Lookup(c.HashKey().Hashed(prefix)), func(hop table.NextHop) bool { return hop.Face == port.Face.ID })
		})
		return routed
	}
}

func takeBFDSession(t *trial, from *party, _ string) func() bool {
	port := t.newNeighbor(from)
	return func() (up bool) {
		t.node.Control(func(c plane.Exclusive) {
			status := t.node.Forwarder.BFD.Link(c, port.Face).BFD
			up = status != nil && status.State == string(bfd.Up)
		})
		return up
	}
}

func takeLearnedRoute(t *trial, from *party, name string) func() bool {
	routed := t.serveBehind(t.neighbor(from), ndn.MustName("/learned/"+name))
	t.network.Run(100 * time.Millisecond) // within the rate of floods
	t.must(t.producer.Express(ndn.Interest{Name: ndn.MustName("/learned/" + name + "/1")}))
	return routed
}

// takeStub fetches by the default route, since only what came from a gateway leaves a trail.
func takeStub(t *trial, from *party, name string) func() bool {
	if t.neighbors[t.producer] == nil {
		gateway := t.neighbor(t.producer)
		t.serveBehind(gateway, ndn.MustName("/learned"))
		t.node.Control(func(c plane.Exclusive) {
			t.must(c.RIB().Register(ndn.Name{}, mgmt.StaticRoute(gateway.Face.ID, 0), clock.Never, nil))
		})
		t.settle()
	}
	t.sendFrom(t.neighbor(from), "/learned/"+name)
	return func() (kept bool) {
		t.node.Control(func(c plane.Exclusive) {
			kept = c.CS().Holders(new(ndn.Interest), c.HashKey().Hashed(ndn.MustName("/learned/"+name)), c.Now()) != table.Holders{}
		})
		return kept
	}
}

func takeRoutedPrefix(t *trial, from *party, name string) func() bool {
	return t.serveBehind(t.neighbor(from), ndn.MustName("/"+name))
}

func takeSession(t *trial, from *party, name string) func() bool {
	return t.serveBehind(t.newNeighbor(from), ndn.MustName("/"+name))
}
