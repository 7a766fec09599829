package trust

import (
	"errors"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// outcome is how a check ended.
type outcome struct {
	label string
	err   error
}

const outcomeCount = 8

func outcomes() [outcomeCount]outcome {
	return [...]outcome{{"valid", nil}, {"bad_signature", cert.ErrSignature}, {"expired", cert.ErrExpired}, {"not_allowed", cert.ErrNotAllowed},
		{"revoked", cert.ErrRevoked}, {"untrusted", cert.ErrUntrusted}, {"no_certificate", cert.ErrUnavailable}, {"malformed", cert.ErrMalformed}}
}

type counts struct {
	checks          [outcomeCount]uint64
	fetched, served uint64
}

func (n *counts) add(err error) {
	for i, o := range outcomes() {
		if errors.Is(err, o.err) {
			n.checks[i]++
		}
	}
}

// Report implements plane.Reporter.
func (s *Service) Report(c plane.Exclusive, r *plane.Report) {
	r.Table("certificates", s.certificates.usage)
	r.Table("accepted_announcements", s.accepted.usage)
	r.Table("rejected_announcements", s.rejected.usage)
	r.Table("own_announcements", s.announced.usage)
	r.Table("verify_queue", table.UsageOf(&s.admission))
	r.Table("revocations", table.UsageOf(&s.revocations.quota))
	r.Table("revocation_readings", table.UsageOf(&s.spreader.quota))
	for i, o := range outcomes() {
		r.Add("trust_checks_total", "Signed packets that were checked, by result.", float64(s.counts.checks[i]), "result", o.label)
	}
	r.Add("trust_certificates_fetched_total", "Certificates that were fetched from neighbours.", float64(s.counts.fetched))
	r.Add("trust_certificates_served_total", "Certificates that were served.", float64(s.counts.served))
	for _, row := range s.Snapshot().Certificates(c.Wall()) {
		r.Add("trust_certificates", "The certificates in the configuration, by state.", 1, "role", row.Role, "state", row.State, "identity", row.Name.Prefix(-4).String())
	}
	if len(s.settings.Keys) > 0 {
		expiry := cert.Always()
		for _, key := range s.settings.Keys {
			expiry = expiry.Intersect(key.Certificate.Validity)
		}
		r.Add("trust_signer_expiry_timestamp_seconds", "When the first of the node's own certificates expires.", float64(expiry.NotAfter.Unix()))
	}
}
