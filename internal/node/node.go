// Package node assembles a whole forwarder from a configuration: the engine, its
// strategies, its protocols and management. Both drivers build theirs here.
package node

import (
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/bfd"
	"ndnfwd/internal/config"
	"ndnfwd/internal/forward"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/strategy/access"
	"ndnfwd/internal/strategy/asf"
	"ndnfwd/internal/strategy/bestroute"
	"ndnfwd/internal/strategy/coretree"
	"ndnfwd/internal/strategy/icm"
	"ndnfwd/internal/strategy/multicast"
	"ndnfwd/internal/strategy/random"
	"ndnfwd/internal/strategy/selflearning"
	"ndnfwd/internal/strategy/spanningtree"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

// Options are what a driver brings.
type Options struct {
	Host     forward.Host
	Faces    mgmt.FaceFactory // may be nil
	Log      *zap.Logger
	Random   rand.Source
	Workers  int
	Shards   int
	Version  string
	HostName string      // what a trace calls a node that is no router
	Backlog  bfd.Backlog // may be nil
}

// Node is one forwarder.
type Node struct {
	*forward.Engine
	Management *mgmt.Server
	Trust      *trust.Service
	BFD        *bfd.Monitor
	Router     *routing.Router // nil while routing is off

	learner   *selflearning.Learner
	icm       *icm.Service
	options   Options
	config    *config.Engine
	reloaders []reloader

	groupListers []groupLister
}

// New builds a node from a checked configuration, which it does not change. Call Start next.
func New(options Options, cfg *config.Engine) *Node {
	n := &Node{options: options, config: cfg, Trust: trust.New(cfg.Trust.Resolved())}
	n.BFD = bfd.New(cfg.BFD.Settings(), options.Backlog)
	n.learner = n.newLearner()
	n.icm = n.newICM()
	n.Engine = forward.New(forward.Options{
		Host: options.Host, Log: options.Log, Random: options.Random, Workers: options.Workers, Shards: options.Shards,
		SplitLevel: cfg.Tables.RIB.SplitLevel, Strategies: n.strategies(),
	}, settings(cfg))
	return n
}

func (n *Node) strategies() strategy.Registry {
	return strategy.Registry{
		bestroute.Definition(),
		multicast.Definition(),
		random.Definition(),
		access.Definition(),
		asf.Definition(),
		n.learner.SelfLearning(),
		n.learner.Diversion(),
		n.gramStrategy(),
		n.icm.Definition(routing.SIM),
		n.icm.Definition(routing.RIM),
		n.routingStrategy(),
		spanningtree.Definition(n.Trust.Any),
		coretree.Definition(n.Trust.Any),
	}
}

// Start starts the node's protocols and chooses its strategies. Mistakes go to the checker.
func (n *Node) Start(c plane.Exclusive, k *config.Checker) error {
	var err error
	n.Management, err = mgmt.New(c, n.Engine, n.options.Faces, n.options.Version)
	if err != nil {
		return err
	}
	n.startBFD(c)
	if err = n.startTrust(c); err != nil {
		return err
	}
	n.startRouting(c, k)
	n.startICM(c)
	n.startInsight(c)
	n.serveGroups()
	n.serveReports()
	n.chooseStrategies(c, k)
	n.reloadEngine()
	return k.Err()
}

func settings(cfg *config.Engine) forward.Settings {
	t := &cfg.Tables
	s := forward.Settings{
		PIT:        table.Limit{Entries: t.PIT.Entries, Bytes: int(t.PIT.Bytes)},
		DeadNonces: t.DeadNonces,
		CS:         table.CSOptions{Limit: table.Limit{Entries: t.CS.Packets, Bytes: int(t.CS.Bytes)}, Admit: true, Serve: true},
		Scale:      cfg.Scale,
		RIB: table.RIBLimits{Routes: t.RIB.Routes, Bytes: cfg.RouteBytes,
			Registered: table.Limit{Entries: t.RIB.Registered, Bytes: int(t.RIB.RegisteredBytes)}},
		Regions:         cfg.Regions,
		DefaultHopLimit: cfg.DefaultHopLimit,
		AdmitLocal:      t.CS.Unsolicited == "admit-local" || t.CS.Unsolicited == "admit-all",
		AdmitNetwork:    t.CS.Unsolicited == "admit-network" || t.CS.Unsolicited == "admit-all",
	}
	if t.CS.Policy == "fifo" {
		s.CS.Policy = table.FIFO
	}
	return s
}

// presetStrategies are the choices that the configuration starts from: NFD's, and a router's for ICM.
func (n *Node) presetStrategies() map[string]string {
	presets := map[string]string{"/": "best-route", "/localhost": "multicast", "/localhost/nfd": "best-route", "/ndn/broadcast": "multicast"}
	if n.config.OnlyListedStrategies {
		delete(presets, "/localhost")
		delete(presets, "/ndn/broadcast")
	}
	if n.Router != nil {
		presets["/icm/sim"], presets["/icm/rim"] = "icm-sim", "icm-rim"
	}
	return presets
}

func (n *Node) chooseStrategies(c plane.Exclusive, k *config.Checker) {
	for _, choices := range []map[string]string{n.presetStrategies(), n.config.Strategies} {
		for _, prefix := range slices.Sorted(maps.Keys(choices)) {
			k.Note("strategies."+prefix, n.ChooseStrategy(c, prefix, choices[prefix]))
		}
	}
}

// ChooseStrategy chooses a strategy, by its short or full name, for a prefix in URI form.
func (n *Node) ChooseStrategy(c plane.Exclusive, prefixURI, strategyName string) error {
	prefix, err := ndn.ParseName(prefixURI)
	if err != nil {
		return err
	}
	name, err := strategy.ParseName(strategyName)
	if err == nil {
		_, err = n.SetStrategy(c, prefix, name)
	}
	return err
}

// Exclusive runs a task as a batch of its own on a worker that is not in one.
func (n *Node) Exclusive(worker int, now time.Duration, task plane.Task) {
	w := n.Worker(worker)
	w.Begin(now)
	w.Exclusive(task)
	w.End()
}
