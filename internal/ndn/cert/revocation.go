package cert

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/ndn"
)

// Revocation is an issuer's word that it no longer vouches for a key. It is Data
// named /<identity>/KEY/<key id>/32=REVOKED/<version>, whose content is the
// issuer's certificate, and whose validity period is the revoked certificate's.
// It covers every certificate of that key from that issuer, so a renewal does not undo it.
type Revocation struct {
	ndn.Data
	Issuer *Certificate
	Period Validity // of the revoked certificate
}

// RevocationID is the same for all revocations of one key by one issuer. It holds
// the issuer's public key and not its name, which another key could be given too.
type RevocationID [sha256.Size]byte

func revocationID(issuer *Certificate, keyName ndn.Name) RevocationID {
	return sha256.Sum256(append(ndn.TLV(ndn.TypeContent, issuer.Content), keyName...))
}

func revokedKeyword() ndn.Component { return ndn.Keyword("REVOKED") }

// Revoke signs the revocation of a certificate that the key issued.
func (k *Key) Revoke(c *Certificate, now time.Time) (*Revocation, error) {
	if !k.Certificate.HasSigned(c.Signed()) {
		_, issuer, _ := c.Signed().Locator()
		return nil, fmt.Errorf("only its issuer, %s, can revoke %s", issuer, c.Name)
	}
	data := ndn.Data{Name: c.KeyName().Append(revokedKeyword(), ndn.Number(ndn.TypeVersion, uint64(now.UnixMilli()))), Content: k.Certificate.Wire}
	wire, err := data.Encode(certifier{k, c.Validity})
	if err != nil {
		return nil, fmt.Errorf("making the revocation: %w", err)
	}
	return ParseRevocation(wire)
}

// ParseRevocation reads a revocation as a view of wire. It checks no signature.
func ParseRevocation(wire []byte) (*Revocation, error) {
	r := new(Revocation)
	if err := r.Decode(wire); err != nil {
		return nil, err
	}
	if !r.Name.At(-2).Equal(revokedKeyword()) || !r.Name.At(-4).Equal(ndn.Generic("KEY")) {
		return nil, errors.New("the Data is not a revocation")
	}
	info, err := ndn.ParseSignatureInfo(r.SignatureInfo)
	if err != nil {
		return nil, err
	}
	r.Period, err = ParseValidity(info.Validity)
	if err != nil {
		return nil, err
	}
	r.Issuer, err = ParseCertificate(r.Content)
	if err != nil {
		return nil, err
	}
	return r, nil
}

// KeyName names the revoked key.
func (r *Revocation) KeyName() ndn.Name { return r.Name.Prefix(-2) }

// ID identifies what is revoked.
func (r *Revocation) ID() RevocationID { return revocationID(r.Issuer, r.KeyName()) }

// Signed returns the revocation as a packet that its issuer signed.
func (r *Revocation) Signed() Signed { return SignedData(&r.Data) }

// Revoked is a set of revocations whose signatures have been checked.
type Revoked map[RevocationID]struct{}

// Check returns ErrRevoked if any certificate of a chain is revoked. An anchor may revoke itself.
func (set Revoked) Check(chain Trusted) error {
	for link := &chain; len(set) > 0 && link != nil && link.Certificate != nil; link = link.Issuer {
		issuer := link
		if link.Issuer != nil {
			issuer = link.Issuer
		}
		if _, revoked := set[revocationID(issuer.Certificate, link.KeyName())]; revoked {
			return fmt.Errorf("%w: %s", ErrRevoked, link.Name)
		}
	}
	return nil
}

// ReadRevocation reads a revocation's file, and checks that the issuer whose certificate it holds signed it.
func ReadRevocation(path string) (*Revocation, error) {
	return readFile(path, "a revocation", false, func(wire []byte) (*Revocation, error) {
		r, err := ParseRevocation(wire)
		if err == nil && !r.Issuer.HasSigned(r.Signed()) {
			err = ErrSignature
		}
		return r, err
	})
}
