package cert

import (
	"errors"
	"slices"

	"ndnfwd/internal/ndn"
)

// Why a packet is not trusted. Errors wrap one of these.
var (
	ErrMalformed  = errors.New("the packet is malformed")
	ErrSignature  = errors.New("the signature is wrong")
	ErrExpired    = errors.New("outside the validity period")
	ErrNotAllowed = errors.New("the key may not sign this name")
	ErrUntrusted  = errors.New("the signature does not lead to a trust anchor")
	ErrRevoked    = errors.New("the certificate is revoked")
	// ErrUnavailable proves nothing about the packet: a later check may succeed.
	ErrUnavailable = errors.New("a certificate could not be fetched")
)

// Signed is what checking a packet's signature takes.
type Signed struct {
	// Name is what the key must be allowed to sign: the packet's name, unless
	// the caller sets another, such as the router that an update speaks for.
	Name      ndn.Name
	Info      []byte // the value of the SignatureInfo
	Bytes     []byte // what the signature covers
	Signature []byte
}

// SignedData returns a view of a Data packet.
func SignedData(data *ndn.Data) Signed {
	return Signed{data.Name, data.SignatureInfo, data.SignedBytes, data.SignatureValue}
}

// SignedInterest returns a view of an Interest that is signed in the v0.3 form,
// or in the older one, where the signature is the name's last two components.
func SignedInterest(interest *ndn.Interest) Signed {
	name := interest.Name
	if interest.SignatureValue != nil {
		return Signed{name, interest.SignatureInfo, interest.SignedBytes(), interest.SignatureValue}
	}
	info, _ := ndn.Unwrap(name.At(-2).Value, ndn.TypeSignatureInfo)
	signature, _ := ndn.Unwrap(name.At(-1).Value, ndn.TypeSignatureValue)
	return Signed{name.Prefix(-2), info, name.Prefix(-1), signature}
}

// For returns s with the name that the key must be allowed to sign.
func (s Signed) For(name ndn.Name) Signed {
	s.Name = name
	return s
}

func (s Signed) Clone() Signed {
	return Signed{s.Name.Clone(), slices.Clone(s.Info), slices.Clone(s.Bytes), slices.Clone(s.Signature)}
}

func (s Signed) Size() int { return len(s.Name) + len(s.Info) + len(s.Bytes) + len(s.Signature) }

// Locator returns the name of the signer's key or certificate, and of the key alone.
func (s Signed) Locator() (locator, keyName ndn.Name, err error) {
	info, err := ndn.ParseSignatureInfo(s.Info)
	if err != nil {
		return nil, nil, ErrMalformed
	}
	keyName = KeyNameOf(info.KeyName)
	if keyName == nil {
		return nil, nil, ErrUntrusted
	}
	return info.KeyName, keyName, nil
}

// KeyNameOf returns /<identity>/KEY/<key id> from that or a certificate's name, or nil.
func KeyNameOf(locator ndn.Name) ndn.Name {
	switch marker := ndn.Generic("KEY"); {
	case locator.At(-4).Equal(marker) && (locator.At(-1).Type == ndn.TypeVersion || !locator.At(-2).Equal(marker)):
		return locator.Prefix(-2)
	case locator.At(-2).Equal(marker):
		return locator
	}
	return nil
}
