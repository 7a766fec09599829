// Package trust holds keys, certificates, prefix announcements and trust schemas.
package trust

import (
	"errors"
	"time"

	"ndnfwd/internal/ndn"
)

const (
	typeExpirationPeriod = 109
	validityLayout       = "20060102T150405"
)

// Validity is a ValidityPeriod. Both ends belong to it.
type Validity struct{ NotBefore, NotAfter time.Time }

// ParseValidity reads the value of a ValidityPeriod element.
func ParseValidity(value []byte) (Validity, error) {
	notBefore, errBefore := time.Parse(validityLayout, string(ndn.Find(value, ndn.TypeNotBefore)))
	notAfter, errAfter := time.Parse(validityLayout, string(ndn.Find(value, ndn.TypeNotAfter)))
	if errBefore != nil || errAfter != nil {
		return Validity{}, errors.New("the validity period is malformed")
	}
	return Validity{notBefore, notAfter}, nil
}

// Announcement is a prefix announcement: Data named /<prefix>/32=PA/<version>/<segment 0>.
type Announcement struct {
	Data       ndn.Data
	Prefix     ndn.Name
	Expiration time.Duration // how long a route that it makes may last
	Validity   *Validity     // or nil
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
		if typ == ndn.TypeValidityPeriod {
			validity, err := ParseValidity(value)
			if err != nil {
				return nil, err
			}
			a.Validity = &validity
		} else if typ != typeExpirationPeriod && ndn.IsCritical(typ) {
			return nil, ndn.ErrCritical
		}
	}
	return a, nil
}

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
