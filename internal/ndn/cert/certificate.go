// Package cert is NDN's keys, certificates, chains and trust schemas. It has no engine in it.
package cert

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/ndn"
)

// Certificate is Data named /<identity>/KEY/<key id>/<issuer id>/<version> that holds a public key.
type Certificate struct {
	ndn.Data
	Validity
	PublicKey crypto.PublicKey
	keyType   uint64
}

// ParseCertificate reads a certificate as a view of wire. It checks no signature.
func ParseCertificate(wire []byte) (*Certificate, error) {
	return parseCertificate(wire, minRSABits, maxRSABits)
}

// ParseLeniently is ParseCertificate with the sizes of RSA keys that NFD takes. Such a
// certificate may be an anchor, but is a link only in the chains of a judged schema.
func ParseLeniently(wire []byte) (*Certificate, error) {
	return parseCertificate(wire, minLenientRSABits, maxLenientRSABits)
}

func parseCertificate(wire []byte, leastRSABits, mostRSABits int) (*Certificate, error) {
	c := new(Certificate)
	if err := c.Decode(wire); err != nil {
		return nil, err
	}
	if !c.Name.At(-4).Equal(ndn.Generic("KEY")) || c.ContentType != ndn.ContentKey {
		return nil, errors.New("the Data is not a certificate")
	}
	info, err := ndn.ParseSignatureInfo(c.SignatureInfo)
	if err != nil {
		return nil, err
	}
	c.Validity, err = ParseValidity(info.Validity)
	if err != nil {
		return nil, err
	}
	c.PublicKey, err = parsePublicKey(c.Content)
	if err == nil {
		c.keyType, err = signatureType(c.PublicKey)
	}
	if err == nil {
		err = checkSize(c.PublicKey, leastRSABits, mostRSABits)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnusableKey, err)
	}
	return c, nil
}

// Identity is whom the certificate names: the prefix that its key may announce.
func (c *Certificate) Identity() ndn.Name { return c.Name.Prefix(-4) }

// KeyName is /<identity>/KEY/<key id>.
func (c *Certificate) KeyName() ndn.Name { return c.Name.Prefix(-2) }

// Algorithm is the kind of key, as GenerateKey names it.
func (c *Certificate) Algorithm() string {
	return map[uint64]string{ndn.SignatureECDSA: "ecdsa", ndn.SignatureRSA: "rsa", ndn.SignatureEd25519: "ed25519"}[c.keyType]
}

// Signed returns the certificate as a packet that its issuer signed.
func (c *Certificate) Signed() Signed { return SignedData(&c.Data) }

// HasSigned reports whether the certificate's key made a signature.
func (c *Certificate) HasSigned(s Signed) bool {
	if info, err := ndn.ParseSignatureInfo(s.Info); err != nil || info.Type != c.keyType {
		return false
	}
	digest := sha256.Sum256(s.Bytes)
	switch public := c.PublicKey.(type) {
	case *ecdsa.PublicKey:
		return ecdsa.VerifyASN1(public, digest[:], s.Signature)
	case *rsa.PublicKey:
		return rsa.VerifyPKCS1v15(public, crypto.SHA256, digest[:], s.Signature) == nil
	case ed25519.PublicKey:
		return ed25519.Verify(public, s.Bytes, s.Signature)
	}
	return false
}

// Request is what a new certificate is to say.
type Request struct {
	KeyName   ndn.Name
	PublicKey crypto.PublicKey
	Validity  Validity
	Issued    time.Time // becomes the version
}

// NewRequest names a public key under an identity, by the start of its digest.
func NewRequest(identity ndn.Name, public crypto.PublicKey, validity Validity, now time.Time) (Request, error) {
	encoded, err := x509.MarshalPKIXPublicKey(public)
	digest := sha256.Sum256(encoded)
	keyID := ndn.Component{Type: ndn.TypeGeneric, Value: digest[:8]}
	return Request{identity.Append(ndn.Generic("KEY"), keyID), public, validity, now}, err
}

// SelfSign certifies a key by itself, as an authority does.
func SelfSign(private crypto.Signer, r Request) (*Key, error) {
	keyType, err := signatureType(r.PublicKey)
	if err != nil {
		return nil, err
	}
	key := &Key{&Certificate{Data: ndn.Data{Name: r.KeyName}, keyType: keyType}, private}
	key.Certificate, err = key.certify(r, ndn.Generic("self"))
	return key, err
}

// Issue certifies another key.
func (k *Key) Issue(r Request) (*Certificate, error) {
	issuerID := k.Certificate.Identity().At(-1)
	if issuerID.Type != ndn.TypeGeneric {
		issuerID = ndn.Generic("NA")
	}
	return k.certify(r, issuerID)
}

func (k *Key) certify(r Request, issuerID ndn.Component) (*Certificate, error) {
	content, err := x509.MarshalPKIXPublicKey(r.PublicKey)
	if err != nil {
		return nil, err
	}
	data := ndn.Data{Name: r.KeyName.Append(issuerID, ndn.Number(ndn.TypeVersion, uint64(r.Issued.UnixMilli()))),
		ContentType: ndn.ContentKey, Freshness: time.Hour, Content: content}
	wire, err := data.Encode(certifier{k, r.Validity})
	if err != nil {
		return nil, fmt.Errorf("making the certificate: %w", err)
	}
	return ParseCertificate(wire)
}

// certifier adds a validity period to a key's signatures.
type certifier struct {
	*Key
	validity Validity
}

func (c certifier) SignatureInfo() ndn.SignatureInfo {
	info := c.Key.SignatureInfo()
	info.Validity = c.validity.encode()
	return info
}
