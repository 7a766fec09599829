package trust

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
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
	// Attempts alternate between CertificatePrefix and the certificate's own
	// name, which is what other forwarders and applications answer.
	fetchAttempts = 6
)

type fetchKey struct {
	from    face.ID
	locator string
}

// fetch asks the face that a check came on for a certificate, once for all the checks that need it.
func (s *Service) fetch(c plane.Exclusive, ck *check, locator ndn.Name) {
	if s.fetches == nil {
		s.fetches = map[fetchKey][]*check{}
	}
	key := fetchKey{ck.from, string(locator)}
	s.fetches[key] = append(s.fetches[key], ck)
	if len(s.fetches[key]) == 1 {
		s.ask(c, key, 0)
	}
}

func (s *Service) ask(c plane.Exclusive, key fetchKey, attempt int) {
	if attempt == fetchAttempts || c.Face(key.from) == nil {
		s.fetched(c, key, nil)
		return
	}
	locator, wrapped := ndn.Name(key.locator), attempt%2 == 0
	interest := ndn.Interest{Name: locator, CanBePrefix: true, Lifetime: fetchLifetime}
	if wrapped {
		interest = ndn.Interest{Lifetime: fetchLifetime,
			Name: ndn.MustName(CertificatePrefix).Join(cert.KeyNameOf(locator)).Append(ndn.Number(ndn.TypeGeneric, c.Rand().Uint64()))}
	}
	if wrapped && c.Face(key.from).Local {
		s.ask(c, key, attempt+1)
		return
	}
	err := s.openApp(c).Express(c, interest, nil, ndn.Headers{NextHopFaceID: uint64(key.from)}, func(c plane.Exclusive, reply *plane.Packet, err error) {
		if err == nil {
			if certificate := certificateIn(c, reply, wrapped); certificate != nil && certificate.KeyName().Equal(cert.KeyNameOf(locator)) {
				s.fetched(c, key, certificate)
				return
			}
		}
		s.ask(c, key, attempt+1)
	})
	if err != nil {
		s.fetched(c, key, nil)
	}
}

func certificateIn(c plane.Exclusive, reply *plane.Packet, wrapped bool) *cert.Certificate {
	wire := reply.Data.Content
	if !wrapped {
		// It is not checked yet, and a false one in the cache would hide the true one.
		wire = reply.Data.Wire
		c.CS().Remove(&reply.Name)
	}
	certificate, _ := cert.ParseCertificate(slices.Clone(wire))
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
		if certificate == nil || !s.reserve(ck.from, 0, len(certificate.Wire)) {
			s.finish(c, ck, cert.Validity{}, fmt.Errorf("%w: %s", cert.ErrUnavailable, ndn.Name(key.locator)))
			continue
		}
		ck.size += len(certificate.Wire)
		if err := ck.Extend(certificate, c.Wall()); err != nil {
			s.finish(c, ck, cert.Validity{}, err)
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
