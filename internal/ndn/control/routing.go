package control

import (
	"time"

	"ndnfwd/internal/ndn"
)

// Routing is the state of the built-in routing. It is served as JSON under
// /localhost/nfd/fwd/routing, or with one more generic component that holds a
// prefix's encoded components, for only the routes on and under that prefix.
type Routing struct {
	Router    ndn.Name      `json:"router,omitzero"` // nil while routing is off
	Neighbors []Neighbor    `json:"neighbors"`       // the faces on which routers are sought or found
	Routes    []AnchorRoute `json:"routes"`          // each prefix's and group's nearest anchor
}

// Neighbor is an adjacent router, or a face on which one is expected.
type Neighbor struct {
	FaceID  uint64        `json:"face"`               // the face's number
	URI     string        `json:"remote"`             // the remote end, such as udp4://192.0.2.1:6363
	Router  ndn.Name      `json:"router,omitzero"`    // nil if there is no session
	Cost    uint64        `json:"cost,omitzero"`      // of the link
	Uptime  time.Duration `json:"uptime_ns,omitzero"` // of the session
	Problem string        `json:"problem,omitzero"`   // why there is no Router
}

// RouterLink is a neighbour and the face to it.
type RouterLink struct {
	Router ndn.Name `json:"router"`
	FaceID uint64   `json:"face"`
}

// AnchorRoute is the way to the nearest anchor of a prefix or a group.
type AnchorRoute struct {
	Prefix   ndn.Name    `json:"prefix"`    // the names that it is for
	Group    bool        `json:"group"`     // the prefix is an ICM group's
	Anchor   ndn.Name    `json:"anchor"`    // the nearest router that has the prefix
	Distance uint64      `json:"distance"`  // the sum of link costs to it
	Sequence uint64      `json:"sequence"`  // the anchor's latest number
	NextHops []AnchorHop `json:"next_hops"` // nearest first
}

// AnchorHop is a loop-free next hop, with its own nearest anchor and the distance through it.
type AnchorHop struct {
	RouterLink
	Anchor   ndn.Name `json:"anchor"`
	Distance uint64   `json:"distance"`
}

// Tree is a router's place in the spanning tree of an ICM group.
type Tree struct {
	Role           string       `json:"role"`            // this router's part in the tree
	Anchor         ndn.Name     `json:"anchor,omitzero"` // the nearest
	AnchorDistance uint64       `json:"anchor_distance"` // the sum of link costs to Anchor
	Root           ndn.Name     `json:"root,omitzero"`   // nil at a router that has no need to know
	RootDistance   uint64       `json:"root_distance"`   // the same to Root
	Parent         ndn.Name     `json:"parent,omitzero"` // the next router toward Root
	Neighbors      []RouterLink `json:"tree_neighbors"`  // on the tree
	Subscribers    []RouterLink `json:"subscribers"`     // outside the tree, with a long-term Interest
}

// The roles of a router in a tree.
const (
	RoleRoot    = "root"
	RoleAnchor  = "anchor"
	RoleRelay   = "relay"
	RoleOutside = "outside"
)

// RoleSource is that of a GroupMember that pushes objects.
const RoleSource = "source"

// The Flags of the commands mgmp/join and mgmp/leave.
const (
	GroupSource   = 1
	GroupReceiver = 2
)
