package trust

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// The bounds on requests that wait for a certificate.
const maxHeld, maxHeldSize = 256, 2048

// heldRequest asks for a certificate that this node may be about to have: an
// announcement can travel on before its check here has ended.
type heldRequest struct {
	*plane.Packet
	owner   quota.Owner
	expires time.Duration
}

// serve answers under CertificatePrefix, and under the names of the node's own certificates.
func (s *Service) serve(c plane.Exclusive) error {
	err := s.openApp(c).Serve(c, ndn.MustName(CertificatePrefix))
	for _, certificate := range s.own {
		err = errors.Join(err, s.app.Serve(c, certificate.KeyName()))
	}
	return err
}

func (s *Service) stopServing(c plane.Exclusive) {
	if s.app == nil {
		return
	}
	c.RIB().Remove(ndn.MustName(CertificatePrefix), s.app.Face.ID, table.OriginFIB)
	for _, certificate := range s.own {
		c.RIB().Remove(certificate.KeyName(), s.app.Face.ID, table.OriginFIB)
	}
}

func (s *Service) receive(c plane.Exclusive, p *plane.Packet) {
	if s.answer(c, p) {
		return
	}
	s.releaseHeld(func(r heldRequest) bool { return r.expires < c.Now() })
	from := c.Face(face.ID(p.IncomingFaceID))
	if from == nil || s.isIdle() || len(p.Fragment) > maxHeldSize || !s.holders.Admits(from.Owner, 0) {
		s.refuse(c, p)
		return
	}
	s.holders.Take(from.Owner, 0)
	s.held = append(s.held, heldRequest{p, from.Owner, c.Now() + fetchLifetime})
}

func (s *Service) isIdle() bool { return s.admission.Used().Entries == 0 }

func (s *Service) releaseHeld(ended func(heldRequest) bool) {
	s.held = slices.DeleteFunc(s.held, func(r heldRequest) bool {
		released := ended(r)
		if released {
			s.holders.Release(r.owner, 0)
		}
		return released
	})
}

// answerHeld is called whenever a check ends.
func (s *Service) answerHeld(c plane.Exclusive) {
	s.releaseHeld(func(r heldRequest) bool {
		if r.expires < c.Now() || s.answer(c, r.Packet) {
			return true
		}
		idle := s.isIdle()
		if idle {
			s.refuse(c, r.Packet)
		}
		return idle
	})
}

func (s *Service) refuse(c plane.Exclusive, p *plane.Packet) {
	s.app.Put(c, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute})
}

// answer serves the node's own certificates, those that the network's anchors vouch for, and its revocations.
func (s *Service) answer(c plane.Exclusive, p *plane.Packet) bool {
	name, prefix := p.Interest.Name, ndn.MustName(CertificatePrefix)
	if !name.HasPrefix(prefix) {
		i := slices.IndexFunc(s.own, func(own *cert.Certificate) bool { return p.Interest.Matches(&own.Data) })
		return i >= 0 && s.reply(c, s.own[i].Wire)
	}
	if name.Prefix(-2).Equal(pagePrefix()) {
		return s.replyWith(c, name, s.revocations.page(name))
	}
	keyName := name[len(prefix):].Prefix(-1)
	certificate := cert.FindCertificate(s.own, keyName, c.Wall())
	if certificate == nil && s.settings.Network != nil {
		// An anchor is of no use to those who trust it, but lets the others say what is wrong.
		certificate = cmp.Or(s.knownCertificate(c, s.settings.Network, keyName).Certificate, cert.FindCertificate(s.settings.Network.Anchors(), keyName, c.Wall()))
	}
	return certificate != nil && s.replyWith(c, name, certificate.Wire)
}

func (s *Service) replyWith(c plane.Exclusive, name ndn.Name, content []byte) bool {
	wire, err := (&ndn.Data{Name: name, Content: content}).Encode(nil)
	return err == nil && s.reply(c, wire)
}

func (s *Service) reply(c plane.Exclusive, data []byte) bool {
	s.counts.served++
	s.app.Put(c, data, ndn.Headers{NoCache: true})
	return true
}
