package node

import (
	"encoding/json"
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

// groupLister returns the steps that describe the multicast groups of one protocol.
type groupLister func(add func(control.Group)) plane.Step

func (n *Node) gramStrategy() strategy.Definition {
	limits := func() table.MARTLimits {
		m := n.config.Tables.MART
		return table.MARTLimits{Groups: m.Groups, Members: m.Members, Bytes: int(m.Bytes)}
	}
	router := gram.NewRouter(limits(), n.Trust, n.options.Workers, n.options.Shards)
	n.onReload(func(plane.Exclusive, *config.Engine) { router.SetLimits(limits()) }, "tables.mart")
	n.groupListers = append(n.groupListers, router.ListGroups)
	return router.Definition()
}

// Groups describes the multicast groups of all protocols, in order of name, in one pause.
func (n *Node) Groups(c plane.Exclusive) []control.Group {
	return n.listGroups(func(step plane.Task) { step(c) })
}

// listGroups takes each step through run.
func (n *Node) listGroups(run func(plane.Task)) []control.Group {
	groups := []control.Group{}
	for _, list := range n.groupListers {
		step := list(func(g control.Group) { groups = append(groups, g) })
		for more := true; more; {
			more = false // if the engine has stopped, the task does not run
			run(func(c plane.Exclusive) { more = step(c) })
		}
	}
	slices.SortStableFunc(groups, func(a, b control.Group) int { return a.Name.Compare(b.Name) })
	return slices.CompactFunc(groups, func(a, b control.Group) bool { return a.Name.Equal(b.Name) && a.Strategy == b.Strategy })
}

func (n *Node) serveGroups() {
	n.Management.AddDataset("fwd/groups", func(ndn.Name) (mgmt.Source, error) {
		return func(run func(plane.Task)) ([]byte, bool) {
			content, _ := json.Marshal(n.listGroups(run)) // groups can always be encoded
			return content, true
		}, nil
	})
}
