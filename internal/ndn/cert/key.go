package cert

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"fmt"

	"ndnfwd/internal/ndn"
)

// The sizes of RSA keys that are accepted: smaller ones are weak, and larger ones slow to check.
const minRSABits, maxRSABits = 2048, 8192

// In NFD's place, they go from the least that package rsa checks to the most that ndnsec makes.
const minLenientRSABits, maxLenientRSABits = 1024, 16384

// ErrUnusableKey is the error of a well-formed certificate whose key is of an unknown kind or a refused size.
var ErrUnusableKey = errors.New("the certificate's key cannot be used")

func checkSize(public crypto.PublicKey, leastRSABits, mostRSABits int) error {
	if key, isRSA := public.(*rsa.PublicKey); isRSA && (key.N.BitLen() < leastRSABits || key.N.BitLen() > mostRSABits) {
		return fmt.Errorf("the RSA key has %d bits; use one of %d to %d", key.N.BitLen(), leastRSABits, mostRSABits)
	}
	return nil
}

// GenerateKey makes a private key from the system's randomness: "ecdsa" (P-256), "rsa" or "ed25519".
func GenerateKey(algorithm string) (crypto.Signer, error) {
	switch algorithm {
	case "ecdsa":
		return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case "rsa":
		return rsa.GenerateKey(rand.Reader, minRSABits)
	case "ed25519":
		_, private, err := ed25519.GenerateKey(rand.Reader)
		return private, err
	}
	return nil, fmt.Errorf("unknown key type %q; choose from ecdsa, rsa, ed25519", algorithm)
}

// signatureType returns the SignatureType of a key's signatures.
func signatureType(public crypto.PublicKey) (uint64, error) {
	switch public.(type) {
	case *ecdsa.PublicKey:
		return ndn.SignatureECDSA, nil
	case ed25519.PublicKey:
		return ndn.SignatureEd25519, nil
	case *rsa.PublicKey:
		return ndn.SignatureRSA, nil
	}
	return 0, errors.New("the key is not an ECDSA, RSA or Ed25519 key")
}

// Key is a private key with its certificate. It is an ndn.Signer whose
// signatures are deterministic, so that a simulation repeats byte for byte.
type Key struct {
	Certificate *Certificate
	Private     crypto.Signer
}

// Credential is a key, with what a peer needs to believe it.
type Credential struct {
	Key *Key
	// Chain is the key's certificate, then those of its issuers, short of an anchor.
	Chain []*Certificate
}

// NewKey pairs a private key with its certificate.
func NewKey(private crypto.Signer, certificate *Certificate) (*Key, error) {
	public, ok := private.Public().(interface{ Equal(crypto.PublicKey) bool })
	if !ok || !public.Equal(certificate.PublicKey) {
		return nil, fmt.Errorf("the private key is not the one that %s certifies", certificate.Name)
	}
	return &Key{certificate, private}, nil
}

// SignatureInfo implements ndn.Signer.
func (k *Key) SignatureInfo() ndn.SignatureInfo {
	return ndn.SignatureInfo{Type: k.Certificate.keyType, KeyName: k.Certificate.Name}
}

// Sign implements ndn.Signer.
func (k *Key) Sign(signed []byte) ([]byte, error) {
	if private, ok := k.Private.(ed25519.PrivateKey); ok {
		return ed25519.Sign(private, signed), nil
	}
	digest := sha256.Sum256(signed)
	return k.Private.Sign(nil, digest[:], crypto.SHA256) // with no randomness, ECDSA follows RFC 6979
}
