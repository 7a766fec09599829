package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
)

// ErrTimeout is the error of an Interest whose lifetime passed with no answer.
var ErrTimeout = errors.New("no answer within the Interest's lifetime")

// NackError is the error of an Interest that the network refused.
type NackError struct {
	Reason  NackReason
	Headers Headers
}

func (e *NackError) Error() string { return fmt.Sprintf("the network sent a Nack (%v)", e.Reason) }

// Reply is a Data packet that has arrived, with its link headers. Its signature has not been checked.
type Reply struct {
	Data
	Headers Headers
}

// Clone returns a copy that stays valid after the callback has returned.
func (r *Reply) Clone() *Reply {
	clone := &Reply{Headers: r.Headers.Clone()}
	_ = clone.Decode(slices.Clone(r.Wire)) // these bytes have decoded before
	return clone
}

// Express sends an Interest once and waits for its Data. The error is ErrTimeout, a
// *NackError, the context's or the client's.
//
// An Interest whose Wire is set, as its Encode method does, goes out as it is.
// Any other is encoded, with a random nonce unless it has one.
func (c *Client) Express(ctx context.Context, interest Interest) (*Reply, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	answers := make(chan answer, 1)
	pending, err := c.ExpressFunc(interest, Headers{}, answerInto(answers))
	if err != nil {
		return nil, err
	}
	select {
	case a := <-answers:
		return a.reply, a.err
	case <-ctx.Done():
		pending.Cancel()
		return nil, ctx.Err()
	}
}

type answer struct {
	reply *Reply
	err   error
}

// answerInto returns a callback that delivers to a channel, which must have room.
func answerInto(answers chan<- answer) func(*Reply, error) {
	return func(reply *Reply, err error) {
		if reply != nil {
			reply = reply.Clone()
		}
		answers <- answer{reply, err}
	}
}

// ExpressFunc is Express with link headers and without the wait. Unless it returns
// an error or the Interest is cancelled, done is called exactly once.
func (c *Client) ExpressFunc(interest Interest, headers Headers, done func(*Reply, error)) (*Pending, error) {
	p := &Pending{interest: interest, done: done, table: &c.pending}
	var err error
	if interest.Wire != nil {
		err = p.interest.Decode(slices.Clone(interest.Wire))
	} else {
		if !interest.HasNonce && interest.Nonce == 0 {
			p.interest.Nonce, p.interest.HasNonce = randomNonce(), true
		}
		_, err = p.interest.Encode(nil)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot make an Interest for %v: %w", interest.Name, err)
	}
	c.pending.add(p)
	if err := c.Send(p.interest.Wire, headers); err != nil && p.Cancel() {
		return nil, err
	}
	return p, nil
}

// HandleUnsolicited sets the function that is given Data which no pending
// Interest asked for. Nil, the default, drops such Data.
func (c *Client) HandleUnsolicited(handler func(*Reply)) { c.unsolicited.Store(&handler) }

func randomNonce() uint32 { return rand.Uint32() }
