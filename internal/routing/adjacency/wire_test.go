package adjacency

import (
	"bytes"
	"testing"

	"ndnfwd/internal/ndn"
)

// FuzzMessage varies the parameters, since a fuzzer would never find their digest.
func FuzzMessage(f *testing.F) {
	key, other := newPairKey([32]byte{1}), newPairKey([32]byte{2})
	identity, _ := (&ndn.Data{Name: ndn.MustName("/r1/32=router/v=1"), Content: make([]byte, 32)}).Encode(nil)
	for _, seed := range []message{{from: 1, identity: identity}, {from: 1, to: 2, cost: 3, number: 4, ack: 5, payload: []byte{6}}} {
		if _, err := seed.encode(0, nil); err != nil {
			f.Fatal(err)
		}
		f.Add(seed.interest.Parameters)
	}
	f.Fuzz(func(t *testing.T, parameters []byte) {
		wire, _ := (&ndn.Interest{Name: ndn.Name(Prefix), Parameters: parameters}).Encode(nil)
		var first, second message
		if first.decode(wire) != nil {
			return
		}
		if peer, err := parseIdentity(first.identity); err == nil && len(peer.name) > MaxNameSize {
			t.Errorf("a name of %d bytes passed", len(peer.name))
		}
		if key.verifies(&first) {
			t.Error("an unsigned message verifies")
		}
		wire, err := first.encode(0, key)
		if err != nil {
			return // there is no room for the signature
		}
		if err := second.decode(wire); err != nil || !key.verifies(&second) || other.verifies(&second) ||
			first.from != second.from || first.to != second.to || first.number != second.number || !bytes.Equal(first.payload, second.payload) {
			t.Errorf("%+v came back as %+v (%v)", first, second, err)
		}
	})
}
