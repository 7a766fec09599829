package trust

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// Snapshot is whom a node trusts and what it signs with, at one moment. It never
// changes, so any goroutine may use it. Verifying is slow: do it away from the workers.
type Snapshot struct {
	settings Settings
	own      []*cert.Certificate
	revoked  cert.Revoked
}

// Snapshot returns the current one. Any goroutine may call it.
func (s *Service) Snapshot() *Snapshot { return s.snapshot.Load() }

func newSnapshot(settings Settings, revoked cert.Revoked) *Snapshot {
	own := slices.Clone(settings.Certificates)
	for _, key := range settings.Keys {
		own = append(own, key.Certificate)
	}
	return &Snapshot{settings, own, revoked}
}

// Any reports whether the node trusts anyone.
func (s *Snapshot) Any() bool { return s.settings.Any }

// Credentials returns the keys that are valid at a date and not revoked, in the order of the settings.
func (s *Snapshot) Credentials(now time.Time) (all []cert.Credential) {
	for _, key := range s.settings.Keys {
		if s.isUsable(key, now) {
			all = append(all, cert.Credential{Key: key, Chain: s.shortOfAnchor(s.claimedChain(key.Certificate, now))})
		}
	}
	return all
}

func (s *Snapshot) isUsable(key *cert.Key, now time.Time) bool {
	return key.Certificate.Includes(now) && (len(s.revoked) == 0 || s.revoked.Check(s.claimedChain(key.Certificate, now)) == nil)
}

// Scope is the prefix under which a certificate's key may sign: its identity, or every name for an anchor.
func (s *Snapshot) Scope(c *cert.Certificate) ndn.Name {
	if s.settings.Network != nil && s.settings.Network.IsAnchor(c.KeyName()) {
		return ndn.Name{}
	}
	return c.Identity()
}

// claimedChain follows one of the node's own certificates to its issuers, as far as the node has them.
func (s *Snapshot) claimedChain(c *cert.Certificate, now time.Time) cert.Trusted {
	if s.settings.Network == nil {
		return cert.Link(c, s.own, now)
	}
	return cert.Link(c, slices.Concat(s.settings.Network.Anchors(), s.own), now)
}

func (s *Snapshot) shortOfAnchor(chain cert.Trusted) []*cert.Certificate {
	all := chain.Certificates()
	for i := 1; i < len(all); i++ {
		if s.settings.Network != nil && s.settings.Network.IsAnchor(all[i].KeyName()) {
			return all[:i]
		}
	}
	return all
}

// VerifyChain checks a peer's certificate, which comes first, with its issuers:
// signatures, names, dates, anchors and revocations. The peer has yet to prove
// that it holds the key. A node that trusts anyone checks nothing.
func (s *Snapshot) VerifyChain(chain []*cert.Certificate, now time.Time) (cert.Trusted, error) {
	switch {
	case len(chain) == 0:
		return cert.Trusted{}, fmt.Errorf("%w: there is no certificate", cert.ErrUntrusted)
	case s.settings.Any:
		return cert.Trusted{Certificate: chain[0], Period: cert.Always()}, nil
	case s.settings.Network == nil:
		return cert.Trusted{}, ErrNoTrust
	}
	trusted, err := s.settings.Network.Certify(chain[0], slices.Concat(chain[1:], s.own), now)
	if err != nil {
		return cert.Trusted{}, err
	}
	return trusted, s.revoked.Check(trusted)
}

// stands returns the period in which a chain that was verified earlier holds, or why it does not hold now.
func (s *Snapshot) stands(chain cert.Trusted, now time.Time) (cert.Validity, error) {
	switch {
	case s.settings.Any:
		return cert.Always(), nil
	case s.settings.Network == nil:
		return cert.Validity{}, fmt.Errorf("%w: there are no anchors", cert.ErrUntrusted)
	}
	if err := s.revoked.Check(chain); err != nil {
		return cert.Validity{}, err
	}
	return s.settings.Network.Upholds(chain, now)
}

// Stands says why a chain that led to the network's anchors no longer holds, if
// it does not: its anchor is gone, or a certificate is revoked or out of its
// period. It checks no signature, so it is quick. Watchers hear when the period ends.
func (s *Service) Stands(c plane.Exclusive, chain cert.Trusted) error {
	period, err := s.Snapshot().stands(chain, c.Wall())
	if err == nil {
		s.relied = s.relied.Intersect(period)
	}
	return err
}

// Watch has a task run whenever trust may have narrowed: the settings were
// replaced, a revocation came, or the date left the period of a chain that was
// verified or that Stands passed. The task should ask Stands about all that it relies on.
func (s *Service) Watch(narrowed plane.Task) { s.watchers = append(s.watchers, narrowed) }

func (s *Service) narrowed(c plane.Exclusive) {
	s.relied = cert.Always()
	s.reviewVerdicts(c)
	for _, watcher := range s.watchers {
		watcher(c)
	}
}

// watchPeriod is how often the date is read. A timer set for the expiry would miss a step of the clock.
const watchPeriod = time.Second

func (s *Service) watchDate(c plane.Exclusive) {
	s.dateWatch.Stop()
	if !s.ServesCertificates() {
		return
	}
	s.dateWatch = c.After(watchPeriod, s.watchDate)
	if !s.relied.Includes(c.Wall()) {
		s.narrowed(c)
	}
	if c.Now() >= s.nextHealthCheck {
		s.logHealth(c)
	}
}
