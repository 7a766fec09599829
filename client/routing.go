package client

import (
	"context"
	"slices"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Routing is a router's name, neighbours and routes. Router is nil while routing is off.
//
// Its fields:
//
//	Router     Name       nil while routing is off
//	Neighbors  []Neighbor     the faces on which routers are sought or found
//	Routes     []AnchorRoute  each prefix's and group's nearest anchor
type Routing = control.Routing

// Neighbor is an adjacent router, or a face on which one is expected.
//
// Its fields:
//
//	FaceID   uint64         the face's number
//	URI      string         the remote end, such as udp4://192.0.2.1:6363
//	Router   Name       nil if there is no session
//	Cost     uint64         of the link
//	Uptime   time.Duration  of the session
//	Problem  string         why there is no Router
type Neighbor = control.Neighbor

// AnchorRoute is the way to the nearest anchor of a prefix or a group.
//
// Its fields:
//
//	Prefix    Name     the names that it is for
//	Group     bool         the prefix is an ICM group's
//	Anchor    Name     the nearest router that has the prefix
//	Distance  uint64       the sum of link costs to it
//	Sequence  uint64       the anchor's latest number
//	NextHops  []AnchorHop  nearest first
type AnchorRoute = control.AnchorRoute

// OriginRouting marks the routes of the built-in routing.
const OriginRouting = control.OriginRouting

// Routing asks fwd for the state of its built-in routing, with the routes on and under a prefix in order of name.
func (c *Client) Routing(ctx context.Context, under Name) (state Routing, err error) {
	err = c.Query(ctx, "routing", &state, Component{Type: ndn.TypeGeneric, Value: under})
	slices.SortStableFunc(state.Routes, func(a, b AnchorRoute) int { return a.Prefix.Compare(b.Prefix) })
	return state, err
}
