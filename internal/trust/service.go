// Package trust is the engine's trust service. It fetches and checks certificates
// beside the workers, remembers verdicts, and signs for this forwarder.
package trust

import (
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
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
	Lifetime     time.Duration      // of the node's announcements; 0 for DefaultLifetime
	Revocations  []*cert.Revocation // whose signatures are checked
	Notes        []string           // what an operator should know of the files
	Files        map[string]string  // where certificates were read, by encoded name
}

// Covers reports whether one of the keys is for a name, whatever its dates.
func (s Settings) Covers(name ndn.Name) bool {
	snapshot := Snapshot{settings: s}
	return slices.ContainsFunc(s.Keys, func(key *cert.Key) bool { return name.HasPrefix(snapshot.Scope(key.Certificate)) })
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
	holders      quota.Quota // of held
	reviews      int         // of accepted, under way
	revocations  revocations
	spreader     spreader

	rejections, warnings clock.RateLimit          // of the log
	warned               map[string]time.Duration // when each problem was logged
	nextHealthCheck      time.Duration
	rejection            string // the latest
	rejectedAt           time.Duration
	watchers             []plane.Task
	relied               cert.Validity // in which every chain that was passed is valid
	dateWatch            *plane.Timer

	lock      sync.Mutex             // guards the rest
	admission quota.Quota            // of checks
	announced cache[ownAnnouncement] // by prefix
	throwaway *throwawayKey
}

// New returns a service. Call Start before using it.
func New(settings Settings) *Service {
	s := &Service{settings: settings, relied: cert.Always()}
	s.snapshot.Store(newSnapshot(settings, nil))
	s.revocations.set, s.spreader.readings = cert.Revoked{}, map[sender]*reading{}
	return s
}

// Start serves certificates, if the node can have any.
func (s *Service) Start(c plane.Exclusive) error {
	s.setLimits(c.Scale())
	c.Observe(s)
	return s.Configure(c, s.settings)
}

func (s *Service) setLimits(scale quota.Scale) {
	limit := func(entries, mebibytes int) table.Limit {
		return table.Limit{Entries: scale.Of(entries, 256), Bytes: scale.Of(mebibytes<<20, 256<<10)}
	}
	const sharing = "a cache: what is pushed out is worked out again"
	s.certificates.usage = table.Usage{Limit: limit(4096, 8), Sharing: sharing}
	s.accepted.usage = table.Usage{Limit: limit(16384, 32), Sharing: sharing}
	s.rejected.usage = table.Usage{Limit: limit(4096, 4), Sharing: sharing}
	s.announced.usage = table.Usage{Limit: limit(16384, 16), Sharing: sharing}
	s.admission.Limit = limit(2048, 8)
	s.holders.Limit.Entries = scale.Of(maxHeld, 32)
	s.spreader.quota.Limit.Entries = scale.Of(1024, 256)
	// A small host must know as many revoked keys as a large one, so these shrink less.
	s.revocations.quota.Limit = table.Limit{Entries: MaxRevocations, Bytes: scale.Of(8<<20, 1<<20)}
}

// Configure changes the settings, and forgets every verdict and announcement, but no revocation.
func (s *Service) Configure(c plane.Exclusive, settings Settings) error {
	s.stopServing(c)
	s.settings = settings
	s.publish()
	s.takeConfiguredRevocations(c)
	s.publish()
	s.own = s.Snapshot().own
	s.accepted.clear()
	s.rejected.clear()
	s.announced.clear()
	s.forgetReadings(func(*reading) bool { return true })
	s.logHealth(c)
	s.narrowed(c)
	s.watchDate(c)
	s.spread(c, rotationLead)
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
// If that face's owner's share of the queue is full, Verify counts a drop and returns
// false. Otherwise done is called once.
func (s *Service) Verify(w plane.Worker, from face.ID, packet cert.Signed, done func(plane.Exclusive, error)) bool {
	return s.VerifySigner(w, from, packet, func(c plane.Exclusive, _ cert.Trusted, err error) { done(c, err) })
}

// VerifySigner is Verify, and gives done the signer's chain, to ask Stands about later.
func (s *Service) VerifySigner(w plane.Worker, from face.ID, packet cert.Signed, done func(plane.Exclusive, cert.Trusted, error)) bool {
	return s.VerifyOffered(w, from, packet, nil, done)
}

// VerifyOffered is VerifySigner for a packet that came with certificates, which must not change afterwards.
func (s *Service) VerifyOffered(w plane.Worker, from face.ID, packet cert.Signed, offered []*cert.Certificate, done func(plane.Exclusive, cert.Trusted, error)) bool {
	if s.settings.Any || s.settings.Network == nil {
		return w.Post(func(c plane.Exclusive) { done(c, cert.Trusted{}, s.Require()) })
	}
	return s.verify(w, from, s.settings.Network, packet, offered, done)
}

// VerifyWith is Verify by another schema, such as an announcement's for application Data.
func (s *Service) VerifyWith(w plane.Worker, from face.ID, schema *cert.Schema, packet cert.Signed, done func(plane.Exclusive, error)) bool {
	return s.verify(w, from, schema, packet, nil, func(c plane.Exclusive, _ cert.Trusted, err error) { done(c, err) })
}

func (s *Service) verify(w plane.Worker, from face.ID, schema *cert.Schema, packet cert.Signed, offered []*cert.Certificate,
	done func(plane.Exclusive, cert.Trusted, error)) bool {
	size := packet.Size()
	for _, certificate := range offered {
		size += len(certificate.Wire)
	}
	return s.submit(w, from, size, func(ck *check) plane.Task {
		ck.Chain = cert.Chain{Schema: schema, Packet: packet.Clone()}
		ck.network, ck.offered, ck.done = schema == s.settings.Network, offered, done
		return func(c plane.Exclusive) { s.gather(c, ck) }
	})
}
