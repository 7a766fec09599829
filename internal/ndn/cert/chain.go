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
		ch.Root, err = Trusted{anchor, anchor.Validity}, anchor.Require(anchor.Name, now)
	} else if len(ch.links) == maxChain || slices.ContainsFunc(ch.links, func(c *Certificate) bool { return c.KeyName().Equal(keyName) }) {
		return nil, nil, fmt.Errorf("%w: it ends at %s", ErrUntrusted, keyName)
	}
	if !ch.Schema.allows(last.Name, keyName) {
		err = fmt.Errorf("%w: %s signed %s", ErrNotAllowed, keyName, last.Name)
		if len(ch.Schema.rules) == 0 {
			err = fmt.Errorf("%w, but is neither a trust anchor nor for a prefix of that", err)
		}
	}
	if err == nil {
		err = ch.Schema.checkStrictly(last, keyName)
	}
	return locator, keyName, err
}

func (ch *Chain) Extend(issuer *Certificate, now time.Time) error {
	ch.links = append(ch.links, issuer)
	return issuer.Require(issuer.Name, now)
}

// Verify checks a whole chain's signatures from the root down. It returns the
// certificates that passed, and the period in which the packet's signer is valid.
func (ch *Chain) Verify() (passed []Trusted, period Validity, err error) {
	issuer := ch.Root
	for _, certificate := range slices.Backward(ch.links) {
		if !issuer.HasSigned(certificate.Signed()) {
			return passed, period, fmt.Errorf("%w on %s", ErrSignature, certificate.Name)
		}
		issuer = Trusted{certificate, issuer.Period.Intersect(certificate.Validity)}
		passed = append(passed, issuer)
	}
	if !issuer.HasSigned(ch.Packet) {
		err = fmt.Errorf("%w on %s", ErrSignature, ch.Packet.Name)
	}
	return passed, issuer.Period, err
}

// Verify checks a packet at once, with no certificates but the anchors and those given.
func (s *Schema) Verify(packet Signed, certificates []*Certificate, now time.Time) error {
	ch := Chain{Schema: s, Packet: packet}
	for {
		_, keyName, err := ch.Next(now)
		if err != nil {
			return err
		}
		if ch.Root.Certificate != nil {
			_, _, err = ch.Verify()
			return err
		}
		issuer := FindCertificate(certificates, keyName, now)
		if issuer == nil {
			return fmt.Errorf("%w: there is no certificate for %s", ErrUntrusted, keyName)
		}
		if err := ch.Extend(issuer, now); err != nil {
			return err
		}
	}
}

// VerifySigner checks that a certificate's key may sign a name.
func (s *Schema) VerifySigner(signer *Certificate, name ndn.Name, certificates []*Certificate, now time.Time) error {
	if !s.allows(name, signer.KeyName()) {
		return fmt.Errorf("%w: %s is not for %s", ErrNotAllowed, signer.KeyName(), name)
	}
	if err := signer.Require(signer.Name, now); err != nil {
		return err
	}
	if slices.ContainsFunc(s.anchors, func(anchor *Certificate) bool { return slices.Equal(anchor.Wire, signer.Wire) }) {
		return nil
	}
	return s.Verify(signer.Signed(), certificates, now)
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
