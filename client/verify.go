package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
)

// Why a Verifier refuses Data. Its errors wrap one of these.
var (
	ErrSignature  = cert.ErrSignature  // the Data or a certificate was altered or forged
	ErrExpired    = cert.ErrExpired    // a certificate of the chain is not valid now
	ErrRevoked    = cert.ErrRevoked    // or is revoked, as the forwarder has heard
	ErrNotAllowed = cert.ErrNotAllowed // the key may not sign that name
	ErrUntrusted  = cert.ErrUntrusted  // the chain does not end at an anchor
	// ErrNoCertificate proves nothing about the Data: a later check may succeed.
	ErrNoCertificate = cert.ErrUnavailable
)

const (
	// maxForgeries is how often a name is asked for again after its Data was reported as bogus.
	maxForgeries = 3
	// maxKnownKeys bounds a Verifier's memory of certificates.
	maxKnownKeys        = 1024
	certificateAttempts = 4
	certificateLifetime = 2 * time.Second
)

// TrustRule lets the keys whose identities match the pattern Signer sign the names
// that match the pattern Name, as a rule under trust.schemas in fwd's configuration does.
type TrustRule struct{ Name, Signer string }

// VerifierOptions say whom a Verifier trusts.
type VerifierOptions struct {
	// Anchors are the files of the authorities' certificates. One at least is needed.
	Anchors []string
	// With no Rules, an anchor may sign any name, and any other key the names under its identity.
	Rules []TrustRule
}

// Verifier accepts Data whose key chains to an anchor and may sign its name, by the
// forwarder's own rules. It fetches the certificates between, and is safe for concurrent use.
type Verifier struct {
	client      *Client
	schema      *cert.Schema
	revocations revocations

	mu    sync.Mutex
	known map[string]cert.Trusted // by key name
}

// NewVerifier returns a verifier that fetches certificates through the client.
func (c *Client) NewVerifier(options VerifierOptions) (*Verifier, error) {
	anchors := make([]*cert.Certificate, len(options.Anchors))
	for i, path := range options.Anchors {
		anchor, err := cert.ReadCertificate(path)
		if err != nil {
			return nil, err
		}
		anchors[i] = anchor
	}
	rules := make([]cert.Rule, len(options.Rules))
	for i, rule := range options.Rules {
		if err := errors.Join(rules[i].Name.UnmarshalText([]byte(rule.Name)), rules[i].Signer.UnmarshalText([]byte(rule.Signer))); err != nil {
			return nil, fmt.Errorf("rule %d: %w", i+1, err)
		}
	}
	schema, err := cert.NewSchema(anchors, rules)
	if err != nil {
		return nil, err
	}
	return &Verifier{client: c, schema: schema, revocations: revocations{revoked: cert.Revoked{}}, known: map[string]cert.Trusted{}}, nil
}

// Verify checks one packet. It may wait for the network, so do not call it from a handler or callback.
func (v *Verifier) Verify(ctx context.Context, data *Data) error {
	chain := cert.Chain{Schema: v.schema, Packet: cert.SignedData(data)}
	for {
		now := time.Now()
		locator, keyName, err := chain.Next(now)
		if err != nil {
			return err
		}
		if chain.Root.Certificate == nil {
			chain.Root = v.recall(keyName, now)
		}
		if chain.Root.Certificate != nil {
			passed, signer, err := chain.Verify()
			v.remember(passed)
			if err != nil {
				return err
			}
			return v.revocations.check(ctx, v.client, signer)
		}
		issuer, err := v.fetchCertificate(ctx, locator, keyName, data.Name)
		if err != nil {
			return err
		}
		if err := chain.Extend(issuer, now); err != nil {
			return err
		}
	}
}

func (v *Verifier) recall(keyName Name, now time.Time) cert.Trusted {
	v.mu.Lock()
	defer v.mu.Unlock()
	if known, found := v.known[string(keyName)]; found && known.Period.Includes(now) {
		return known
	}
	return cert.Trusted{}
}

func (v *Verifier) remember(passed []cert.Trusted) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(v.known)+len(passed) > maxKnownKeys {
		clear(v.known)
	}
	for _, certificate := range passed {
		v.known[string(certificate.KeyName())] = certificate
	}
}

// fetchCertificate asks by the certificate's own route and by the Data's in turn,
// since a route to a producer's files need not cover its key.
func (v *Verifier) fetchCertificate(ctx context.Context, locator, keyName, dataName Name) (*cert.Certificate, error) {
	var failure error
	for attempt := range certificateAttempts {
		interest := Interest{Name: locator, CanBePrefix: true, Lifetime: certificateLifetime << (attempt / 2)}
		if attempt%2 == 1 {
			interest.ForwardingHint = ndn.TLV(ndn.TypeName, dataName)
		}
		reply, err := v.client.Express(ctx, interest)
		if err != nil {
			failure = err
			continue
		}
		certificate, err := cert.ParseCertificate(reply.Wire)
		if err == nil && certificate.KeyName().Equal(keyName) {
			return certificate, nil
		}
		failure = fmt.Errorf("%v is not that key's certificate", reply.Name)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("%w: %v (%s); its producer must serve it, as fwd put --key does", ErrNoCertificate, locator, failure.Error())
}

// Express is Client.Express for Data that passes Verify. Under self-learning it
// reports bogus Data, so that the source is shut out, and asks again.
func (v *Verifier) Express(ctx context.Context, interest Interest) (*Reply, error) {
	return v.untilGenuine(ctx, v.Verify, func() (*Reply, error) {
		reply, err := v.client.Express(ctx, interest)
		interest = withNewNonce(interest) // with the old one, it would be taken for a loop
		return reply, err
	})
}

func withNewNonce(interest Interest) Interest {
	if interest.Wire == nil {
		interest.Nonce, interest.HasNonce = 0, false
	} else if interest.Decode(slices.Clone(interest.Wire)) == nil && interest.HasNonce {
		interest.SetNonce(randomNonce()) // no signature covers it
	}
	return interest
}

// untilGenuine asks until an answer passes, or cannot be dislodged. The verifier may be nil.
func (v *Verifier) untilGenuine(ctx context.Context, verify func(context.Context, *Data) error, ask func() (*Reply, error)) (*Reply, error) {
	for forgeries := 0; ; forgeries++ {
		reply, err := ask()
		if err != nil {
			return nil, err
		}
		refusal := verify(ctx, &reply.Data)
		if refusal == nil {
			return reply, nil
		}
		if forgeries == maxForgeries || !v.dislodge(ctx, &reply.Data, refusal) {
			return nil, fmt.Errorf("%v: %w", reply.Name, refusal)
		}
	}
}

// dislodge reports refused Data to the forwarder, and returns whether asking again may bring other Data.
func (v *Verifier) dislodge(ctx context.Context, data *Data, refusal error) bool {
	const attempts, pause = 5, 250 * time.Millisecond
	if v == nil || errors.Is(refusal, ErrExpired) || errors.Is(refusal, ErrRevoked) {
		return false
	}
	for range attempts {
		outcome, err := v.client.ReportBogus(ctx, data.Name)
		if refused, ok := errors.AsType[*CommandError](err); !ok || refused.Code != control.StatusUnavailable {
			// An earlier report may have purged this packet already, and the one found now is valid.
			return err == nil && outcome.Verdict != ReportUnverifiable
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return false
		}
	}
	return false
}
