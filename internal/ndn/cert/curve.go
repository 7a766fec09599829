package cert

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"math/big"
)

// Older NDN tools spell out a key's curve instead of naming it, which package
// x509 refuses. Such a key is accepted only if every parameter is that of a named
// curve: with a generator of its own choice, anyone could claim another's public key.

// explicitCurve is SpecifiedECDomain of SEC 1.
type explicitCurve struct {
	Version int
	Field   struct {
		Type  asn1.ObjectIdentifier
		Prime *big.Int
	}
	Equation struct {
		A, B []byte
		Seed asn1.BitString `asn1:"optional"`
	}
	Generator []byte
	Order     *big.Int
	Cofactor  int `asn1:"optional,default:1"`
}

type explicitAlgorithm struct {
	ID    asn1.ObjectIdentifier
	Curve explicitCurve
}

const oidPrimeField, oidECPublicKey = "1.2.840.10045.1.1", "1.2.840.10045.2.1"

var errUnknownCurve = errors.New("the key's curve is none of P-224, P-256, P-384 and P-521")

// named returns the curve that has exactly these parameters.
func (e *explicitCurve) named() (elliptic.Curve, error) {
	for _, curve := range []elliptic.Curve{elliptic.P224(), elliptic.P256(), elliptic.P384(), elliptic.P521()} {
		want := curve.Params()
		a := new(big.Int).Sub(want.P, big.NewInt(3))
		if e.Field.Type.String() == oidPrimeField && e.Field.Prime.Cmp(want.P) == 0 && e.Order.Cmp(want.N) == 0 && e.Cofactor == 1 &&
			new(big.Int).SetBytes(e.Equation.A).Cmp(a) == 0 && new(big.Int).SetBytes(e.Equation.B).Cmp(want.B) == 0 &&
			bytes.Equal(uncompressed(curve, e.Generator), encodePoint(curve, want.Gx, want.Gy)) {
			return curve, nil
		}
	}
	return nil, errUnknownCurve
}

func encodePoint(curve elliptic.Curve, x, y *big.Int) []byte {
	size := (curve.Params().BitSize + 7) / 8
	point := make([]byte, 1+2*size)
	point[0] = 4
	x.FillBytes(point[1 : 1+size])
	y.FillBytes(point[1+size:])
	return point
}

func uncompressed(curve elliptic.Curve, point []byte) []byte {
	if x, y := elliptic.UnmarshalCompressed(curve, point); x != nil {
		return encodePoint(curve, x, y)
	}
	return point
}

// decodesWhole reports whether der is exactly one value of into's type.
func decodesWhole(der []byte, into any) bool {
	rest, err := asn1.Unmarshal(der, into)
	return err == nil && len(rest) == 0
}

// parsePublicKey reads a SubjectPublicKeyInfo.
func parsePublicKey(der []byte) (crypto.PublicKey, error) {
	if public, err := x509.ParsePKIXPublicKey(der); err == nil {
		return public, nil
	}
	var info struct {
		Algorithm explicitAlgorithm
		Point     asn1.BitString
	}
	if !decodesWhole(der, &info) || info.Algorithm.ID.String() != oidECPublicKey {
		return nil, errors.New("the certificate's public key is malformed or of an unknown kind")
	}
	curve, err := info.Algorithm.Curve.named()
	if err != nil {
		return nil, err
	}
	return ecdsa.ParseUncompressedPublicKey(curve, uncompressed(curve, info.Point.RightAlign()))
}

// parseExplicitPrivateKey reads a key of SEC 1, alone or inside PKCS #8, that spells out its curve.
func parseExplicitPrivateKey(der []byte) (*ecdsa.PrivateKey, error) {
	var outer struct {
		Version   int
		Algorithm explicitAlgorithm
		Key       []byte
	}
	wrapped := decodesWhole(der, &outer)
	if wrapped {
		der = outer.Key
	}
	var key struct {
		Version int
		Scalar  []byte
		Curve   explicitCurve `asn1:"optional,explicit,tag:0"`
	}
	if !decodesWhole(der, &key) || !wrapped && key.Curve.Order == nil {
		return nil, ErrMalformed
	}
	if wrapped {
		key.Curve = outer.Algorithm.Curve
	}
	curve, err := key.Curve.named()
	if err != nil {
		return nil, err
	}
	padding := make([]byte, max((curve.Params().BitSize+7)/8-len(key.Scalar), 0))
	return ecdsa.ParseRawPrivateKey(curve, append(padding, key.Scalar...))
}
