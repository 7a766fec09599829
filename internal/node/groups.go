package node

import (
	"slices"

	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/strategy/gram"
	"ndnfwd/internal/table"
)

// groupLister describes the multicast groups of one protocol.
type groupLister func(plane.Exclusive) []control.Group

func (n *Node) gramStrategy() strategy.Definition {
	limits := func() table.MARTLimits {
		m := n.config.Tables.MART
		return table.MARTLimits{Groups: m.Groups, Members: m.Members, Bytes: int(m.Bytes)}
	}
	router := gram.NewRouter(limits(), n.Trust, n.options.Workers, n.options.Shards)
	n.onReload(func(plane.Exclusive, *config.Engine) { router.SetLimits(limits()) }, "tables.mart")
	n.groupListers = append(n.groupListers, router.Groups)
	return router.Definition()
}

// Groups describes the multicast groups of all protocols, in order of name.
func (n *Node) Groups(c plane.Exclusive) []control.Group {
	groups := []control.Group{}
	for _, list := range n.groupListers {
		groups = append(groups, list(c)...)
	}
	slices.SortStableFunc(groups, func(a, b control.Group) int { return a.Name.Compare(b.Name) })
	return groups
}

func (n *Node) serveGroups() {
	n.Management.AddDataset("fwd/groups", mgmt.JSON(func(c plane.Exclusive, _ ndn.Name) any { return n.Groups(c) }))
}
