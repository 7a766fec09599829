package scenario

import (
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// Backend is the forwarders and links that a plan runs on: simulated ones, or
// real daemons. Nodes and links go by the topology's index, and events by the
// Layout's. It calls back only from the run's event queue.
type Backend interface {
	// RunUntil runs the event queue, as sim.Network.RunUntil does.
	RunUntil(period time.Duration, done func() bool) error
	// Close ends the network, and returns what the user should know of the run.
	Close() (notes []string, err error)

	Running(node int) bool
	OpenApp(node int) (*sim.App, error)
	// Flood makes every forwarder send the Interests under a prefix on every link.
	Flood(prefix ndn.Name) error

	// Change makes an event of links or routes happen. Stop and Start are for those of a node.
	Change(event int)
	Stop(event int, last func(*plane.Report))
	Start(event int, started func())

	// Look takes readings, and then calls back. Real ones take a while; LookNow waits for them.
	Look(then func())
	LookNow() error
	Readings

	// Trees returns a router's place in each ICM group's tree, and false for a node that is no router.
	Trees(node int) (trees map[string]control.Tree, isRouter bool)
	// Behind returns the links that lead to the neighbour on a node's face.
	Behind(node int, face uint64) []int
}

// Readings are what a Backend last saw.
type Readings interface {
	SeenAt() time.Duration
	// Sizes has at least the tables of Report. Both are nil for a node that does not run.
	Sizes(node int) *plane.Report
	Report(node int) *plane.Report
	// Sent counts from the link's first end and from its second, and Hops the frames delivered.
	Sent(link int) [2]Traffic
	Hops() uint64
}

// NewBackend starts the network of a layout, to be driven from an empty event queue.
type NewBackend func(layout *Layout, events *sim.Network) (Backend, error)
