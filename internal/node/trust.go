package node

import (
	"errors"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/readvertise"
	"ndnfwd/internal/trust"
)

// startTrust starts what depends on keys: verification, authorization of commands, and readvertising.
func (n *Node) startTrust(c plane.Exclusive) error {
	access, gateway := n.config.Authorization.Access, n.config.Readvertise.Gateway
	err := errors.Join(n.Trust.Start(c), n.Management.SetAccess(c, access, n.Trust))
	n.onReload(n.reloadTrust, "trust")
	n.Management.AddDataset("fwd/trust", mgmt.JSON(n.trustStatus))
	n.Management.AddDataset("fwd/revocations", mgmt.JSON(func(plane.Exclusive, ndn.Name) any { return n.Trust.Revocations() }))
	// Whatever strategy "/" has, these must flow before anything is trusted.
	if n.Trust.ServesCertificates() {
		err = errors.Join(err, n.ChooseStrategy(c, trust.CertificatePrefix, "best-route"))
	}
	if access.Localhop != nil || gateway.Enabled {
		err = errors.Join(err, n.ChooseStrategy(c, mgmt.LocalhopPrefix, "best-route"))
	}
	if n.config.Readvertise.NLSR {
		readvertise.Start(c, readvertise.ToRouter())
	}
	if gateway.Enabled {
		readvertise.Start(c, readvertise.ToGateway(n.Trust, gateway.Cost, gateway.Timeout, gateway.Refresh))
	}
	return err
}

// reloadTrust always acts, since the files may have changed under the same names.
func (n *Node) reloadTrust(c plane.Exclusive, _ *config.Engine) {
	served := n.Trust.ServesCertificates()
	err := n.Trust.Configure(c, n.config.Trust.Resolved())
	if !served && n.Trust.ServesCertificates() {
		err = errors.Join(err, n.ChooseStrategy(c, trust.CertificatePrefix, "best-route"))
	}
	if err != nil {
		c.Log().Error("cannot serve certificates", zap.Error(err))
	}
}

// Certificates describes the certificates in the node's configuration.
func (n *Node) Certificates(c plane.Exclusive) []control.Certificate {
	return n.Trust.Snapshot().Certificates(c.Wall())
}

// TrustWarnings returns what an operator should know of certificates and routers' names, a sentence each.
func (n *Node) TrustWarnings(c plane.Exclusive) []string {
	if n.Router == nil {
		return n.Trust.Warnings(c)
	}
	return append(n.Trust.Warnings(c), n.Router.Warnings(c)...)
}

func (n *Node) trustStatus(c plane.Exclusive, _ ndn.Name) any {
	return control.Trust{Certificates: n.Certificates(c), Revoked: n.Trust.RevokedKeys(), Warnings: n.TrustWarnings(c)}
}
