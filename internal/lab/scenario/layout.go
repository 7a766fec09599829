package scenario

import (
	"slices"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/ndn"
)

// Layout is a plan as another back end needs it, with names in place of indexes.
type Layout struct {
	Title    string         `json:"title"`
	Label    string         `json:"label"`
	Duration time.Duration  `json:"duration_ns"`
	Nodes    []NodeLayout   `json:"nodes"`
	Links    []LinkLayout   `json:"links"`
	Apps     []AppLayout    `json:"apps"`
	Events   []EventLayout  `json:"events"`
	Warnings []string       `json:"warnings,omitempty"`
	Anchors  []AnchorLayout `json:"anchors,omitempty"`
}

// AnchorLayout is a certificate that every node trusts for the Data under a prefix.
type AnchorLayout struct {
	Prefix      ndn.Name `json:"prefix"`
	Certificate []byte   `json:"certificate"`
}

// NodeLayout is a node, and what its daemon is to be told.
type NodeLayout struct {
	Name      string            `json:"name"`
	Kind      topology.Kind     `json:"kind"`
	Params    map[string]string `json:"params,omitempty"`
	Engine    map[string]any    `json:"engine,omitempty"` // keys of the daemon's configuration
	Neighbors []NeighborLayout  `json:"neighbors,omitempty"`
	Routes    []RouteLayout     `json:"routes,omitempty"`
}

// NeighborLayout is a forwarder that is reached over a path of links, by index.
type NeighborLayout struct {
	Name        string `json:"name"`
	Links       []int  `json:"links"`
	RoutingCost int    `json:"routing_cost,omitempty"` // for the built-in routing
}

// RouteLayout is a computed or static route.
type RouteLayout struct {
	Prefix ndn.Name `json:"prefix"`
	Via    string   `json:"via"`
	Cost   uint64   `json:"cost"`
	Links  []int    `json:"links"` // that lead to Via
}

// LinkLayout is a link. Links of one segment have one subnet; any other has its own.
type LinkLayout struct {
	Ends   [2]string `json:"ends"`
	Subnet int       `json:"subnet"`
	topology.Properties
}

// AppLayout is an application on a node.
type AppLayout struct {
	Kind   string     `json:"kind"`
	Name   string     `json:"name"`
	Node   string     `json:"node"`
	Serves []ndn.Name `json:"serves,omitempty"`
}

// EventLayout is an event. Of a link, Senders are the ends whose direction is meant.
type EventLayout struct {
	At         time.Duration            `json:"at_ns"`
	Action     string                   `json:"action"`
	Node       string                   `json:"node,omitempty"`
	Senders    []string                 `json:"senders,omitempty"`
	Link       *int                     `json:"link,omitempty"`
	Properties *topology.Properties     `json:"properties,omitempty"` // after a change
	Routes     map[string][]RouteLayout `json:"routes,omitempty"`     // by node, after a reroute
}

// Layout describes the plan without running it.
func (p *Plan) Layout() *Layout {
	t, defaults := p.Topology, config.DefaultEngine()
	l := &Layout{Title: p.title(), Label: p.Label(), Duration: p.Duration, Links: []LinkLayout{}, Apps: []AppLayout{}, Warnings: t.Warnings}
	works := func(int) bool { return true }
	routes := p.layoutRoutes(0, works, works)
	for i, node := range t.Nodes {
		n := NodeLayout{Name: node.Name, Kind: node.Kind, Params: node.Params, Routes: routes[node.Name]}
		if node.Kind != topology.Bridge {
			n.Engine = yamlfile.Changes(p.engines[i], &defaults)
		}
		for _, neighbor := range t.Neighbors[i] {
			n.Neighbors = append(n.Neighbors, NeighborLayout{t.Nodes[neighbor.Node].Name, neighbor.Path, p.routingCost(i, &neighbor)})
		}
		l.Nodes = append(l.Nodes, n)
	}
	for i, link := range t.Links {
		l.Links = append(l.Links, LinkLayout{[2]string{t.Nodes[link.A].Name, t.Nodes[link.B].Name}, i, link.Properties})
	}
	for _, segment := range t.Segments {
		shared := segmentProperties(t, segment)
		for _, i := range segment.Links {
			link := &l.Links[i]
			link.Subnet, link.MTU, link.Reliability, link.Marks = segment.Links[0], shared.MTU, shared.Reliability, shared.Marks
		}
	}
	for _, in := range p.instances {
		app := AppLayout{Kind: in.Kind, Name: in.Name, Node: t.Nodes[in.node].Name}
		if server, ok := in.app.(Server); ok {
			app.Serves = server.Serves(app.Node)
		}
		l.Apps = append(l.Apps, app)
	}
	for _, key := range p.keys {
		l.Anchors = append(l.Anchors, AnchorLayout{key.Certificate.Identity(), key.Certificate.Wire})
	}
	l.Events = p.layoutEvents(l.Links)
	return l
}

func (p *Plan) layoutRoutes(now time.Duration, linkWorks, nodeWorks func(int) bool) map[string][]RouteLayout {
	routes, nodes := map[string][]RouteLayout{}, p.Topology.Nodes
	for i, computed := range p.computeRoutes(now, linkWorks, nodeWorks) {
		for _, r := range slices.Concat(computed, p.routes.static[i]) {
			routes[nodes[i].Name] = append(routes[nodes[i].Name], RouteLayout{r.prefix, nodes[r.via.Node].Name, r.cost, r.via.Path})
		}
	}
	return routes
}

// layoutEvents follows the faults, to know the properties after each change and the routes after each reroute.
func (p *Plan) layoutEvents(links []LinkLayout) []EventLayout {
	links, events := slices.Clone(links), []EventLayout{}
	cut, muted, stopped := map[int]bool{}, map[[2]int]bool{}, map[int]bool{}
	for _, e := range p.events {
		out := EventLayout{At: e.at, Action: e.action}
		switch e.action {
		case "stop", "start":
			out.Node, stopped[e.node] = p.Topology.Nodes[e.node].Name, e.action == "stop"
		case "move":
			for _, in := range e.apps {
				defer func(node int) { in.node = node }(in.node) // the run is still to come
				in.node = e.node
			}
		case "reroute":
			out.Routes = p.layoutRoutes(e.at, func(link int) bool { return !cut[link] && !muted[[2]int{link, 0}] && !muted[[2]int{link, 1}] },
				func(node int) bool { return !stopped[node] })
		case "change":
			links[e.link].Properties, _ = topology.ParseProperties(e.change, links[e.link].Properties) // checked when it was read
			out.Properties = new(links[e.link].Properties)
		case "cut":
			cut[e.link] = true
		case "mute", "restore":
			cut[e.link] = cut[e.link] && e.action == "mute"
			for _, end := range e.senders {
				muted[[2]int{e.link, end}] = e.action == "mute"
			}
		}
		for _, end := range e.senders {
			out.Link, out.Senders = &e.link, append(out.Senders, links[e.link].Ends[end])
		}
		events = append(events, out)
	}
	return events
}
