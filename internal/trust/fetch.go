package trust

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// CertificatePrefix is where a neighbour asks for a certificate, before any route exists:
//
//	/localhop/fwd/certificate/<key name>/<random>
//
// The reply's content is the certificate. The random component keeps one
// neighbour's answer from standing in for another's.
const CertificatePrefix = "/localhop/fwd/certificate"

const (
	retryPeriod   = 100 * time.Millisecond
	fetchLifetime = 500 * time.Millisecond
	// Rounds of asking go on for this long, whether they meet silence or Nacks.
	fetchPatience = 3 * time.Second
)

type fetchKey struct {
	from    face.ID
	locator string
}

// fetch asks for a certificate, once for all the checks that need it.
func (s *Service) fetch(c plane.Exclusive, ck *check, locator ndn.Name) {
	if s.fetches == nil {
		s.fetches = map[fetchKey][]*check{}
	}
	key := fetchKey{ck.from, string(locator)}
	s.fetches[key] = append(s.fetches[key], ck)
	if len(s.fetches[key]) == 1 {
		s.askNeighbor(c, fetchRound{fetchKey: key, began: c.Now(), giveUp: c.Now() + fetchPatience})
	}
}

// fetchRound is one round of asking: first the face that the check came on, under
// CertificatePrefix, and then by the certificate's own name, which is what other
// forwarders, applications and repositories answer.
type fetchRound struct {
	fetchKey
	number        int
	began, giveUp time.Duration
}

func (s *Service) askNeighbor(c plane.Exclusive, round fetchRound) {
	if from := c.Face(round.from); from == nil || from.Local {
		s.askByName(c, round)
		return
	}
	name := ndn.MustName(CertificatePrefix).Join(cert.KeyNameOf(ndn.Name(round.locator))).Append(ndn.Number(ndn.TypeGeneric, c.Rand().Uint64()))
	s.ask(c, round, ndn.Interest{Name: name, Lifetime: fetchLifetime}, s.askByName)
}

// askByName asks along the name's route, if it has one, and at the face that the check came on. One answer serves both.
func (s *Service) askByName(c plane.Exclusive, round fetchRound) {
	name := ndn.Name(round.locator)
	interest := ndn.Interest{Name: name, CanBePrefix: true, Lifetime: fetchLifetime << min(round.number, 2)}
	leadsElsewhere := func(hop table.NextHop) bool { return hop.Face != round.from && c.Face(hop.Face).Up() }
	// Anyone can choose a key's name, and must not reach this host's management with it.
	if !name.IsLocalhost() && !name.IsLocalhop() && slices.ContainsFunc(c.Lookup(c.HashKey().Hashed(name)), leadsElsewhere) {
		_ = s.openApp(c).Express(c, interest, nil, ndn.Headers{}, func(plane.Exclusive, *plane.Packet, error) {}) // ask meets the same error
	}
	s.ask(c, round, interest, s.nextRound)
}

// nextRound waits first, if Nacks have cut this one short.
func (s *Service) nextRound(c plane.Exclusive, round fetchRound) {
	if c.Now() >= round.giveUp {
		s.fetched(c, round.fetchKey, nil)
		return
	}
	pause := round.began + retryPeriod<<min(round.number, 3) - c.Now()
	c.After(max(pause, 0), func(c plane.Exclusive) {
		round.number, round.began = round.number+1, c.Now()
		s.askNeighbor(c, round)
	})
}

// ask sends an Interest to the face that the check came on, and goes on to otherwise unless the certificate comes.
func (s *Service) ask(c plane.Exclusive, round fetchRound, interest ndn.Interest, otherwise func(plane.Exclusive, fetchRound)) {
	if c.Face(round.from) == nil {
		s.fetched(c, round.fetchKey, nil)
		return
	}
	keyName, wrapped := cert.KeyNameOf(ndn.Name(round.locator)), !interest.CanBePrefix
	err := s.openApp(c).Express(c, interest, nil, ndn.Headers{NextHopFaceID: uint64(round.from)}, func(c plane.Exclusive, reply *plane.Packet, err error) {
		if err == nil {
			if certificate := certificateIn(c, reply, wrapped); certificate != nil && certificate.KeyName().Equal(keyName) {
				s.fetched(c, round.fetchKey, certificate)
				return
			}
		}
		otherwise(c, round)
	})
	if err != nil {
		s.fetched(c, round.fetchKey, nil)
	}
}

func certificateIn(c plane.Exclusive, reply *plane.Packet, wrapped bool) *cert.Certificate {
	wire := reply.Data.Content
	if !wrapped {
		// It is not checked yet, and a false one in the cache would hide the true one.
		wire = reply.Data.Wire
		c.CS().Remove(&reply.Name)
	}
	certificate, _ := cert.ParseLeniently(slices.Clone(wire)) // Chain.Extend judges the key's size
	return certificate
}

// fetched lets the checks that waited go on, or fails them if the certificate is nil.
func (s *Service) fetched(c plane.Exclusive, key fetchKey, certificate *cert.Certificate) {
	waiting := s.fetches[key]
	delete(s.fetches, key)
	if certificate != nil {
		s.counts.fetched++
	}
	for _, ck := range waiting {
		if certificate == nil || !s.grow(ck, len(certificate.Wire)) {
			s.fail(c, ck, fmt.Errorf("%w: %s", cert.ErrUnavailable, ndn.Name(key.locator)))
			continue
		}
		ck.size += len(certificate.Wire)
		if err := ck.Extend(certificate, c.Wall()); err != nil {
			s.fail(c, ck, err)
		} else {
			s.gather(c, ck)
		}
	}
}

func (s *Service) openApp(c plane.Exclusive) *plane.App {
	if s.app == nil {
		s.app = plane.OpenApp(c, "trust", 0)
		s.app.OnInterest = s.receive
	}
	return s.app
}
