package client

import (
	"context"

	"ndnfwd/internal/ndn/control"
)

// The liveness of a face.
type (
	//
	// Its fields:
	//
	//	FaceID  uint64      the face's number
	//	State   string      up, no-carrier, disconnected, unreachable or silent
	//	Reason  string      why the face is down
	//	BFD     *BFDStatus  nil if no session watches the face
	LinkStatus = control.LinkStatus
	//
	// Its fields:
	//
	//	State      string         probing, up or down
	//	Age        time.Duration  of the state
	//	Failures   uint64         how often the link has gone silent
	//	Interval   time.Duration  While it is up: the timers that hold under traffic, whether the link is idle, and its measured delay.
	//	Timeout    time.Duration  the silence after which the link has failed
	//	Idle       bool           slower timers hold until the next packet
	//	RoundTrip  time.Duration  as measured
	BFDStatus = control.BFDStatus
)

// Links asks fwd whether each face can send, and for its BFD session.
func (c *Client) Links(ctx context.Context) (links []LinkStatus, err error) {
	err = c.Query(ctx, "links", &links)
	return links, err
}
