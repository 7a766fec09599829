package readvertise

import (
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

// Destination is something that takes RIB commands, and the routes that it is told of.
type Destination struct {
	Name             string   // in logs and metrics
	Prefix           ndn.Name // of its commands
	Origin           *control.Origin
	Timeout, Refresh time.Duration
	// Choose returns the prefix and cost that stand for a route, if any do.
	Choose func(c plane.Exclusive, route *table.Registration) (prefix ndn.Name, cost uint64, chosen bool)
	Signer func(d plane.Worker, prefix ndn.Name) (ndn.Signer, error)
}

// ToRouter tells NLSR or ndn-dv, on this host, of the routes of origin client.
func ToRouter() Destination {
	return Destination{Name: "nlsr", Prefix: ndn.MustName("/localhost/nlsr"), Timeout: 10 * time.Second, Refresh: time.Hour,
		Choose: func(_ plane.Exclusive, route *table.Registration) (ndn.Name, uint64, bool) {
			return route.Prefix, route.Cost, control.Origin(route.Origin) == control.OriginClient
		},
		Signer: func(plane.Worker, ndn.Name) (ndn.Signer, error) { return ndn.DigestSigner{}, nil },
	}
}

// ToGateway registers the prefixes of local applications and of static routes at
// the forwarder that /localhop/nfd leads to. Each goes as the shortest identity
// that the node has a key for, or as it is if the node trusts anyone.
func ToGateway(keys *trust.Service, cost uint64, timeout, refresh time.Duration) Destination {
	return Destination{Name: "gateway", Prefix: ndn.MustName("/localhop/nfd"), Origin: new(control.OriginClient),
		Timeout: timeout, Refresh: refresh, Signer: keys.Signer,
		Choose: func(c plane.Exclusive, route *table.Registration) (ndn.Name, uint64, bool) {
			f := c.Face(route.Face)
			own := f != nil && f.Local && route.Origin != table.OriginFIB
			if identity, certified := keys.ShortestIdentity(route.Prefix); certified {
				return identity, cost, own || control.Origin(route.Origin) == control.OriginStatic
			}
			return route.Prefix, cost, own && keys.Any()
		},
	}
}
