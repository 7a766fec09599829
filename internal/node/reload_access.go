package node

import (
	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

// reloadAccess takes the certificates' files anew, so that a reload can withdraw one.
func (n *Node) reloadAccess(c plane.Exclusive, old *config.Engine) {
	access := n.config.Authorization.Access
	err := n.Management.SetAccess(c, access, n.Trust)
	if err == nil && access.Localhop != nil && old.Authorization.Access.Localhop == nil {
		err = n.ChooseStrategy(c, mgmt.LocalhopPrefix, "best-route")
	}
	if err != nil {
		c.Log().Error("cannot serve "+mgmt.LocalhopPrefix, zap.Error(err))
	}
}
