package client

import (
	"context"

	"ndnfwd/internal/ndn/control"
)

// Trust is a forwarder's certificates, the keys that it knows to be revoked, and its warnings about them.
type Trust = control.Trust

// CertificateStatus is the state of a certificate in a forwarder's configuration.
type CertificateStatus = control.Certificate

// Trust asks fwd for the state of its certificates.
func (c *Client) Trust(ctx context.Context) (state Trust, err error) {
	err = c.Query(ctx, "trust", &state)
	return state, err
}
