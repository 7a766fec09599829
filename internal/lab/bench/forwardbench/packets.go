package forwardbench

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

var prefix = ndn.MustName("/bench/forward")

const (
	numberSize = 8
	routeSize  = 8

	lifetime     = time.Second
	heldLifetime = 10 * time.Minute // with Workload.Pending
)

// packets makes the Interest and the Data of any exchange by patching its
// number into one encoded pair, so that the load outruns a fast forwarder.
// The signature therefore does not match, which no forwarder checks.
type packets struct {
	interest     ndn.Interest
	data         ndn.Data
	routes       uint64
	announcement []byte // of prefix, with Workload.Learned
}

func newPackets(w Workload) (*packets, error) {
	name := prefix
	if w.Routes > 0 {
		name = routePrefix(nil, 0)
	}
	for name.Len() < w.Components-1 {
		name = name.Append(ndn.Generic(fmt.Sprint("part", name.Len())))
	}
	name = name.Append(ndn.Component{Type: ndn.TypeGeneric, Value: make([]byte, numberSize)})
	p := &packets{
		interest: ndn.Interest{Name: name, Lifetime: lifetime, HasNonce: true},
		data:     ndn.Data{Name: name, Freshness: 10 * time.Second, Content: make([]byte, w.Payload)},
		routes:   uint64(w.Routes),
	}
	if w.Pending > 0 {
		p.interest.Lifetime = heldLifetime
	}
	_, _ = rand.NewChaCha8([32]byte{}).Read(p.data.Content)
	_, interestErr := p.interest.Encode(nil)
	_, dataErr := p.data.Encode(nil)
	var announcementErr error
	if w.Learned {
		p.announcement, announcementErr = (&cert.Announcement{Prefix: prefix, Expiration: time.Hour}).Encode(nil, time.Now())
	}
	return p, errors.Join(interestErr, dataErr, announcementErr)
}

// routePrefix appends the prefix of route i.
func routePrefix(name ndn.Name, i uint32) ndn.Name {
	var number [4]byte
	binary.BigEndian.PutUint32(number[:], i)
	return hex.AppendEncode(append(append(name, prefix...), ndn.TypeGeneric, routeSize), number[:])
}

// rename gives a name to an exchange. Successive ones are under routes that lie far apart.
func (p *packets) rename(name ndn.Name, number uint64) {
	if p.routes > 0 {
		route, _ := bits.Mul64(number*0x9e3779b97f4a7c15, p.routes)
		routePrefix(name[:0], uint32(route))
	}
	binary.BigEndian.PutUint64(name[len(name)-numberSize:], number)
}

// interestFor is valid until the next call.
func (p *packets) interestFor(number uint64) []byte {
	p.rename(p.interest.Name, number)
	p.interest.SetNonce(rand.Uint32())
	return p.interest.Wire
}

// dataFor is valid until the next call. The number is at both ends of the
// packet, so that one exchange's name with another's body is noticed.
func (p *packets) dataFor(number uint64) []byte {
	p.rename(p.data.Name, number)
	binary.BigEndian.PutUint64(p.data.Wire[len(p.data.Wire)-numberSize:], number)
	return p.data.Wire
}

// numberOf finds the exchange that an Interest or a Data packet belongs to, if any.
func (p *packets) numberOf(packet []byte) (uint64, bool) {
	_, value, _, _ := ndn.Next(packet)
	_, name, _, _ := ndn.Next(value)
	if len(name) != len(p.data.Name) || !bytes.HasPrefix(name, prefix) {
		return 0, false
	}
	return binary.BigEndian.Uint64(name[len(name)-numberSize:]), true
}
