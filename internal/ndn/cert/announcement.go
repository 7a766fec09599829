package cert

import (
	"errors"
	"time"

	"ndnfwd/internal/ndn"
)

// The elements of an announcement's content. fwd's own are even, so that other forwarders pass over them.
const (
	typeExpirationPeriod = 109
	typeLocalPrefixes    = 960
	typeSchema           = 962
)

// Announcement is a prefix announcement: Data named /<prefix>/32=PA/<version>/<segment 0>.
type Announcement struct {
	Data       ndn.Data
	Prefix     ndn.Name
	Expiration time.Duration // how long a route that it makes may last
	// Validity is nil if there is none. Verifying narrows it to that of the certificates.
	Validity      *Validity
	LocalPrefixes []ndn.Name // that a gateway does not lead to
	Schema        *Schema    // for the Data under the prefix, or nil
	Signer        Trusted    // set by verifying
}

// ParseAnnouncement reads an announcement as a view of wire. It checks no signature.
func ParseAnnouncement(wire []byte) (*Announcement, error) {
	a := new(Announcement)
	if err := a.Data.Decode(wire); err != nil {
		return nil, err
	}
	name, content := a.Data.Name, a.Data.Content
	_, versioned := name.At(-2).Number(ndn.TypeVersion)
	_, segmented := name.At(-1).Number(ndn.TypeSegment)
	ms, expires := ndn.ParseUint(ndn.Find(content, typeExpirationPeriod))
	if !name.At(-3).Equal(ndn.Keyword("PA")) || !versioned || !segmented ||
		a.Data.ContentType != ndn.ContentAnnouncement || !expires || !ndn.WellFormed(content) {
		return nil, errors.New("the Data is not a prefix announcement")
	}
	a.Prefix, a.Expiration = name.Prefix(-3), ndn.Milliseconds(ms)
	for typ, value := range ndn.Elements(content) {
		if err := a.setField(typ, value); err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (a *Announcement) setField(typ uint64, value []byte) (err error) {
	switch typ {
	case typeExpirationPeriod:
	case ndn.TypeValidityPeriod:
		a.Validity = new(Validity)
		*a.Validity, err = ParseValidity(value)
	case typeLocalPrefixes:
		a.LocalPrefixes, err = parseNames(value)
	case typeSchema:
		a.Schema, err = ParseSchema(value)
	default:
		if ndn.IsCritical(typ) {
			err = ndn.ErrCritical
		}
	}
	return err
}

func parseNames(list []byte) (names []ndn.Name, err error) {
	if !ndn.WellFormed(list) {
		return nil, ndn.ErrTruncated
	}
	for typ, name := range ndn.Elements(list) {
		if typ != ndn.TypeName || !ndn.Name(name).Valid() {
			return nil, ndn.ErrBadName
		}
		names = append(names, name)
	}
	return names, nil
}

// Encode builds and signs the announcement, with the date as its version, and sets Data.
func (a *Announcement) Encode(signer ndn.Signer, now time.Time) ([]byte, error) {
	content := ndn.AppendUint(nil, typeExpirationPeriod, uint64(a.Expiration.Milliseconds()))
	if a.Validity != nil {
		content = ndn.AppendTLV(content, ndn.TypeValidityPeriod, a.Validity.encode())
	}
	if len(a.LocalPrefixes) > 0 {
		var list []byte
		for _, prefix := range a.LocalPrefixes {
			list = ndn.AppendTLV(list, ndn.TypeName, prefix)
		}
		content = ndn.AppendTLV(content, typeLocalPrefixes, list)
	}
	if a.Schema != nil {
		content = ndn.AppendTLV(content, typeSchema, a.Schema.Encode())
	}
	a.Data = ndn.Data{ContentType: ndn.ContentAnnouncement, Content: content,
		Name: a.Prefix.Append(ndn.Keyword("PA"), ndn.Number(ndn.TypeVersion, uint64(now.UnixMilli())), ndn.Number(ndn.TypeSegment, 0))}
	return a.Data.Encode(signer)
}

// Signed returns the announcement as a packet whose key must be allowed to sign the prefix.
func (a *Announcement) Signed() Signed { return SignedData(&a.Data).For(a.Prefix) }

// Lifetime is how long from now a route that the announcement makes may last; 0 if it is not valid now.
func (a *Announcement) Lifetime(now time.Time) time.Duration {
	switch {
	case a.Validity == nil:
		return a.Expiration
	case now.Before(a.Validity.NotBefore):
		return 0
	}
	return max(min(a.Expiration, a.Validity.NotAfter.Sub(now)), 0)
}
