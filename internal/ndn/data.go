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
	name, rest, err := openPacket(wire, TypeData, hashed)
	if err != nil {
		return err
	}
	*d = Data{Name: name, Wire: wire}
	_, _, header := ReadHeader(wire)
	// The known elements' types rise in the order in which they must appear.
	for last := uint64(0); len(rest) > 0; {
		typ, value, after, ok := Next(rest)
		switch {
		case !ok:
			return ErrTruncated
		case typ < TypeMetaInfo || typ > TypeSignatureValue || typ <= last:
			if IsCritical(typ) {
				return ErrCritical
			}
			rest = after
			continue
		case typ == TypeMetaInfo:
			if err := d.decodeMetaInfo(value); err != nil {
				return err
			}
		case typ == TypeContent:
			d.Content = value
		case typ == TypeSignatureInfo:
			d.SignatureInfo = value
		default:
			d.SignatureValue, d.SignedBytes = value, wire[header:len(wire)-len(rest)]
		}
		last, rest = typ, after
	}
	if first, _, _, _ := Next(d.SignatureInfo); first != TypeSignatureType || d.SignatureValue == nil {
		return ErrMissing
	}
	return nil
}

// decodeMetaInfo lets any unknown element pass: applications keep their own there.
func (d *Data) decodeMetaInfo(rest []byte) error {
	for len(rest) > 0 {
		typ, value, after, ok := Next(rest)
		switch typ {
		case TypeContentType:
			d.ContentType, ok = ParseUint(value)
		case TypeFreshnessPeriod:
			var ms uint64
			ms, ok = ParseUint(value)
			d.Freshness = Milliseconds(ms)
		case TypeFinalBlockID:
			d.FinalBlockID, ok = value, len(value) > 0 && componentSize(value) == len(value)
		}
		if !ok {
			return ErrBadField
		}
		rest = after
	}
	return nil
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
