package node

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/strategy/icm"
	"ndnfwd/internal/table"
)

func (n *Node) newICM() *icm.Service {
	limits := n.config.Tables.ICM
	service := icm.NewService(icm.Limits{Members: limits.Members, Streams: table.Limit{Entries: limits.Streams, Bytes: int(limits.Bytes)}},
		func(group ndn.Name) strategy.Strategy { return n.ChoiceFor(group).Instance })
	n.groupListers = append(n.groupListers, service.ListGroups)
	return service
}

// startICM serves MGMP even without routing, so that an application is told what is missing.
func (n *Node) startICM(c plane.Exclusive) {
	if n.Router != nil {
		n.icm.Start(c, n.Router)
	}
	serve := func(path string, run func(plane.Exclusive, *face.Face, *control.Parameters, icm.Reply)) {
		n.Management.AddCommand(path, mgmt.Command{ForAnyApp: true,
			Run: func(c plane.Exclusive, r *mgmt.Request) { run(c, r.Face, &r.Parameters, r.Reply) }})
	}
	serve("mgmp/join", n.icm.Join)
	serve("mgmp/leave", n.icm.Leave)
}
