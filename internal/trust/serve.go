package trust

import (
	"errors"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// The bounds on requests that wait for a certificate.
const maxHeld, maxHeldPerFace, maxHeldSize = 256, 32, 2048

// heldRequest asks for a certificate that this node may be about to have: an
// announcement can travel on before its check here has ended.
type heldRequest struct {
	*plane.Packet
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
	sameFace := 0
	s.held = slices.DeleteFunc(s.held, func(r heldRequest) bool { return r.expires < c.Now() })
	for _, r := range s.held {
		if r.IncomingFaceID == p.IncomingFaceID {
			sameFace++
		}
	}
	if s.admission.total.Entries > 0 && len(s.held) < maxHeld && sameFace < maxHeldPerFace && len(p.Fragment) <= maxHeldSize {
		s.held = append(s.held, heldRequest{p, c.Now() + fetchLifetime})
	} else {
		s.refuse(c, p)
	}
}

// answerHeld is called whenever a check ends.
func (s *Service) answerHeld(c plane.Exclusive) {
	s.held = slices.DeleteFunc(s.held, func(r heldRequest) bool {
		if r.expires < c.Now() || s.answer(c, r.Packet) {
			return true
		}
		idle := s.admission.total.Entries == 0
		if idle {
			s.refuse(c, r.Packet)
		}
		return idle
	})
}

func (s *Service) refuse(c plane.Exclusive, p *plane.Packet) {
	s.app.Put(c, p.Interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute})
}

// answer serves the node's own certificates, and those that the network's anchors vouch for.
func (s *Service) answer(c plane.Exclusive, p *plane.Packet) bool {
	name, prefix := p.Interest.Name, ndn.MustName(CertificatePrefix)
	if !name.HasPrefix(prefix) {
		i := slices.IndexFunc(s.own, func(own *cert.Certificate) bool { return p.Interest.Matches(&own.Data) })
		return i >= 0 && s.reply(c, s.own[i].Wire)
	}
	keyName := name[len(prefix):].Prefix(-1)
	certificate := cert.FindCertificate(s.own, keyName, c.Wall())
	if certificate == nil && s.settings.Network != nil {
		certificate = s.knownCertificate(c, s.settings.Network, keyName).Certificate
	}
	if certificate == nil {
		return false
	}
	wire, err := (&ndn.Data{Name: name, Content: certificate.Wire}).Encode(nil)
	return err == nil && s.reply(c, wire)
}

func (s *Service) reply(c plane.Exclusive, data []byte) bool {
	s.counts.served++
	s.app.Put(c, data, ndn.Headers{NoCache: true})
	return true
}
