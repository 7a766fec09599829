package trust

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// A certificate is expiring in the last third of its period, within these bounds.
const minNotice, maxNotice = 3 * 24 * time.Hour, 30 * 24 * time.Hour

// Certificates describes the node's signers, its other certificates and its anchors at a date. It checks no signature.
func (s *Snapshot) Certificates(now time.Time) []control.Certificate {
	all := []control.Certificate{}
	for _, key := range s.settings.Keys {
		all = append(all, s.describe("signer", key.Certificate, now))
	}
	for _, c := range s.settings.Certificates {
		all = append(all, s.describe("certificate", c, now))
	}
	if s.settings.Network != nil {
		for _, c := range s.settings.Network.Anchors() {
			all = append(all, s.describe("anchor", c, now))
		}
	}
	return all
}

func (s *Snapshot) describe(role string, c *cert.Certificate, now time.Time) control.Certificate {
	row := control.Certificate{Name: c.Name, Role: role, File: s.settings.Files[string(c.Name)], NotAfter: c.NotAfter}
	file := cmp.Or(row.File, "FILE")
	issuer := "AUTHORITY.key"
	_, issuerKey, _ := c.Signed().Locator()
	if len(issuerKey.Prefix(-2)) > 0 {
		issuer = strings.ReplaceAll(issuerKey.Prefix(-2).String()[1:], "/", "-") + ".key" // as fwd cert names it
	}
	renew := fmt.Sprintf("renew it with fwd cert issue --request %s --authority %s --out %[1]s --force, and reload", file, issuer)
	left, notice := c.NotAfter.Sub(now), min(max(c.NotAfter.Sub(c.NotBefore)/3, minNotice), maxNotice)
	chain := s.claimedChain(c, now)

	var problem string
	switch {
	case s.revoked.Check(chain) != nil:
		row.State, problem = control.CertificateRevoked, "is revoked, or its issuer is; get a new key with fwd cert issue or fwd cert enroll"
	case left < 0:
		row.State, problem = control.CertificateExpired, fmt.Sprintf("expired at %s; %s", c.NotAfter.Format(time.RFC3339), renew)
	case now.Before(c.NotBefore):
		row.State, problem = control.CertificateEarly, fmt.Sprintf("is not valid before %s; check this host's clock", c.NotBefore.Format(time.RFC3339))
	case left < notice:
		row.State, problem = control.CertificateExpiring, fmt.Sprintf("expires at %s; %s", c.NotAfter.Format(time.RFC3339), renew)
	default:
		row.State = control.CertificateValid
		return row
	}
	row.Problem = fmt.Sprintf("the certificate of %s (%s) %s", c.Identity(), cmp.Or(row.File, role), problem)
	return row
}

// Problems returns a sentence for each certificate that needs attention, and the notes on the settings.
func (s *Snapshot) Problems(now time.Time) (all []string) {
	for _, row := range s.Certificates(now) {
		if row.Problem != "" {
			all = append(all, row.Problem)
		}
	}
	return append(all, s.settings.Notes...)
}

// Inspect returns the Problems of a node that would start with these settings.
func Inspect(settings Settings, now time.Time) []string {
	revoked := cert.Revoked{}
	for _, r := range settings.Revocations {
		revoked[r.ID()] = struct{}{}
	}
	return newSnapshot(settings, revoked).Problems(now)
}

// Warnings returns the node's Problems, and a sentence for an announcement that was rejected in the last minute.
func (s *Service) Warnings(c plane.Exclusive) []string {
	all := s.Snapshot().Problems(c.Wall())
	if s.rejection != "" && c.Now()-s.rejectedAt < time.Minute {
		all = append(all, s.rejection)
	}
	return all
}

// healthPeriod is how often the node looks at its own certificates, and reminderPeriod how often it repeats a warning.
const healthPeriod, reminderPeriod = 5 * time.Second, 24 * time.Hour

// logHealth warns of each certificate whose state has changed for the worse.
func (s *Service) logHealth(c plane.Exclusive) {
	s.nextHealthCheck = c.Now() + healthPeriod
	warned := map[string]time.Duration{}
	for _, problem := range s.Snapshot().Problems(c.Wall()) {
		at, found := s.warned[problem]
		if !found || c.Now()-at >= reminderPeriod {
			at = c.Now()
			c.Log().Warn(problem)
		}
		warned[problem] = at
	}
	s.warned = warned
}
