package cert

import (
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
	switch kind, _ := ndn.ParseUint(ndn.Find(packet.Info, ndn.TypeSignatureType)); {
	case !s.strict:
	case kind != ndn.SignatureECDSA:
		return fmt.Errorf("%w: %s is not an ECDSA key", ErrNotAllowed, keyName)
	case !packet.Name.HasPrefix(keyName.Prefix(-2)):
		return fmt.Errorf("%w: %s signed %s", ErrNotAllowed, keyName, packet.Name)
	}
	return nil
}
