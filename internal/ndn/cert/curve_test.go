package cert

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/asn1"
	"math/big"
	"testing"
)

func spellOut(curve elliptic.Curve) (e explicitCurve) {
	p := curve.Params()
	e.Version, e.Order, e.Cofactor, e.Generator = 1, p.N, 1, encodePoint(curve, p.Gx, p.Gy)
	e.Field.Type, e.Field.Prime = asn1.ObjectIdentifier{1, 2, 840, 10045, 1, 1}, p.P
	e.Equation.A, e.Equation.B = new(big.Int).Sub(p.P, big.NewInt(3)).Bytes(), p.B.Bytes()
	return e
}

func explicitKeys(t testing.TB, key *ecdsa.PrivateKey, curve explicitCurve) (public, private []byte) {
	point, _ := key.PublicKey.Bytes()
	scalar, _ := key.Bytes()
	public, errPublic := asn1.Marshal(struct {
		Algorithm explicitAlgorithm
		Point     asn1.BitString
	}{explicitAlgorithm{asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}, curve}, asn1.BitString{Bytes: point, BitLength: 8 * len(point)}})
	private, errPrivate := asn1.Marshal(struct {
		Version int
		Scalar  []byte
		Curve   explicitCurve `asn1:"explicit,tag:0"`
	}{1, scalar, curve})
	if errPublic != nil || errPrivate != nil {
		t.Fatal(errPublic, errPrivate)
	}
	return public, private
}

func TestAnExplicitCurveMustEqualANamedOne(t *testing.T) {
	for _, curve := range []elliptic.Curve{elliptic.P224(), elliptic.P256(), elliptic.P384(), elliptic.P521()} {
		key, _ := ecdsa.GenerateKey(curve, rand.Reader)
		publicDER, privateDER := explicitKeys(t, key, spellOut(curve))
		public, errPublic := parsePublicKey(publicDER)
		private, errPrivate := ParsePrivateKey(privateDER)
		if errPublic != nil || errPrivate != nil || !key.PublicKey.Equal(public) || !key.Equal(private) {
			t.Errorf("%s is misread: %v, %v", curve.Params().Name, errPublic, errPrivate)
		}
		for part, change := range map[string]func(*explicitCurve){
			"generator": func(e *explicitCurve) { e.Generator, _ = key.PublicKey.Bytes() },
			"prime":     func(e *explicitCurve) { e.Field.Prime = e.Order },
			"field":     func(e *explicitCurve) { e.Field.Type[5]++ },
			"order":     func(e *explicitCurve) { e.Order = e.Field.Prime },
			"a":         func(e *explicitCurve) { e.Equation.A[3]++ },
			"b":         func(e *explicitCurve) { e.Equation.B[3]++ },
			"cofactor":  func(e *explicitCurve) { e.Cofactor = 2 },
		} {
			other := spellOut(curve)
			change(&other)
			publicDER, _ = explicitKeys(t, key, other)
			if _, err := parsePublicKey(publicDER); err == nil {
				t.Errorf("%s with another %s is accepted", curve.Params().Name, part)
			}
		}
	}
}

func FuzzExplicitKeys(f *testing.F) {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	public, private := explicitKeys(f, key, spellOut(elliptic.P256()))
	f.Add(public)
	f.Add(private)
	f.Fuzz(func(_ *testing.T, der []byte) {
		_, _ = parsePublicKey(der)
		_, _ = ParsePrivateKey(der)
	})
}
