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
	Neighbors []Neighbor    `json:"neighbors"`
	Routes    []AnchorRoute `json:"routes"`
}

// Neighbor is an adjacent router, or a face on which one is expected.
type Neighbor struct {
	FaceID  uint64        `json:"face"`
	URI     string        `json:"remote"`
	Router  ndn.Name      `json:"router,omitzero"`
	Cost    uint64        `json:"cost,omitzero"`
	Uptime  time.Duration `json:"uptime_ns,omitzero"`
	Problem string        `json:"problem,omitzero"` // why there is no Router
}

// RouterLink is a neighbour and the face to it.
type RouterLink struct {
	Router ndn.Name `json:"router"`
	FaceID uint64   `json:"face"`
}

// AnchorRoute is the way to the nearest anchor of a prefix or a group.
type AnchorRoute struct {
	Prefix   ndn.Name    `json:"prefix"`
	Group    bool        `json:"group"`
	Anchor   ndn.Name    `json:"anchor"`
	Distance uint64      `json:"distance"`
	Sequence uint64      `json:"sequence"`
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
	Role           string       `json:"role"`
	Anchor         ndn.Name     `json:"anchor,omitzero"` // the nearest
	AnchorDistance uint64       `json:"anchor_distance"`
	Root           ndn.Name     `json:"root,omitzero"` // nil at a router that has no need to know
	RootDistance   uint64       `json:"root_distance"`
	Parent         ndn.Name     `json:"parent,omitzero"`
	Neighbors      []RouterLink `json:"tree_neighbors"`
	Subscribers    []RouterLink `json:"subscribers"` // outside the tree, with a long-term Interest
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
