package node

import (
	"errors"

	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy/selflearning"
	"ndnfwd/internal/table"
)

func (n *Node) newLearner() *selflearning.Learner {
	cfg := &n.config.SelfLearning
	return selflearning.NewLearner(selflearning.Settings{
		Routes: table.Limit{Entries: cfg.Routes, Bytes: int(cfg.RouteBytes)},
		Floods: cfg.Flood.Allows, FloodRate: cfg.Flood.Rate, RefloodRate: cfg.Flood.RepeatRate,
		MinRTO: cfg.MinRTO, LocalPrefixes: cfg.Gateway.LocalPrefixes, Stubs: cfg.Stubs, Penalty: cfg.Penalty,
	}, n.Trust, n.BFD)
}

func (n *Node) serveReports() {
	n.Management.AddCommand(control.ReportCommand, mgmt.Command{ForAnyApp: true, Run: func(c plane.Exclusive, r *mgmt.Request) {
		if r.Lacks(c, "Name", len(r.Name) > 0) {
			return
		}
		err := n.learner.ReportBogus(c, r.Face, r.Name, func(c plane.Exclusive, outcome control.ReportOutcome) {
			r.Reply(c, control.Response{Code: control.StatusOK, Text: outcome.String(), Body: &control.Parameters{Name: r.Name}})
		})
		if errors.Is(err, selflearning.ErrNotChosen) {
			r.Refuse(c, control.StatusUnsupported, "%v", err)
		} else if err != nil {
			r.Refuse(c, control.StatusUnavailable, "%v", err)
		}
	}})
}
