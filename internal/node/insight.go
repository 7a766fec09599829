package node

import (
	"fmt"

	"ndnfwd/internal/config"
	"ndnfwd/internal/forward/probe"
	"ndnfwd/internal/plane"
)

// startInsight starts what lets a user look into the forwarder: traces, and the listings of the PIT and the store.
func (n *Node) startInsight(c plane.Exclusive) {
	responder := probe.Start(c, n.Engine, n, n.config.Trace.Settings())
	n.onReload(func(plane.Exclusive, *config.Engine) { responder.Configure(n.config.Trace.Settings()) }, "trace")
	n.Management.ServeListings()
}

// TraceName implements probe.Node.
func (n *Node) TraceName() string {
	if n.Router != nil {
		return n.Router.Name().String()
	}
	return n.options.HostName
}

// Troubles implements probe.Node. The warnings about trust name files, so they stay on this host.
func (n *Node) Troubles(c plane.Exclusive, local bool) (troubles []string) {
	if local {
		troubles = n.TrustWarnings(c)
	}
	if n.Router == nil {
		return troubles
	}
	const most = 4
	neighbors, listed := n.Router.Neighbors(c), 0
	for _, neighbor := range neighbors {
		if neighbor.Problem != "" && listed < most {
			listed++
			troubles = append(troubles, fmt.Sprintf("no routing session on face %d (%s): %s", neighbor.FaceID, neighbor.URI, neighbor.Problem))
		}
	}
	switch {
	case len(neighbors) == 0:
		troubles = append(troubles, "it is a router with no neighbours; check its links, and that no firewall blocks them")
	case listed == 0:
		troubles = append(troubles, "no router advertises it; see 'fwd route anchors' here, and 'fwd status' and 'fwd route neighbors' on the producer's host")
	}
	return troubles
}
