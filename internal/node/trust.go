package node

import (
	"errors"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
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
func (n *Node) TrustWarnings(c plane.Exclusive) []string { return n.Trust.Warnings(c) }
