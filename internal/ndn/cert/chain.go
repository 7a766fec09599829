package cert

import (
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

// maxChain is the most certificates between a packet and an anchor.
const maxChain = 8

// Trusted is a certificate that is known to lead to an anchor.
type Trusted struct {
	*Certificate
	Period Validity // in which its whole chain is valid
	Issuer *Trusted // nil for the anchor
}

func (t Trusted) issued(c *Certificate) Trusted {
	return Trusted{c, t.Period.Intersect(c.Validity), &t}
}

// Certificates returns the chain, from this certificate to the anchor.
func (t Trusted) Certificates() (all []*Certificate) {
	for link := &t; link != nil && link.Certificate != nil; link = link.Issuer {
		all = append(all, link.Certificate)
	}
	return all
}

// Link chains a certificate to its issuers among others by name alone, as far as
// they are there. It checks nothing, so it is for a node's own certificates.
func Link(c *Certificate, others []*Certificate, now time.Time) Trusted {
	var below []*Certificate
	for len(below) < maxChain {
		_, keyName, _ := c.Signed().Locator()
		issuer := FindCertificate(others, keyName, now)
		if issuer == nil || keyName.Equal(c.KeyName()) {
			break
		}
		below, c = append(below, c), issuer
	}
	chain := Trusted{Certificate: c, Period: c.Validity}
	for _, next := range slices.Backward(below) {
		chain = chain.issued(next)
	}
	return chain
}

// Chain leads from a packet, through certificates that are not yet checked, to
// a trusted one. Names and dates are checked as it grows, and the signatures,
// which are slow, only once it is whole.
type Chain struct {
	Schema *Schema
	Packet Signed
	links  []*Certificate // the packet's signer first
	Root   Trusted
}

func (ch *Chain) last() Signed {
	if len(ch.links) == 0 {
		return ch.Packet
	}
	return ch.links[len(ch.links)-1].Signed()
}

// Next returns the key that signed the chain's end, if that key may do so. If
// it is an anchor's, the chain is whole.
func (ch *Chain) Next(now time.Time) (locator, keyName ndn.Name, err error) {
	last := ch.last()
	locator, keyName, err = last.Locator()
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %s names no key", err, last.Name)
	}
	if anchor := FindCertificate(ch.Schema.anchors, keyName, now); anchor != nil {
		ch.Root, err = Trusted{Certificate: anchor, Period: anchor.Validity}, anchor.Require(anchor.Name, now)
	} else if len(ch.links) == maxChain || slices.ContainsFunc(ch.links, func(c *Certificate) bool { return c.KeyName().Equal(keyName) }) {
		return nil, nil, fmt.Errorf("%w: it ends at %s, an authority that is not among the trust anchors", ErrUntrusted, keyName)
	}
	if !ch.Schema.allows(last.Name, keyName) {
		err = fmt.Errorf("%w: %s signed %s", ErrNotAllowed, keyName, last.Name)
		if len(ch.Schema.rules) == 0 && last.Name.At(-4).Equal(ndn.Generic("KEY")) {
			err = fmt.Errorf("the certificate of %s comes from %s, an authority that is not among the trust anchors, so %w",
				last.Name.Prefix(-4), keyName.Prefix(-2), ErrNotAllowed)
		} else if len(ch.Schema.rules) == 0 {
			err = fmt.Errorf("%w, but is neither a trust anchor nor for a prefix of that", err)
		}
	}
	if err == nil {
		err = ch.Schema.checkStrictly(last, keyName)
	}
	return locator, keyName, err
}

func (ch *Chain) Extend(issuer *Certificate, now time.Time) error {
	if err := checkSize(issuer.PublicKey, minRSABits, maxRSABits); err != nil && ch.Schema.judge == nil {
		return fmt.Errorf("%w: %s: %w", ErrUntrusted, issuer.Name, err)
	}
	ch.links = append(ch.links, issuer)
	return issuer.Require(issuer.Name, now)
}

// Verify checks a whole chain's signatures from the root down. It returns the
// certificates that passed, and the packet's signer.
func (ch *Chain) Verify() (passed []Trusted, signer Trusted, err error) {
	signer = ch.Root
	for _, certificate := range slices.Backward(ch.links) {
		if !signer.HasSigned(certificate.Signed()) {
			return passed, Trusted{}, fmt.Errorf("%w on %s", ErrSignature, certificate.Name)
		}
		signer = signer.issued(certificate)
		passed = append(passed, signer)
	}
	if !signer.HasSigned(ch.Packet) {
		return passed, Trusted{}, fmt.Errorf("%w on %s", ErrSignature, ch.Packet.Name)
	}
	return passed, signer, nil
}

// Verify checks a packet at once, with no certificates but the anchors and those given.
func (s *Schema) Verify(packet Signed, certificates []*Certificate, now time.Time) error {
	_, err := s.SignerOf(packet, certificates, now)
	return err
}

// SignerOf is Verify, and returns the signer's chain.
func (s *Schema) SignerOf(packet Signed, certificates []*Certificate, now time.Time) (Trusted, error) {
	ch := Chain{Schema: s, Packet: packet}
	for {
		_, keyName, err := ch.Next(now)
		if err != nil {
			return Trusted{}, err
		}
		if ch.Root.Certificate != nil {
			_, signer, err := ch.Verify()
			return signer, err
		}
		issuer := FindCertificate(certificates, keyName, now)
		if issuer == nil {
			return Trusted{}, fmt.Errorf("%w: there is no certificate for %s", ErrUntrusted, keyName)
		}
		if err := ch.Extend(issuer, now); err != nil {
			return Trusted{}, err
		}
	}
}

// VerifySigner checks that a certificate's key may sign a name.
func (s *Schema) VerifySigner(signer *Certificate, name ndn.Name, certificates []*Certificate, now time.Time) error {
	if !s.allows(name, signer.KeyName()) {
		return fmt.Errorf("%w: %s is not for %s", ErrNotAllowed, signer.KeyName(), name)
	}
	_, err := s.Certify(signer, certificates, now)
	return err
}

// Certify checks that a certificate is an anchor or leads to one, and returns its chain.
func (s *Schema) Certify(c *Certificate, certificates []*Certificate, now time.Time) (Trusted, error) {
	if err := c.Require(c.Name, now); err != nil {
		return Trusted{}, err
	}
	if slices.ContainsFunc(s.anchors, func(anchor *Certificate) bool { return slices.Equal(anchor.Wire, c.Wire) }) {
		return Trusted{Certificate: c, Period: c.Validity}, nil
	}
	issuer, err := s.SignerOf(c.Signed(), certificates, now)
	if err != nil {
		return Trusted{}, err
	}
	return issuer.issued(c), nil
}

// Upholds checks that a chain whose signatures are known to be right still reaches
// one of the anchors, and is valid now. It returns the period in which it is.
func (s *Schema) Upholds(chain Trusted, now time.Time) (Validity, error) {
	period := Always()
	for link := &chain; link != nil && link.Certificate != nil; link = link.Issuer {
		if anchor := FindCertificate(s.anchors, link.KeyName(), now); anchor != nil && slices.Equal(anchor.Content, link.Content) {
			return period.Intersect(anchor.Validity), anchor.Require(anchor.Name, now)
		}
		if err := link.Require(link.Name, now); err != nil {
			return Validity{}, err
		}
		period = period.Intersect(link.Validity)
	}
	return Validity{}, fmt.Errorf("%w any more", ErrUntrusted)
}

// FindCertificate returns a certificate of a key, one that is valid now if there is one; or nil.
func FindCertificate(certificates []*Certificate, keyName ndn.Name, now time.Time) (found *Certificate) {
	for _, c := range certificates {
		if c.KeyName().Equal(keyName) && (found == nil || !found.Includes(now)) {
			found = c
		}
	}
	return found
}
