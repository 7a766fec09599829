package client

import (
	"context"

	"ndnfwd/internal/ndn/control"
)

// Trust is a forwarder's certificates, the keys that it knows to be revoked, and its warnings about them.
//
// Its fields:
//
//	Certificates  []Certificate  those in the configuration
//	Revoked       []Name     the names of revoked keys
//	Warnings      []string       Warnings are sentences on what needs attention: certificates, routers' names and refused prefixes.
type Trust = control.Trust

// CertificateStatus is the state of a certificate in a forwarder's configuration.
//
// Its fields:
//
//	Name      Name   the certificate's own
//	Role      string     anchor, signer or certificate: the key under trust that lists it
//	File      string     where it was read
//	NotAfter  time.Time  the end of its validity
//	State     string     valid, expiring, expired, not_yet_valid or revoked
//	Problem   string     Problem is a sentence that names the certificate, what is wrong and the command that mends it. It is empty for a valid one.
type CertificateStatus = control.Certificate

// Trust asks fwd for the state of its certificates.
func (c *Client) Trust(ctx context.Context) (state Trust, err error) {
	err = c.Query(ctx, "trust", &state)
	return state, err
}
