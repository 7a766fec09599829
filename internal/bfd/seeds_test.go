package bfd_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"

	"ndnfwd/internal/bfd"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/plane"
)

// seeds is how many random links to try. FWD_SEEDS asks for more.
func seeds() uint64 {
	if n, err := strconv.ParseUint(os.Getenv("FWD_SEEDS"), 10, 32); err == nil {
		return n
	}
	return 45
}

func logUniform(r *rand.Rand, least, most float64) float64 {
	return least * math.Pow(most/least, r.Float64())
}

// randomLink makes the extremes of rate and delay common.
func randomLink(r *rand.Rand) sim.LinkOptions {
	options := sim.LinkOptions{
		Bandwidth: min(max(logUniform(r, 40e3, 15e9), 96e3), 10e9),
		Delay:     min(time.Duration(logUniform(r, 10e3, 900e6)), 300*ms),
		Queue:     time.Duration(logUniform(r, 20e6, 3e9)),
		MTU:       []int{1500, 8800}[r.IntN(2)],
	}
	options.Jitter = time.Duration(r.Int64N(2)) * options.Delay / 20
	return options
}

// end is a node's face to one neighbour.
type end struct {
	node *sim.Node
	face *face.Face
}

// fill offers a link more than it can carry, for long enough to fill its queue if that takes few packets.
func (e end) fill(r *rand.Rand, link sim.LinkOptions, overload float64) (lasting time.Duration) {
	size := 8000
	if link.Bandwidth < 100e6 {
		size = []int{100, 1200, 4000, 8000}[r.IntN(4)]
	}
	packet := dataOf(size)
	period := time.Duration(float64(8*len(packet)) / link.Bandwidth / overload * float64(time.Second))
	lasting = min(max(600*period, 120*ms), 30*time.Second)
	stream(e.node, e.face, packet, period, lasting)
	return lasting
}

// A third of the links are slowed only after their sessions are up. Another third are a
// switch's, where one neighbour's load gets in the way of another's small packets.
func TestNoHealthyLinkFailsUnderFullLoad(t *testing.T) {
	for seed := range seeds() {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			network := sim.NewNetwork(seed)
			r, options := network.Rand, randomLink(network.Rand)
			for range 2 + seed%3/2 {
				node := addNode(t, network, mode(bfd.Auto))
				node.Control(node.Forwarder.BFD.Use)
			}
			ends, mute := layOut(network, options, seed%3)
			network.Run(time.Duration(r.Int64N(int64(3 * time.Second))))
			overload := 1.1
			if seed%3 < 2 {
				overload += 2 * r.Float64()
			}
			rounds := 2
			if options.Bandwidth > 1e9 { // each takes tens of thousands of packets
				rounds = 1
			}
			for range rounds {
				first := r.IntN(2)
				lasting := ends[first].fill(r, options, overload)
				if r.IntN(2) == 0 {
					lasting = max(lasting, ends[1-first].fill(r, options, overload))
				}
				for _, bystander := range ends[2:] {
					stream(bystander.node, bystander.face, dataOf(10), 100*ms, lasting)
				}
				network.Run(lasting + time.Duration(logUniform(r, 1e9, 40e9)))
			}
			for _, node := range network.Nodes {
				if failures := node.Report().Value("bfd_failures_total"); failures != 0 {
					t.Errorf("%+v: node %d saw %v failures", options, node.Index, failures)
				}
			}
			mute()
			if !network.RunUntil(time.Minute, func() bool { return !ends[0].face.Up() && !ends[1].face.Up() }) {
				t.Errorf("%+v: a real cut went unnoticed", options)
			}
		})
	}
}

// layOut returns the two ends of the link to load, then those of any bystander's.
func layOut(network *sim.Network, options sim.LinkOptions, kind uint64) (ends []end, mute func()) {
	nodes := network.Nodes
	if kind < 2 {
		link := network.Connect(nodes[0], nodes[1], options)
		if kind == 1 {
			link.Bandwidth = 10e9
			network.Run(5 * time.Second)
			link.Bandwidth = options.Bandwidth
		}
		return []end{{nodes[0], link.Ports[0].Face}, {nodes[1], link.Ports[1].Face}}, func() { link.SetMute(true) }
	}
	ports, bridge := network.Share(sim.LinkOptions{MTU: options.MTU}, nodes...).Ports, new(sim.Bridge)
	bridge.Plug(ports[0], options)
	for _, port := range ports[1:] {
		bridge.Plug(port, sim.LinkOptions{Bandwidth: 10e9})
		for _, way := range [][2]*sim.Port{{ports[0], port}, {port, ports[0]}} {
			way[0].Node.Control(func(c plane.Exclusive) { ends = append(ends, end{way[0].Node, way[0].FaceTo(c, way[1])}) })
		}
	}
	return ends, func() { ports[0].Mute, ports[1].Mute = true, true }
}
