package gram_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/routingtest"
)

// Where a trial's distances come from.
const (
	static  = "static"  // computed, and installed on each router at a moment of its own
	looping = "looping" // made up while the network is disturbed; afterwards true, but through every neighbour
	routed  = "routed"
)

// trial is one seeded network with its groups.
type trial struct {
	*routingtest.Network
	t         *testing.T
	distances string
	groups    []*trialGroup
	runs      uint64
	paths     map[interestID][]hop
}

type trialGroup struct {
	name      ndn.Name
	home      *sim.Node
	source    *source
	receivers []*receiver
}

type interestID struct {
	name  string
	nonce uint32
}

type hop struct {
	from     *sim.Node
	distance uint64
}

func TestEveryConnectedReceiverResumesAndNothingLoops(t *testing.T) {
	for _, distances := range []string{static, looping, routed} {
		t.Run(distances, func(t *testing.T) {
			var loopsRefused float64
			var resumed, received, missed int64
			routingtest.Seeds(t, 120, func(t *testing.T, seed uint64) {
				tr := newTrial(t, seed, distances)
				for range 2 {
					tr.disturb()
					resumed += tr.requireResumption()
					tr.Heal()
				}
				loopsRefused += tr.Sum("drops_total", "reason", "loop")
				for _, g := range tr.groups {
					for _, r := range g.receivers {
						received, missed = received+r.received, missed+r.missed
					}
				}
				tr.requireExpiry()
			})
			t.Logf("%d receivers resumed; %d objects received and %d reported lost; %.0f Interests refused by the loop-free rule",
				resumed, received, missed, loopsRefused)
			if resumed == 0 || distances == looping && loopsRefused == 0 {
				t.Error("the trials put nothing to the test")
			}
		})
	}
}

func newTrial(t *testing.T, seed uint64, distances string) *trial {
	tr := &trial{Network: routingtest.New(t, seed), t: t, distances: distances, paths: map[interestID][]hop{}}
	tr.Configure = func(_ string, cfg *config.Engine) {
		cfg.Strategies = map[string]string{"/g": "gram"}
		cfg.Tables.CS.Packets = []int{0, 16, 1000, 1000}[tr.Rand.IntN(4)]
		if distances != routed {
			cfg.Routing.Router, cfg.Trust.Any, cfg.BFD.Mode = nil, false, "off"
		}
	}
	tr.Grow(4 + tr.Rand.IntN(22))
	tr.Tap = tr.requireNoLoop
	for i := range 1 + tr.Rand.IntN(2) {
		g := &trialGroup{name: ndn.MustName(fmt.Sprint("/g/", i)), home: tr.AnyNode()}
		tr.groups = append(tr.groups, g)
		tr.startSource(g)
		for range 2 + tr.Rand.IntN(4) {
			tr.join(g)
		}
	}
	tr.installDistances()
	tr.Run(time.Second)
	return tr
}

func (tr *trial) startSource(g *trialGroup) {
	if g.home.Forwarder != nil {
		tr.runs++
		g.source = startSource(tr.t, g.home, g.name, tr.runs, 100*time.Millisecond)
	}
}

func (tr *trial) join(g *trialGroup) {
	if node := tr.AnyNode(); node.Forwarder != nil {
		g.receivers = append(g.receivers, startReceiver(tr.t, node, group.ReceiverOptions{Group: g.name, Pipeline: 8}))
	}
}

// requireNoLoop follows each multicast Interest: its distance must fall at every hop, and no router may send it twice.
func (tr *trial) requireNoLoop(from *sim.Port, wire []byte) {
	var frame ndn.Frame
	var interest ndn.Interest
	if frame.Decode(wire) != nil || frame.Nack || interest.Decode(frame.Fragment) != nil || !interest.Name.HasPrefix(groupPrefix) {
		return
	}
	id := interestID{string(interest.Name), interest.Nonce}
	distance, stated := ndn.ParseUint(frame.Extension(ndn.TypeDistance))
	path := tr.paths[id]
	if !stated || slices.ContainsFunc(path, func(h hop) bool { return h.from == from.Node || h.distance <= distance }) {
		tr.t.Fatalf("at %v, %s sends %v at distance %d after the hops %v", tr.Now(), from.Node.Name, interest.Name, distance, path)
	}
	tr.paths[id] = append(path, hop{from.Node, distance})
}

func (h hop) String() string { return fmt.Sprint(h.from.Name, "@", h.distance) }

// setRoutes replaces a router's static next hops for a group. A port with no cost gets none.
func setRoutes(t testing.TB, node *sim.Node, prefix ndn.Name, costs map[*sim.Port]uint64) {
	node.Control(func(c plane.Exclusive) {
		for _, port := range node.Ports {
			route := mgmt.StaticRoute(port.Face.ID, costs[port])
			if _, wanted := costs[port]; wanted {
				must(t, c.RIB().Load(c.HashKey().Hashed(prefix), route))
			} else {
				c.RIB().Remove(prefix, route.Face, route.Origin)
			}
		}
	})
}

func (tr *trial) installDistances() {
	for _, g := range tr.groups {
		truth := tr.Nearest(g.home)
		for _, node := range tr.Nodes {
			costs := map[*sim.Port]uint64{}
			for _, port := range node.Ports {
				theirs := truth[port.Peer().Node.Index].Distance
				if routingtest.Works(port.Link) && theirs != routingtest.Unreachable && (theirs < truth[node.Index].Distance || tr.distances == looping) {
					costs[port] = theirs + tr.Cost(port.Link)
				}
			}
			if tr.distances != routed {
				tr.After(time.Duration(tr.Rand.IntN(300))*time.Millisecond, func() { setRoutes(tr.t, node, g.name, costs) })
			}
		}
	}
}

// plantLoop routes a group along a random walk until that closes on itself, at costs that fall, stay or jump.
func (tr *trial) plantLoop(g *trialGroup) {
	cost, style := uint64(30), tr.Rand.IntN(3)
	visited := map[*sim.Node]bool{}
	var back *sim.Link
	for node := tr.AnyNode(); !visited[node]; {
		port := node.Ports[tr.Rand.IntN(len(node.Ports))]
		if port.Link == back && len(node.Ports) > 1 {
			continue
		}
		cost = []uint64{cost - 1, cost, tr.Rand.Uint64N(30)}[style]
		setRoutes(tr.t, node, g.name, map[*sim.Port]uint64{port: cost})
		visited[node], node, back = true, port.Peer().Node, port.Link
	}
}

func (tr *trial) disturb() {
	tr.Impair(tr.Rand.Float64()*0.15, 20*time.Millisecond)
	for range 10 {
		switch g := tr.groups[tr.Rand.IntN(len(tr.groups))]; tr.Rand.IntN(8) {
		case 0, 1, 2:
			tr.Disturb()
			tr.installDistances()
		case 3:
			g.receivers[tr.Rand.IntN(len(g.receivers))].Close()
		case 4:
			g.source.Close()
			tr.startSource(g)
		default:
			tr.join(g)
		}
		if tr.distances == looping {
			tr.plantLoop(tr.groups[tr.Rand.IntN(len(tr.groups))])
		}
		tr.Run(time.Duration(tr.Rand.IntN(600)) * time.Millisecond)
	}
	tr.Run(2 * time.Second) // the last timed repair of a link
}

// requireResumption leaves the failures in place, and wants each receiver that has
// a path to its source to catch up with it, on links that still lose and reorder.
func (tr *trial) requireResumption() (resumed int64) {
	for _, g := range tr.groups {
		if !g.source.Connected() {
			tr.startSource(g)
		}
	}
	tr.installDistances()
	if tr.distances == routed {
		tr.Impair(0, 0)
		tr.Run(13 * time.Second) // without BFD, routing needs this long to notice a one-way failure
		tr.requireTrueDistances()
	}
	tr.Impair(0.01, 5*time.Millisecond)
	tr.Run(time.Second)
	for _, g := range tr.groups {
		truth, goal := tr.Nearest(g.home), g.source.Latest()+1
		for _, r := range g.receivers {
			if !r.Connected() || !g.source.Connected() || truth[r.Node.Index].Distance == routingtest.Unreachable {
				continue
			}
			resumed++
			if !tr.RunUntil(10*time.Second, func() bool { return r.run == g.source.run && r.last >= goal }) {
				tr.logTraffic(g)
				tr.t.Fatalf("at %v, the receiver of %v on %s stands at object %d of run %d; its source on %s is at %d of run %d",
					tr.Now(), g.name, r.Node.Name, r.last, r.run, g.home.Name, g.source.Latest(), g.source.run)
			}
		}
	}
	return resumed
}

// logTraffic shows what a group that is stuck goes on sending.
func (tr *trial) logTraffic(g *trialGroup) {
	lines := 0
	tr.Tap = func(from *sim.Port, frame []byte) {
		if bytes.Contains(frame, g.name) && lines < 60 {
			lines++
			tr.t.Log(tr.Now(), from.Node.Name, "to", from.Peer().Node.Name, describe(tr.t, frame, g.name))
		}
	}
	tr.Run(2 * time.Second)
}

func (tr *trial) requireTrueDistances() {
	for _, g := range tr.groups {
		truth := tr.Nearest(g.home)
		for _, node := range tr.Nodes {
			node.Control(func(c plane.Exclusive) {
				got, want := uint64(routingtest.Unreachable), truth[node.Index].Distance
				if hops := c.Lookup(c.HashKey().Hashed(g.name)); len(hops) > 0 {
					got = hops[0].Cost
				}
				if g.home.Forwarder == nil {
					want = routingtest.Unreachable
				}
				if got != want {
					tr.t.Fatalf("%s is at distance %d from %v, want %d", node.Name, got, g.name, want)
				}
			})
		}
	}
}

// requireExpiry has the receivers fall silent without leaving, on lossy links, while the sources go on.
func (tr *trial) requireExpiry() {
	tr.Impair(0.15, 20*time.Millisecond)
	for _, g := range tr.groups {
		if tr.distances == looping {
			tr.plantLoop(g)
		}
		for _, r := range g.receivers {
			r.frozen = true
		}
	}
	// A branch whose every prune is lost takes one timeout for each hop.
	for limit := tr.Now() + 40*time.Second; ; tr.Run(3 * time.Second) {
		left := slices.IndexFunc(tr.Nodes, func(node *sim.Node) bool {
			report := node.Report()
			mart, gmt := report.Usage("mart"), report.Usage("gmt")
			if pit := report.Usage("pit").Entries + report.Usage("dead_nonces").Entries; pit > 0 && tr.distances != routed {
				tr.t.Fatalf("%s has %d entries in its PIT and dead nonce list", node.Name, pit)
			}
			return mart.Entries+mart.Bytes+gmt.Entries+gmt.Bytes > 0
		})
		if left < 0 {
			return
		}
		if tr.Now() > limit {
			tr.t.Fatalf("%s keeps %+v", tr.Nodes[left].Name, tr.Nodes[left].Report().Usage("mart"))
		}
	}
}
