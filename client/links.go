package client

import (
	"context"

	"ndnfwd/internal/ndn/control"
)

// The liveness of a face.
type (
	LinkStatus = control.LinkStatus
	BFDStatus  = control.BFDStatus
)

// Links asks fwd whether each face can send, and for its BFD session.
func (c *Client) Links(ctx context.Context) (links []LinkStatus, err error) {
	err = c.Query(ctx, "links", &links)
	return links, err
}
