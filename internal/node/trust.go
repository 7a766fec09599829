package node

import (
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
)

func (n *Node) startTrust(c plane.Control) error {
	if err := n.Trust.Start(c); err != nil || !n.Trust.ServesCertificates() {
		return err
	}
	// Whatever strategy "/" has, certificates must flow before anything is trusted.
	return n.ChooseStrategy(c, trust.CertificatePrefix, "best-route")
}
