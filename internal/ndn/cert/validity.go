package cert

import (
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/ndn"
)

const validityLayout = "20060102T150405"

// Validity is a ValidityPeriod. Both ends belong to it.
type Validity struct{ NotBefore, NotAfter time.Time }

// Always is the longest period that the wire can carry.
func Always() Validity {
	return Validity{time.Time{}, time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)}
}

// ParseValidity reads the value of a ValidityPeriod element.
func ParseValidity(value []byte) (Validity, error) {
	notBefore, errBefore := time.Parse(validityLayout, string(ndn.Find(value, ndn.TypeNotBefore)))
	notAfter, errAfter := time.Parse(validityLayout, string(ndn.Find(value, ndn.TypeNotAfter)))
	if errBefore != nil || errAfter != nil {
		return Validity{}, errors.New("the validity period is malformed")
	}
	return Validity{notBefore, notAfter}, nil
}

func (v Validity) encode() []byte {
	b := ndn.TLV(ndn.TypeNotBefore, []byte(v.NotBefore.UTC().Format(validityLayout)))
	return ndn.AppendTLV(b, ndn.TypeNotAfter, []byte(v.NotAfter.UTC().Format(validityLayout)))
}

// Includes reports whether a time lies in the period.
func (v Validity) Includes(t time.Time) bool { return !t.Before(v.NotBefore) && !t.After(v.NotAfter) }

// Intersect returns the part that two periods share.
func (v Validity) Intersect(other Validity) Validity {
	if other.NotBefore.After(v.NotBefore) {
		v.NotBefore = other.NotBefore
	}
	if other.NotAfter.Before(v.NotAfter) {
		v.NotAfter = other.NotAfter
	}
	return v
}

// Require returns ErrExpired unless the period, which is that of the named thing, includes now.
func (v Validity) Require(name ndn.Name, now time.Time) error {
	if v.Includes(now) {
		return nil
	}
	return fmt.Errorf("%w: %s is valid from %s to %s", ErrExpired, name, v.NotBefore.Format(time.RFC3339), v.NotAfter.Format(time.RFC3339))
}
