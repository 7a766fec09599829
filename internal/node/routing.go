package node

import (
	"encoding/json"
	"errors"
	"slices"

	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/routing/adjacency"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

func (n *Node) startRouting(c plane.Exclusive, k *config.Checker) {
	n.Management.AddDataset("fwd/routing", func(arguments ndn.Name) (mgmt.Source, error) {
		return func(run func(plane.Task)) ([]byte, bool) {
			content, _ := json.Marshal(n.routingStatus(run, arguments.At(0).Value)) // it can always be encoded
			return content, true
		}, nil
	})
	cfg := &n.config.Routing
	if !cfg.On() {
		return
	}
	k.Require("routing.check_prefixes", !cfg.CheckPrefixes || !n.Trust.Any(), "prefixes cannot be checked while anyone is trusted; list trust.anchors in place of trust.any")
	err := n.Trust.Require()
	if err == nil {
		n.Router, err = routing.Start(c, routing.Options{
			Options: adjacency.Options{Name: cfg.Router, Trust: n.Trust, Secret: n.options.Random, Cost: cfg.Cost,
				ProbeInterval: cfg.ProbeInterval, Discover: cfg.Discover, MaxNeighbors: cfg.MaxNeighbors, Liveness: n.BFD, MeasureDelay: cfg.Metric == "delay"},
			AdvertiseRegistered: cfg.AdvertiseRegistered, CheckPrefixes: cfg.CheckPrefixes,
			Limit: table.Limit{Entries: cfg.MaxPrefixes, Bytes: int(cfg.MaxBytes)}})
	}
	if err == nil {
		n.BFD.Use(c)
		err = errors.Join(n.Router.SetPrefixes(c, cfg.Prefixes), n.ChooseStrategy(c, routing.Prefix, "routing"))
		n.onReload(func(c plane.Exclusive, _ *config.Engine) {
			_ = n.Router.SetPrefixes(c, n.config.Routing.Prefixes) // it logs a lack of room
			n.Router.SetCheckPrefixes(c, n.config.Routing.CheckPrefixes)
		}, "routing.prefixes", "routing.check_prefixes")
	}
	k.Note("routing.router", err)
}

func (n *Node) routingStrategy() strategy.Definition {
	return strategy.Definition{Name: "routing", Version: 1,
		New: func(_ plane.Exclusive, prefix ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			if n.Router == nil || prefix.String() != routing.Prefix {
				return nil, errors.New("this strategy only carries a router's own messages; turn routing on with --router")
			}
			return routingIntake{router: n.Router}, params.Err()
		}}
}

// routingStatus takes each step through run.
func (n *Node) routingStatus(run func(plane.Task), under ndn.Name) (status control.Routing) {
	if n.Router == nil {
		return status
	}
	status = control.Routing{Router: n.Router.Name(), Routes: []control.AnchorRoute{}}
	run(func(c plane.Exclusive) { status.Neighbors = n.Router.Neighbors(c) })
	step := n.Router.WalkAnchors(under, func(row control.AnchorRoute) { status.Routes = append(status.Routes, row) })
	for more := true; more; {
		more = false // if the engine has stopped, the task does not run
		run(func(c plane.Exclusive) { more = step(c) })
	}
	order := func(a, b control.AnchorRoute) int {
		if byName := a.Prefix.Compare(b.Prefix); byName != 0 || a.Group == b.Group {
			return byName
		}
		if a.Group {
			return 1
		}
		return -1
	}
	slices.SortFunc(status.Routes, order)
	status.Routes = slices.CompactFunc(status.Routes, func(a, b control.AnchorRoute) bool { return order(a, b) == 0 })
	return status
}

// routingIntake hands routing's Interests to the router before the PIT sees them.
type routingIntake struct {
	strategy.Strategy // never called: every Interest is intercepted
	router            *routing.Router
}

func (i routingIntake) InterceptInterest(a strategy.Actions, p *plane.Packet) bool {
	i.router.Intercept(a, p)
	return true
}

func (routingIntake) InterceptData(strategy.Actions, *plane.Packet) bool { return false }

func (routingIntake) InterceptNack(strategy.Actions, *plane.Packet) bool { return true }
