package trust

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// Verdict is what is known of an announcement.
type Verdict uint8

// The verdicts.
const (
	Unknown Verdict = iota
	Accepted
	Rejected
)

// How long a rejection stands. It holds for one face only, since that face may
// have brought a false certificate for a true announcement.
const (
	rejectionPeriod   = 10 * time.Second
	unavailablePeriod = 500 * time.Millisecond
)

// Verdict returns what VerifyAnnouncement last found, if that still holds, and
// the announcement if it was accepted. It takes no lock and, unless trust has just narrowed, allocates nothing.
func (s *Service) Verdict(w plane.Worker, from face.ID, wire []byte) (*cert.Announcement, Verdict) {
	if a, found := s.accepted.get(wire); found && s.stillAccepts(a, w.Wall()) {
		return a, Accepted
	}
	if s.rejected.usage.Entries > 0 {
		key := rejectionKey(from, wire)
		if until, _ := s.rejected.get(key[:]); w.Now() < until {
			return nil, Rejected
		}
	}
	return nil, Unknown
}

func (s *Service) stillAccepts(a *cert.Announcement, now time.Time) bool {
	if a.Validity != nil && a.Lifetime(now) == 0 {
		return false
	}
	if s.reviews == 0 {
		return true
	}
	_, err := s.Snapshot().stands(a.Signer, now)
	return err == nil
}

// reviewVerdicts forgets, in steps, the announcements whose chains no longer stand. Meanwhile Verdict checks for itself.
func (s *Service) reviewVerdicts(c plane.Exclusive) {
	const perStep = 64
	s.reviews++
	plane.ForEach(c, s.accepted.values(), perStep, func(c plane.Exclusive, a *cert.Announcement) {
		if s.Stands(c, a.Signer) != nil {
			s.accepted.forget(a.Data.Wire)
		}
	}, func(plane.Exclusive) { s.reviews-- })
}

func rejectionKey(from face.ID, wire []byte) (key [sha256.Size + 4]byte) {
	digest := sha256.Sum256(wire)
	binary.BigEndian.PutUint32(key[copy(key[:], digest[:]):], from)
	return key
}

// VerifyAnnouncement is Verify for an announcement, and keeps the verdict. The
// announcement that done is given may be kept, but not changed; it is nil after an error.
func (s *Service) VerifyAnnouncement(w plane.Worker, from face.ID, wire []byte, done func(plane.Exclusive, *cert.Announcement, error)) bool {
	return s.submit(w, from, len(wire), func(ck *check) plane.Task {
		kept := slices.Clone(wire)
		return func(c plane.Exclusive) { s.checkAnnouncement(c, ck, kept, done) }
	})
}

func (s *Service) checkAnnouncement(c plane.Exclusive, ck *check, wire []byte, done func(plane.Exclusive, *cert.Announcement, error)) {
	a, verdict := s.Verdict(c, ck.from, wire)
	if verdict == Accepted {
		s.release(ck)
		done(c, a, nil)
		return
	}
	a, err := cert.ParseAnnouncement(wire)
	ck.network = true
	ck.done = func(c plane.Exclusive, signer cert.Trusted, err error) {
		if err != nil {
			s.reject(c, ck.from, wire, err)
			done(c, nil, err)
			return
		}
		a.Signer = signer
		if a.Validity != nil {
			a.Validity = new(signer.Period.Intersect(*a.Validity))
		} else if !s.settings.Any {
			a.Validity = &a.Signer.Period
		}
		s.accepted.put(wire, a, 2*len(wire))
		done(c, a, nil)
	}
	switch {
	case err != nil:
		s.fail(c, ck, fmt.Errorf("%w: %w", cert.ErrMalformed, err))
	case a.Lifetime(c.Wall()) == 0:
		s.fail(c, ck, fmt.Errorf("%w: the announcement of %s", cert.ErrExpired, a.Prefix))
	case s.settings.Any || s.settings.Network == nil:
		s.conclude(c, ck, cert.Trusted{Period: cert.Always()}, s.Require())
	default:
		ck.Chain = cert.Chain{Schema: s.settings.Network, Packet: a.Signed()}
		s.gather(c, ck)
	}
}

func (s *Service) reject(c plane.Exclusive, from face.ID, wire []byte, err error) {
	period, key := rejectionPeriod, rejectionKey(from, wire)
	if errors.Is(err, cert.ErrUnavailable) {
		period = unavailablePeriod
	}
	s.rejected.put(key[:], c.Now()+period, 0)
	s.rejection, s.rejectedAt = fmt.Sprintf("an announcement from face %d was rejected: %v", from, err), c.Now()
	if s.rejections.Allow(c.Now(), rejectionPeriod, 1) {
		c.Log().Warn("announcement rejected", zap.Uint32("face", from), zap.Error(err))
	}
}
