package node

import (
	"ndnfwd/internal/config"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

func (n *Node) startBFD(c plane.Exclusive) {
	n.BFD.Start(c)
	n.onReload(func(c plane.Exclusive, _ *config.Engine) { n.BFD.Configure(c, n.config.BFD.Settings()) }, "bfd")
	n.Management.AddDataset("fwd/links", mgmt.JSON(func(c plane.Exclusive, _ ndn.Name) any {
		links := make([]control.LinkStatus, 0, len(c.Faces()))
		for _, f := range c.Faces() {
			links = append(links, n.BFD.Link(c, f))
		}
		return links
	}))
}
