// Package trust is the engine's trust service. It fetches and checks certificates
// beside the workers, remembers verdicts, and signs for this forwarder.
package trust

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// ErrNoTrust refuses a feature that needs to know whom to believe.
var ErrNoTrust = errors.New("this needs to know whom to trust: list certificates under trust.anchors in the configuration " +
	"(see fwd cert), or accept every neighbour with --trust-any (trust.any)")

// Settings say whom a node trusts and what it signs with.
type Settings struct {
	Any          bool         // believe every announcement and update, and sign without a certificate if need be
	Network      *cert.Schema // whom to believe otherwise
	Keys         []*cert.Key
	Certificates []*cert.Certificate // others to use and serve, such as those between Keys and an anchor
	Schemas      []PrefixSchema
	Lifetime     time.Duration     // of the node's announcements; 0 for DefaultLifetime
	Files        map[string]string // where certificates were read, by encoded name
}

// PrefixSchema is the schema that the node's announcements at or under a prefix carry.
type PrefixSchema struct {
	Prefix ndn.Name
	Schema *cert.Schema
}

// DefaultLifetime is how long an announcement lasts.
const DefaultLifetime = time.Hour

// Service signs and verifies for one node. Its methods that take a plane.Worker
// may be called by any worker; callbacks run later, on the control plane.
type Service struct {
	settings Settings
	own      []*cert.Certificate // of the settings
	snapshot atomic.Pointer[Snapshot]
	app      *plane.App // nil until certificates are served or fetched

	// Only the control plane changes these, so workers read them with no lock.
	certificates cache[cert.Trusted]       // by schema and key name
	accepted     cache[*cert.Announcement] // by wire
	rejected     cache[time.Duration]      // until when, by face and the wire's digest
	queue        queue
	fetches      map[fetchKey][]*check
	held         []heldRequest
	counts       counts
	quietUntil   time.Duration // no rejection is logged before
	rejection    string        // the latest
	rejectedAt   time.Duration
	watchers     []plane.Task
	relied       cert.Validity // in which every chain that was passed is valid
	dateWatch    *plane.Timer

	lock      sync.Mutex // guards the rest
	admission admission
	announced cache[ownAnnouncement] // by prefix
	throwaway *throwawayKey
}

// New returns a service. Call Start before using it.
func New(settings Settings) *Service {
	s := &Service{settings: settings, relied: cert.Always()}
	s.snapshot.Store(newSnapshot(settings, nil))
	s.certificates.usage.Limit = table.Limit{Entries: 4096, Bytes: 8 << 20}
	s.accepted.usage.Limit = table.Limit{Entries: 16384, Bytes: 32 << 20}
	s.rejected.usage.Limit = table.Limit{Entries: 4096, Bytes: 4 << 20}
	s.announced.usage.Limit = table.Limit{Entries: 16384, Bytes: 16 << 20}
	s.admission.total.Limit = table.Limit{Entries: 2048, Bytes: 8 << 20}
	return s
}

// Start serves certificates, if the node can have any.
func (s *Service) Start(c plane.Exclusive) error {
	c.Observe(s)
	return s.Configure(c, s.settings)
}

// Configure changes the settings, and forgets every verdict and announcement.
func (s *Service) Configure(c plane.Exclusive, settings Settings) error {
	s.stopServing(c)
	s.snapshot.Store(newSnapshot(settings, s.Snapshot().revoked))
	s.settings, s.own = settings, s.Snapshot().own
	for _, key := range settings.Keys {
		if err := key.Certificate.Require(key.Certificate.Name, c.Wall()); err != nil {
			c.Log().Warn("a key under trust.signers cannot be used now", zap.Error(err))
		}
	}
	s.accepted.clear()
	s.rejected.clear()
	s.announced.clear()
	s.narrowed(c)
	s.watchDate(c)
	if !s.ServesCertificates() {
		return nil
	}
	return s.serve(c)
}

// ServesCertificates reports whether the node answers under CertificatePrefix.
func (s *Service) ServesCertificates() bool { return s.settings.Network != nil || len(s.own) > 0 }

// Require returns ErrNoTrust unless the node has anchors or trusts anyone.
func (s *Service) Require() error {
	if !s.settings.Any && s.settings.Network == nil {
		return ErrNoTrust
	}
	return nil
}

// Any reports whether the node trusts anyone, so that Verify would check nothing.
func (s *Service) Any() bool { return s.settings.Any }

// Verify checks a packet against the network's anchors: signature, chain,
// validity periods, and that the key may sign packet.Name. Missing certificates
// are fetched from the face that it came on. The packet is copied.
//
// If that face's share of the queue is full, Verify counts a drop and returns
// false. Otherwise done is called once.
func (s *Service) Verify(w plane.Worker, from face.ID, packet cert.Signed, done func(plane.Exclusive, error)) bool {
	return s.VerifySigner(w, from, packet, func(c plane.Exclusive, _ cert.Trusted, err error) { done(c, err) })
}

// VerifySigner is Verify, and gives done the signer's chain, to ask Stands about later.
func (s *Service) VerifySigner(w plane.Worker, from face.ID, packet cert.Signed, done func(plane.Exclusive, cert.Trusted, error)) bool {
	if s.settings.Any || s.settings.Network == nil {
		return w.Post(func(c plane.Exclusive) { done(c, cert.Trusted{}, s.Require()) })
	}
	return s.verify(w, from, s.settings.Network, packet, done)
}

// VerifyWith is Verify by another schema, such as an announcement's for application Data.
func (s *Service) VerifyWith(w plane.Worker, from face.ID, schema *cert.Schema, packet cert.Signed, done func(plane.Exclusive, error)) bool {
	return s.verify(w, from, schema, packet, func(c plane.Exclusive, _ cert.Trusted, err error) { done(c, err) })
}

func (s *Service) verify(w plane.Worker, from face.ID, schema *cert.Schema, packet cert.Signed, done func(plane.Exclusive, cert.Trusted, error)) bool {
	return s.submit(w, from, packet.Size(), func() plane.Task {
		ck := &check{Chain: cert.Chain{Schema: schema, Packet: packet.Clone()}, from: from, size: packet.Size(),
			network: schema == s.settings.Network, done: done}
		return func(c plane.Exclusive) { s.gather(c, ck) }
	})
}
