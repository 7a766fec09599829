package scenario

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/ndn"
)

// routePlan is the key routes.
type routePlan struct {
	Compute  string `yaml:"compute"`
	NextHops string `yaml:"next_hops"`
	// Origins are prefixes to compute routes for, beside those of producers.
	Origins []struct {
		Prefix ndn.Name `yaml:"prefix"`
		On     []string `yaml:"on"`
	} `yaml:"origins"`
	Static []struct {
		On     []string `yaml:"on"`
		Prefix ndn.Name `yaml:"prefix"`
		Via    string   `yaml:"via"`
		Cost   uint64   `yaml:"cost"`
	} `yaml:"static"`

	origins []origin
	static  [][]route // by node
}

// origin is a prefix and the nodes that serve it.
type origin struct {
	prefix ndn.Name
	nodes  []int
	later  []int // whose applications have yet to start
}

type route struct {
	prefix ndn.Name
	via    *topology.Neighbor
	cost   uint64
}

func (p *Plan) readRoutes() error {
	r := &p.routes
	*r = routePlan{Compute: "none", NextHops: "best", static: make([][]route, len(p.Topology.Nodes))}
	k, err := p.read(p.Routes, r, p.scope)
	if err != nil {
		return err
	}
	k.Note("compute", yamlfile.OneOf(&r.Compute, "none", "shortest", "hops"))
	k.Note("next_hops", yamlfile.OneOf(&r.NextHops, "best", "nearer", "all"))
	item := func(key string, i int) *config.Checker {
		return &config.Checker{Source: k.Source, Under: fmt.Sprint(k.Under, key, ".", i, ".")}
	}
	for i, o := range r.Origins {
		k := item("origins", i)
		checkPrefix(k, o.Prefix)
		r.origins = append(r.origins, origin{prefix: o.Prefix, nodes: p.selectNodes(k, o.On)})
		if k.Err() != nil {
			return k.Err()
		}
	}
	for i, s := range r.Static {
		k := item("static", i)
		checkPrefix(k, s.Prefix)
		via, err := p.Topology.Forwarder(s.Via)
		k.Note("via", err)
		for _, node := range p.selectNodes(k, s.On) {
			neighbor := p.Topology.Neighbor(node, via)
			k.Require("via", neighbor != nil || err != nil, "%q is not a neighbour of %q", s.Via, p.Topology.Nodes[node].Name)
			if k.Err() != nil {
				break
			}
			r.static[node] = append(r.static[node], route{s.Prefix, neighbor, s.Cost})
		}
		if k.Err() != nil {
			return k.Err()
		}
	}
	k.Require("compute", r.Compute == "none" || len(p.origins(0))*len(p.Topology.Nodes) <= maxRoutes,
		"a route at each node for each prefix makes more than %d routes", maxRoutes)
	return k.Err()
}

// origins returns each prefix once, with the nodes that serve it at a time. At 0 none has started, so all count.
func (p *Plan) origins(now time.Duration) (all []origin) {
	index := map[string]int{}
	originOf := func(prefix ndn.Name) *origin {
		if _, ok := index[string(prefix)]; !ok {
			index[string(prefix)], all = len(all), append(all, origin{prefix: prefix})
		}
		return &all[index[string(prefix)]]
	}
	for _, stated := range p.routes.origins {
		o := originOf(stated.prefix)
		o.nodes = append(o.nodes, stated.nodes...)
	}
	for _, in := range p.instances {
		server, ok := in.app.(Server)
		if !ok || now >= in.haltsAt {
			continue
		}
		for _, prefix := range server.Serves(p.Topology.Nodes[in.node].Name) {
			if o := originOf(prefix); now > 0 && now < in.From {
				o.later = append(o.later, in.node)
			} else {
				o.nodes = append(o.nodes, in.node)
			}
		}
	}
	return all
}

// computeRoutes returns each node's routes to the nearest origin of each prefix, over the links and nodes that work.
func (p *Plan) computeRoutes(now time.Duration, linkWorks, nodeWorks func(int) bool) [][]route {
	t, routes := p.Topology, make([][]route, len(p.Topology.Nodes))
	if p.routes.Compute == "none" {
		return routes
	}
	length := topology.ByCost
	if p.routes.Compute == "hops" {
		length = topology.ByHops
	}
	metric := func(n topology.Neighbor) uint64 {
		if !nodeWorks(n.Node) || slices.ContainsFunc(n.Path, func(link int) bool { return !linkWorks(link) }) {
			return topology.Unreachable
		}
		return length(n)
	}
	for _, o := range p.origins(now) {
		if len(o.nodes) == 0 {
			o.nodes = o.later
		}
		distances := t.Distances(slices.DeleteFunc(o.nodes, func(node int) bool { return !nodeWorks(node) }), metric)
		for node, distance := range distances {
			if distance == 0 || distance == topology.Unreachable {
				continue
			}
			for i, n := range t.Neighbors[node] {
				step := metric(n)
				if step == topology.Unreachable || !p.routes.keeps(distance, distances[n.Node], step) {
					continue
				}
				routes[node] = append(routes[node], route{o.prefix, &t.Neighbors[node][i], step + distances[n.Node]})
				if p.routes.NextHops == "best" {
					break
				}
			}
		}
	}
	return routes
}

// keeps reports whether a neighbour, one step away, is a next hop.
func (r *routePlan) keeps(distance, neighborDistance, step uint64) bool {
	switch r.NextHops {
	case "best":
		return neighborDistance+step == distance
	case "nearer":
		return neighborDistance < distance
	}
	return true
}
