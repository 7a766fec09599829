package forwardbench

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"time"

	"ndnfwd/internal/ndn"
)

var prefix = ndn.MustName("/bench/forward")

const (
	numberSize = 8
	lifetime   = time.Second
)

// packets makes the Interest and the Data of any exchange by patching its
// number into one encoded pair, so that the load outruns a fast forwarder.
// The signature therefore does not match, which no forwarder checks.
type packets struct {
	interest ndn.Interest
	data     ndn.Data
}

func newPackets(payload int) (*packets, error) {
	name := prefix.Append(ndn.Component{Type: ndn.TypeGeneric, Value: make([]byte, numberSize)})
	p := &packets{
		interest: ndn.Interest{Name: name, Lifetime: lifetime, HasNonce: true},
		data:     ndn.Data{Name: name, Freshness: 10 * time.Second, Content: make([]byte, payload)},
	}
	_, _ = rand.NewChaCha8([32]byte{}).Read(p.data.Content)
	_, interestErr := p.interest.Encode(nil)
	_, dataErr := p.data.Encode(nil)
	return p, errors.Join(interestErr, dataErr)
}

// interestFor is valid until the next call.
func (p *packets) interestFor(number uint64) []byte {
	binary.BigEndian.PutUint64(p.interest.Name[len(p.interest.Name)-numberSize:], number)
	p.interest.SetNonce(rand.Uint32())
	return p.interest.Wire
}

// dataFor is valid until the next call. The number is at both ends of the
// packet, so that one exchange's name with another's body is noticed.
func (p *packets) dataFor(number uint64) []byte {
	binary.BigEndian.PutUint64(p.data.Name[len(p.data.Name)-numberSize:], number)
	binary.BigEndian.PutUint64(p.data.Wire[len(p.data.Wire)-numberSize:], number)
	return p.data.Wire
}

// numberOf finds the exchange that an Interest or a Data packet belongs to, if any.
func numberOf(packet []byte) (uint64, bool) {
	_, value, _, _ := ndn.Next(packet)
	_, name, _, _ := ndn.Next(value)
	const componentHeader = 2
	if len(name) != len(prefix)+componentHeader+numberSize || !bytes.HasPrefix(name, prefix) {
		return 0, false
	}
	return binary.BigEndian.Uint64(name[len(name)-numberSize:]), true
}
