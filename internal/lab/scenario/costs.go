package scenario

import (
	"cmp"
	"slices"

	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/routing/adjacency"
)

// routingCost returns what the built-in routing of a node pays for a neighbour,
// or 0 to leave that to the node. It is what a computed route pays; but with a
// metric of the node's own, only a cost that the topology states counts.
func (p *Plan) routingCost(node int, to *topology.Neighbor) int {
	routing := &p.engines[node].Routing
	stated := slices.ContainsFunc(to.Path, func(link int) bool { return p.Topology.Links[link].Cost > 0 })
	if !routing.On() || p.ownMetric[node] && !stated || to.Cost == 1 && !stated {
		return 0
	}
	return int(min(to.Cost, adjacency.MaxCost))
}

// setRoutingCosts must precede the opening of a node's faces. The scenario's own costs stay.
func (p *Plan) setRoutingCosts(node int, interfaceOf func(link int) string) {
	routing := &p.engines[node].Routing
	for _, n := range p.Topology.Neighbors[node] {
		cost := p.routingCost(node, &n)
		if cost == 0 {
			continue
		}
		remote, device := "sim://"+p.Topology.Nodes[n.Node].Name, interfaceOf(n.Path[0])
		if routing.Costs[remote] > 0 || routing.Costs[device] > 0 {
			continue
		}
		if routing.Costs == nil {
			routing.Costs = map[string]int{}
		}
		routing.Costs[remote+"/"+device] = cmp.Or(routing.Costs[remote+"/"+device], cost)
	}
}
