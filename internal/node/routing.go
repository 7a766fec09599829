package node

import (
	"errors"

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
	n.Management.AddDataset("fwd/routing", mgmt.JSON(n.routingStatus))
	cfg := &n.config.Routing
	if !cfg.On() {
		return
	}
	k.Require("routing.check_prefixes", !cfg.CheckPrefixes || !n.Trust.Any(), "prefixes cannot be checked while anyone is trusted; list trust.anchors in place of trust.any")
	err := n.Trust.Require()
	if err == nil {
		n.Router, err = routing.Start(c, routing.Options{
			Options: adjacency.Options{Name: cfg.Router, Trust: n.Trust, Secret: n.options.Random, Cost: cfg.Cost,
				ProbeInterval: cfg.ProbeInterval, Discover: cfg.Discover, MaxNeighbors: cfg.MaxNeighbors, Vouch: n.BFD.Vouch, MeasureDelay: cfg.Metric == "delay"},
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

func (n *Node) routingStatus(c plane.Exclusive, arguments ndn.Name) any {
	if n.Router == nil {
		return control.Routing{}
	}
	return control.Routing{Router: n.Router.Name(), Neighbors: n.Router.Neighbors(c), Routes: n.Router.Anchors(arguments.At(0).Value)}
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
