package ndn

import (
	"crypto/sha256"
	"slices"
	"time"
)

// Data is a named, signed object. Decode fills it as a view of Wire; Encode
// builds Wire from its fields.
type Data struct {
	Name           Name          // what Interests ask for
	ContentType    uint64        // 0 for plain content, 1 a link, 2 a key, 3 a refusal
	Freshness      time.Duration // how long a cached copy satisfies MustBeFresh
	FinalBlockID   Name          // one component, or nil
	AppMetaInfo    []byte        // an application's own elements, for Encode to end MetaInfo with
	Content        []byte        // the payload
	SignatureInfo  []byte        // the element's value; see ParseSignatureInfo
	SignatureValue []byte        // the signature itself
	SignedBytes    []byte        // what the signature covers
	Wire           []byte        // the whole packet
}

// Decode reads one whole Data packet.
func (d *Data) Decode(wire []byte) error { return d.DecodeHashed(wire, nil) }

// DecodeHashed is Decode, and also sets hashed, unless it is nil, to the name.
func (d *Data) DecodeHashed(wire []byte, hashed *HashedName) error {
	body, nameAt, at, err := openPacket(wire, TypeData, hashed)
	if err != nil {
		return err
	}
	*d = Data{} // in place, where a literal with values would be built aside and copied
	d.Name, d.Wire = wire[nameAt:at:at], wire
	// The known elements' types rise in the order in which they must appear.
	for last := uint64(0); at < len(wire); {
		typ, start, end := locate(wire, at)
		switch {
		case typ == 0:
			return ErrTruncated
		case typ < TypeMetaInfo || typ > TypeSignatureValue || typ <= last:
			if IsCritical(typ) {
				return ErrCritical
			}
			at = end
			continue
		case typ == TypeMetaInfo:
			if !d.decodeMetaInfo(wire[start:end]) {
				return ErrBadField
			}
		case typ == TypeContent:
			d.Content = wire[start:end:end]
		case typ == TypeSignatureInfo:
			d.SignatureInfo = wire[start:end:end]
		default:
			d.SignatureValue, d.SignedBytes = wire[start:end:end], wire[body:at]
		}
		last, at = typ, end
	}
	if first, _, _ := locate(d.SignatureInfo, 0); first != TypeSignatureType || d.SignatureValue == nil {
		return ErrMissing
	}
	return nil
}

// decodeMetaInfo lets any unknown element pass: applications keep their own there.
func (d *Data) decodeMetaInfo(info []byte) (valid bool) {
	valid = true
	for at := 0; at < len(info) && valid; {
		typ, start, end := locate(info, at)
		switch typ {
		case 0:
			valid = false
		case TypeContentType:
			d.ContentType, valid = ParseUint(info[start:end])
		case TypeFreshnessPeriod:
			var ms uint64
			ms, valid = ParseUint(info[start:end])
			d.Freshness = Milliseconds(ms)
		case TypeFinalBlockID:
			d.FinalBlockID = info[start:end:end]
			valid = end > start && componentSize(d.FinalBlockID) == end-start
		}
		at = end
	}
	return valid
}

// Encode builds and signs the packet, and leaves d as a view of it. A nil signer is DigestSigner.
func (d *Data) Encode(signer Signer) ([]byte, error) { return d.EncodeInto(nil, signer) }

// EncodeInto is Encode, and overwrites buffer instead of allocating if it is large
// enough. No field of d may point into buffer.
func (d *Data) EncodeInto(buffer []byte, signer Signer) ([]byte, error) {
	if signer == nil {
		signer = DigestSigner{}
	}
	var meta []byte
	if d.ContentType != ContentBlob {
		meta = AppendUint(meta, TypeContentType, d.ContentType)
	}
	if d.Freshness > 0 {
		meta = AppendUint(meta, TypeFreshnessPeriod, uint64(d.Freshness.Milliseconds()))
	}
	if len(d.FinalBlockID) > 0 {
		meta = AppendTLV(meta, TypeFinalBlockID, d.FinalBlockID)
	}
	meta = append(meta, d.AppMetaInfo...)
	info := signer.SignatureInfo().Encode()

	// The outer header is written last, into room left for it, so that Content is copied once.
	const headerRoom, signatureRoom = 6, 96
	b := slices.Grow(buffer[:0], headerRoom+len(d.Name)+len(meta)+len(d.Content)+len(info)+signatureRoom)[:headerRoom]
	b = AppendTLV(b, TypeName, d.Name)
	if meta != nil {
		b = AppendTLV(b, TypeMetaInfo, meta)
	}
	b = AppendTLV(AppendTLV(b, TypeContent, d.Content), TypeSignatureInfo, info)
	signature, err := signer.Sign(b[headerRoom:])
	if err != nil {
		return nil, err
	}
	b = AppendTLV(b, TypeSignatureValue, signature)
	length := len(b) - headerRoom
	wire := b[headerRoom-1-VarSize(uint64(length)):]
	AppendHeader(wire[:0], TypeData, length)
	return wire, d.Decode(wire)
}

// FullName returns the name followed by the packet's implicit digest.
func (d *Data) FullName() Name { return d.AppendFullName(nil) }

// AppendFullName appends FullName to name. Given room, it does not allocate.
func (d *Data) AppendFullName(name Name) Name {
	digest := sha256.Sum256(d.Wire)
	return AppendTLV(append(name, d.Name...), TypeImplicitDigest, digest[:])
}
