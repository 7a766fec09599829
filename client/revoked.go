package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
)

// revocationPeriod is how stale a Verifier's copy of the forwarder's revocations may be.
const revocationPeriod = time.Second

// revocations follows those that the forwarder holds. Each is signed by the
// issuer that it speaks for, so the forwarder can withhold one, but forge none.
type revocations struct {
	mu      sync.Mutex
	revoked cert.Revoked
	readAt  time.Time
	absent  bool // the forwarder is not one that has any
}

func (r *revocations) check(ctx context.Context, c *Client, chain cert.Trusted) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.absent && time.Since(r.readAt) >= revocationPeriod {
		if err := r.read(ctx, c); err != nil {
			return err
		}
	}
	return r.revoked.Check(chain)
}

func (r *revocations) read(ctx context.Context, c *Client) error {
	var held []control.Revocation
	err := c.Query(ctx, "revocations", &held)
	_, refused := errors.AsType[*CommandError](err)
	_, nacked := errors.AsType[*NackError](err)
	if r.readAt.IsZero() && err != nil && !refused && !nacked {
		return fmt.Errorf("cannot read the forwarder's revocations: %w", err)
	}
	// Later, what is known stands while the forwarder restarts.
	r.absent = r.readAt.IsZero() && err != nil
	r.readAt = time.Now()
	for _, entry := range held {
		r.add(entry.Wire)
	}
	return nil
}

func (r *revocations) add(wire []byte) {
	revocation, err := cert.ParseRevocation(wire)
	if err != nil {
		return
	}
	if _, known := r.revoked[revocation.ID()]; !known && revocation.Issuer.HasSigned(revocation.Signed()) {
		r.revoked[revocation.ID()] = struct{}{}
	}
}
