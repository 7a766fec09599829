package control

import "ndnfwd/internal/ndn"

// Lookup says where a name would go, and why. It is served as JSON under
// /localhost/nfd/fwd/lookup/<a generic component that holds the name's encoded components>.
type Lookup struct {
	Name           ndn.Name      `json:"name"`            // that was asked about
	Strategy       ndn.Name      `json:"strategy"`        // that would forward it
	StrategyPrefix ndn.Name      `json:"strategy_prefix"` // where the strategy was chosen
	Routes         []LookupRoute `json:"routes"`          // every route on a prefix of Name, longest first
	NextHops       []LookupHop   `json:"next_hops"`       // cheapest first
	// Otherwise is what the strategy does in place of a Nack when there is no next hop.
	Otherwise string `json:"otherwise,omitzero"`
}

// LookupRoute is a route that matches the name.
type LookupRoute struct {
	Prefix ndn.Name `json:"prefix"`
	LookupHop
	Origin Origin `json:"origin"`
	Used   bool   `json:"used"`
	Reason string `json:"reason,omitzero"` // why it is not used
}

// LookupHop is a face that the name could leave by.
type LookupHop struct {
	FaceID uint64 `json:"face"`
	URI    string `json:"remote"`
	Cost   uint64 `json:"cost"`
}
