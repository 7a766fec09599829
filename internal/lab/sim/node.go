package sim

import (
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
)

// Node is a simulated host or router.
type Node struct {
	Name    string
	Index   int // in the network's Nodes
	Ports   []*Port
	Network *Network
	// Forwarder is nil while the node is stopped, and a new one after each start.
	Forwarder *node.Node
	// WallOffset is added to the date that the node sees.
	WallOffset time.Duration

	config  *config.Engine
	users   uint32
	started time.Duration
	alarm   time.Duration // the earliest wake-up in the event queue
	resumes time.Duration // after a stall
}

// AddNode adds a running node. The configuration must be checked; nodes may share one.
func (n *Network) AddNode(name string, cfg *config.Engine) (*Node, error) {
	added := &Node{Name: name, Index: len(n.Nodes), Network: n, config: cfg}
	n.Nodes = append(n.Nodes, added)
	return added, added.Start()
}

// Start starts a stopped node afresh: its clock at 0, no routes, no applications, and new faces on its links.
func (n *Node) Start() (err error) {
	if n.Forwarder != nil {
		return nil
	}
	random := rand.NewPCG(n.Network.Rand.Uint64(), n.Network.Rand.Uint64())
	n.started, n.alarm = n.Network.now, clock.Never
	n.Forwarder = node.New(node.Options{Host: (*host)(n), Log: n.Network.Log.Named(n.Name), Random: random,
		Workers: 1, Shards: 1, Version: "sim", HostName: n.Name}, n.config)
	n.Control(func(c plane.Exclusive) {
		err = n.Forwarder.Start(c, new(config.Checker))
		for _, port := range n.Ports {
			port.open(c)
		}
	})
	return err
}

// Stop kills the node. Its neighbours are told nothing, and keep their carrier.
func (n *Node) Stop() {
	for _, port := range n.Ports {
		port.closed = port.Sent()
	}
	n.Forwarder = nil
}

// Stall keeps the node from running for a period, as a busy machine would. Its frames and timers wait.
func (n *Node) Stall(period time.Duration) { n.resumes = n.Network.now + period }

// Control runs a task on the node's control plane, unless the node is stopped.
func (n *Node) Control(task plane.Task) {
	if n.Forwarder != nil {
		n.Forwarder.Exclusive(0, n.Network.now-n.started, task)
	}
}

// Report returns the node's table sizes and counters; an empty report while it is stopped.
func (n *Node) Report() *plane.Report {
	report := new(plane.Report)
	n.Control(func(c plane.Exclusive) { report = n.Forwarder.Report(c) })
	return report
}

func (n *Node) receive(f *face.Face, from face.Endpoint, frame []byte) {
	if wait := n.resumes - n.Network.now; wait > 0 {
		n.receiveLater(wait, f, from, slices.Clone(frame))
		return
	}
	w := n.Forwarder.Worker(0)
	w.Begin(n.Network.now - n.started)
	w.Receive(f, from, frame)
	w.End()
}

func (n *Node) receiveLater(wait time.Duration, f *face.Face, from face.Endpoint, frame []byte) {
	owner := n.Forwarder
	n.Network.After(wait, func() {
		if n.Forwarder == owner {
			n.receive(f, from, frame)
		}
	})
}

// host is the node as its engine sees it: a forward.Host, and the handler of its wake-ups.
type host Node

func (*host) Flush(int) {}

func (h *host) Wake(int) {
	if deadline := h.Forwarder.Deadline(); deadline < h.alarm-h.started {
		h.alarm = max(h.started+deadline, h.Network.now)
		h.Network.events.push(h.alarm, h, nil)
	}
}

func (h *host) handle([]byte) {
	if h.Forwarder == nil || h.Network.now != h.alarm {
		return // an earlier wake-up took this one's place
	}
	if h.resumes > h.alarm {
		h.alarm = h.resumes
		h.Network.events.push(h.alarm, h, nil)
		return
	}
	h.alarm = 0 // no Wake during Advance: the deadline is read once, after it
	w := h.Forwarder.Worker(0)
	w.Begin(h.Network.now - h.started)
	w.Advance()
	w.End()
	h.alarm = clock.Never
	if h.Forwarder.Deadline() != clock.Never {
		h.Wake(0)
	}
}

func (h *host) Wall() time.Time { return Epoch().Add(h.Network.now + h.WallOffset) }

// Background runs a job as an event of its own, in no virtual time.
func (h *host) Background(job plane.Job) bool {
	owner := h.Forwarder
	h.Network.After(0, func() {
		if h.Forwarder == owner {
			job((*Node)(h).Control)
		}
	})
	return true
}

func (h *host) UnicastFace(c plane.Exclusive, shared *face.Face, peer face.Endpoint) (*face.Face, error) {
	if t, ok := shared.Transport.(*transport); ok {
		for _, other := range t.port.Link.Ports {
			if other.endpoint == peer {
				return t.port.unicastTo(c, other), nil
			}
		}
	}
	return nil, errors.New("there is no such peer on the link")
}
