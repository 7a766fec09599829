package cert

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"ndnfwd/internal/ndn"
)

// The elements of an encoded schema, beside its anchors, which are Data.
const (
	typeRule          = 964
	typeNamePattern   = 966
	typeSignerPattern = 968
)

const maxRules = 64

// Rule lets the keys of the identities that match Signer sign the packets and
// certificates whose names match Name.
type Rule struct {
	Name   Pattern `yaml:"name"`
	Signer Pattern `yaml:"signer"`
}

// Schema says which keys may sign which names. With no rules it is hierarchical:
// an anchor may sign anything, and any other key what lies under its identity.
// It does not change once it is made.
type Schema struct {
	rules   []Rule
	anchors []*Certificate
	Digest  [sha256.Size]byte
	strict  bool
	judge   Judge // may be nil
}

// Judge decides whether a packet may bear its signature, by the names and the kind of signature alone.
type Judge interface{ Judge(packet Signed) error }

// NewSchema returns a schema, which needs an anchor.
func NewSchema(anchors []*Certificate, rules []Rule) (*Schema, error) {
	switch {
	case len(anchors) == 0:
		return nil, errors.New("a trust schema needs at least one anchor")
	case len(rules) > maxRules:
		return nil, fmt.Errorf("a trust schema may have at most %d rules", maxRules)
	case slices.ContainsFunc(rules, func(r Rule) bool { return r.Name.text == "" || r.Signer.text == "" }):
		return nil, errors.New("each rule needs a name and a signer")
	}
	s := &Schema{rules: rules, anchors: anchors}
	s.Digest = sha256.Sum256(s.Encode())
	return s, nil
}

// ParseSchema reads the value of a schema element, as a view of it.
func ParseSchema(value []byte) (*Schema, error) {
	if !ndn.WellFormed(value) {
		return nil, ndn.ErrTruncated
	}
	var anchors []*Certificate
	var rules []Rule
	for typ, element := range ndn.Elements(value) {
		var err error
		switch {
		case typ == ndn.TypeData:
			var anchor *Certificate
			anchor, err = ParseCertificate(ndn.TLV(typ, element))
			anchors = append(anchors, anchor)
		case typ == typeRule:
			var rule Rule
			err = errors.Join(rule.Name.UnmarshalText(ndn.Find(element, typeNamePattern)),
				rule.Signer.UnmarshalText(ndn.Find(element, typeSignerPattern)))
			rules = append(rules, rule)
		case ndn.IsCritical(typ):
			err = ndn.ErrCritical
		}
		if err != nil {
			return nil, err
		}
	}
	return NewSchema(anchors, rules)
}

// Encode returns the value of the schema's element.
func (s *Schema) Encode() (b []byte) {
	for _, anchor := range s.anchors {
		b = append(b, anchor.Wire...)
	}
	for _, rule := range s.rules {
		b = ndn.AppendTLV(b, typeRule, ndn.TLV(typeNamePattern, []byte(rule.Name.text)), ndn.TLV(typeSignerPattern, []byte(rule.Signer.text)))
	}
	return b
}

// Anchors returns the anchors, which must not be changed.
func (s *Schema) Anchors() []*Certificate { return s.anchors }

func (s *Schema) IsAnchor(keyName ndn.Name) bool {
	return slices.ContainsFunc(s.anchors, func(anchor *Certificate) bool { return anchor.KeyName().Equal(keyName) })
}

// allows reports whether a key may sign a name.
func (s *Schema) allows(name, keyName ndn.Name) bool {
	identity := keyName.Prefix(-2)
	if len(s.rules) == 0 {
		return name.HasPrefix(identity) || s.IsAnchor(keyName)
	}
	bound := map[string]ndn.Name{}
	return slices.ContainsFunc(s.rules, func(rule Rule) bool {
		clear(bound)
		return rule.Name.match(name, bound) && rule.Signer.match(identity, bound)
	})
}
