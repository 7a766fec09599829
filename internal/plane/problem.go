package plane

import (
	"go.uber.org/zap"

	"ndnfwd/internal/face"
)

// SetProblem takes a face down for a reason that the user is shown or, with no
// problem, takes the fault away. A face that someone asked for logs each new reason.
func SetProblem(c Exclusive, f *face.Face, fault face.Fault, problem string) {
	if f.Faults&face.Closed != 0 {
		return
	}
	automatic := f.Persistency == face.OnDemand || f.LinkType != face.PointToPoint && !f.Configured
	if problem != "" && problem != f.Problem && !automatic {
		c.Log().Warn("a face waits", zap.Uint32("id", f.ID), zap.String("remote", f.RemoteURI), zap.String("reason", problem))
	}
	f.Problem = problem
	c.SetFault(f, fault, problem != "")
}
