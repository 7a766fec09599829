package client

import (
	"context"
	"slices"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Routing is a router's name, neighbours and routes. Router is nil while routing is off.
type Routing = control.Routing

// Neighbor is an adjacent router, or a face on which one is expected.
type Neighbor = control.Neighbor

// AnchorRoute is the way to the nearest anchor of a prefix or a group.
type AnchorRoute = control.AnchorRoute

// OriginRouting marks the routes of the built-in routing.
const OriginRouting = control.OriginRouting

// Routing asks fwd for the state of its built-in routing, with the routes on and under a prefix in order of name.
func (c *Client) Routing(ctx context.Context, under Name) (state Routing, err error) {
	err = c.Query(ctx, "routing", &state, Component{Type: ndn.TypeGeneric, Value: under})
	slices.SortStableFunc(state.Routes, func(a, b AnchorRoute) int { return a.Prefix.Compare(b.Prefix) })
	return state, err
}
