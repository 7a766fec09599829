package cert

import (
	"bytes"
	"crypto/sha256"
	"fmt"

	"ndnfwd/internal/ndn"
)

// Strict returns the schema narrowed as NFD's sample rules are: every signature
// is ECDSA, and even an anchor signs only under its own identity. Encode does not carry this.
func (s *Schema) Strict() *Schema {
	strict := *s
	strict.strict, strict.Digest = true, sha256.Sum256(s.Digest[:])
	return &strict
}

func (s *Schema) checkStrictly(packet Signed, keyName ndn.Name) error {
	if s.judge != nil {
		return s.judge.Judge(packet)
	}
	switch kind, _ := ndn.ParseUint(ndn.Find(packet.Info, ndn.TypeSignatureType)); {
	case !s.strict:
	case kind != ndn.SignatureECDSA:
		return fmt.Errorf("%w: %s is not an ECDSA key", ErrNotAllowed, keyName)
	case !packet.Name.HasPrefix(keyName.Prefix(-2)):
		return fmt.Errorf("%w: %s signed %s", ErrNotAllowed, keyName, packet.Name)
	}
	return nil
}

// NewJudgedSchema returns a schema in which a judge alone says who may sign what.
// The description tells it from other judges. With no anchors it trusts no key.
func NewJudgedSchema(anchors []*Certificate, judge Judge, description string) *Schema {
	anything := Pattern{text: "/**", open: true}
	s := &Schema{rules: []Rule{{anything, anything}}, anchors: anchors, judge: judge}
	s.Digest = sha256.Sum256(append(s.Encode(), description...))
	return s
}

// AcceptsDigest reports whether a packet bears a right DigestSha256, and the schema's judge asks for no more.
func (s *Schema) AcceptsDigest(packet Signed) bool {
	if info, err := ndn.ParseSignatureInfo(packet.Info); s.judge == nil || err != nil || info.Type != ndn.SignatureDigest {
		return false
	}
	digest := sha256.Sum256(packet.Bytes)
	return bytes.Equal(digest[:], packet.Signature) && s.judge.Judge(packet) == nil
}

// IsData tells Data, whose signature covers its Name element, from an Interest, whose signature covers the components.
func (s Signed) IsData() bool { return len(s.Bytes) > 0 && s.Bytes[0] == ndn.TypeName }
