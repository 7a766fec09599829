package ndn

import "crypto/sha256"

// Values of SignatureType.
const (
	SignatureDigest  = 0
	SignatureRSA     = 1
	SignatureECDSA   = 3
	SignatureHMAC    = 4
	SignatureEd25519 = 5
)

// SignatureInfo says how a Data packet or an Interest was signed.
type SignatureInfo struct {
	Type      uint64 // 0 for a digest, 1 RSA, 3 ECDSA, 4 HMAC, 5 Ed25519
	KeyName   Name   // the KeyLocator, or nil
	KeyDigest []byte // the KeyLocator's other form, or nil
	Validity  []byte // the value of a certificate's ValidityPeriod, or nil

	// Against the replay of signed Interests; nil or 0 when absent.
	Nonce  []byte
	Time   uint64 // milliseconds since the Unix epoch
	SeqNum uint64 // rises with each Interest
}

// ParseSignatureInfo reads the value of a SignatureInfo or InterestSignatureInfo element.
func ParseSignatureInfo(b []byte) (info SignatureInfo, err error) {
	if first, _, _, _ := Next(b); first != TypeSignatureType || !WellFormed(b) {
		return info, ErrMissing
	}
	for typ, value := range Elements(b) {
		ok := true
		switch typ {
		case TypeSignatureType:
			info.Type, ok = ParseUint(value)
		case TypeKeyLocator:
			info.KeyName, info.KeyDigest = Find(value, TypeName), Find(value, TypeKeyDigest)
			ok = info.KeyName.Valid()
		case TypeValidityPeriod:
			info.Validity = value
		case TypeSignatureNonce:
			info.Nonce = value
		case TypeSignatureTime:
			info.Time, ok = ParseUint(value)
		case TypeSignatureSeqNum:
			info.SeqNum, ok = ParseUint(value)
		default:
			if IsCritical(typ) {
				return info, ErrCritical
			}
		}
		if !ok {
			return info, ErrBadField
		}
	}
	return info, nil
}

// Encode returns the value of the element.
func (s SignatureInfo) Encode() []byte {
	b := AppendUint(nil, TypeSignatureType, s.Type)
	if s.KeyName != nil {
		b = AppendTLV(b, TypeKeyLocator, TLV(TypeName, s.KeyName))
	} else if s.KeyDigest != nil {
		b = AppendTLV(b, TypeKeyLocator, TLV(TypeKeyDigest, s.KeyDigest))
	}
	if s.Validity != nil {
		b = AppendTLV(b, TypeValidityPeriod, s.Validity)
	}
	if s.Nonce != nil {
		b = AppendTLV(b, TypeSignatureNonce, s.Nonce)
	}
	if s.Time != 0 {
		b = AppendUint(b, TypeSignatureTime, s.Time)
	}
	if s.SeqNum != 0 {
		b = AppendUint(b, TypeSignatureSeqNum, s.SeqNum)
	}
	return b
}

// Signer signs packets.
type Signer interface {
	SignatureInfo() SignatureInfo
	Sign(signed []byte) ([]byte, error)
}

// DigestSigner signs with DigestSha256, which shows corruption but not origin.
type DigestSigner struct{}

// SignatureInfo implements Signer.
func (DigestSigner) SignatureInfo() SignatureInfo { return SignatureInfo{Type: SignatureDigest} }

// Sign implements Signer.
func (DigestSigner) Sign(signed []byte) ([]byte, error) {
	digest := sha256.Sum256(signed)
	return digest[:], nil
}

// StampedSigner adds the nonce and time that a signed Interest needs to another Signer.
type StampedSigner struct {
	Signer
	Nonce []byte
	Time  uint64 // milliseconds since the Unix epoch
}

// SignatureInfo implements Signer.
func (s StampedSigner) SignatureInfo() SignatureInfo {
	info := s.Signer.SignatureInfo()
	info.Nonce, info.Time = s.Nonce, s.Time
	return info
}
