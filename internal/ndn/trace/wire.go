// Package trace is the packets of fwd trace, and the walk that a client makes with them.
// It follows RFC 9507; docs/trace.md has the format and the departures.
//
// A probe is an Interest with a name of its own, and the traced name as its ForwardingHint. So any
// forwarder sends it toward the traced name, while its answer can never satisfy an Interest for that name.
package trace

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"time"

	"ndnfwd/internal/ndn"
)

// prefix is /32=trace/v=1.
const prefix = "\x20\x05trace\x36\x01\x01"

// Bounds of a probe.
const (
	MaxHops     = 64
	MaxHeard    = 128
	MaxLifetime = 8 * time.Second
)

// Probe asks the first forwarder beyond Steps where it would send Name.
type Probe struct {
	ID          uint64 // makes the probe's name unique
	Name        ndn.Name
	CanBePrefix bool
	MustBeFresh bool
	HopLimit    uint8 // at the client
	Steps       []Step
	Heard       []uint32 // forwarders on a shared link that have answered, and now keep silent
}

// Step is a forwarder that has answered, and the face by which it is to pass the probe on.
type Step struct {
	Distance  uint8
	Forwarder uint32
	Face      uint32
}

const (
	headSize, stepSize, heardSize = 10, 9, 4
	canBePrefix, mustBeFresh      = 1, 2
)

// Owns reports whether a name is that of a probe or of its answer.
func Owns(name ndn.Name) bool {
	return len(name) >= len(prefix) && string(name[:len(prefix)]) == prefix
}

// Interest returns the probe as an Interest that lacks only its nonce.
func (p *Probe) Interest(lifetime time.Duration) ndn.Interest {
	var flags byte
	if p.CanBePrefix {
		flags |= canBePrefix
	}
	if p.MustBeFresh {
		flags |= mustBeFresh
	}
	head := append(binary.BigEndian.AppendUint64(nil, p.ID), flags, p.HopLimit)
	var steps, heard []byte
	for _, step := range p.Steps {
		steps = append(steps, step.Distance)
		steps = binary.BigEndian.AppendUint32(steps, step.Forwarder)
		steps = binary.BigEndian.AppendUint32(steps, step.Face)
	}
	for _, forwarder := range p.Heard {
		heard = binary.BigEndian.AppendUint32(heard, forwarder)
	}
	name := ndn.Name(prefix)
	for _, value := range [][]byte{head, steps, heard} {
		name = ndn.AppendTLV(name, ndn.TypeGeneric, value)
	}
	return ndn.Interest{Name: name, ForwardingHint: ndn.TLV(ndn.TypeName, p.Name), MustBeFresh: true,
		Lifetime: lifetime, HopLimit: p.HopLimit, HasHopLimit: true}
}

// ErrMalformed is the error of a probe or an answer that cannot be read.
var ErrMalformed = errors.New("the trace's packet is malformed")

// ParseProbe reads a probe. Its Name points into the Interest.
func ParseProbe(interest *ndn.Interest) (p Probe, err error) {
	name := interest.Name
	head, steps, heard := name.At(2).Value, name.At(3).Value, name.At(4).Value
	if !Owns(name) || name.Len() != 5 || len(head) != headSize ||
		len(steps)%stepSize != 0 || len(steps) > MaxHops*stepSize ||
		len(heard)%heardSize != 0 || len(heard) > MaxHeard*heardSize {
		return p, ErrMalformed
	}
	p.ID, p.HopLimit = binary.BigEndian.Uint64(head), head[9]
	p.CanBePrefix, p.MustBeFresh = head[8]&canBePrefix != 0, head[8]&mustBeFresh != 0
	for hint := range interest.Hints() {
		p.Name = hint
		break
	}
	if len(p.Name) == 0 || !interest.HasHopLimit || interest.HopLimit > p.HopLimit {
		return p, ErrMalformed
	}
	for ; len(steps) > 0; steps = steps[stepSize:] {
		p.Steps = append(p.Steps, Step{steps[0], binary.BigEndian.Uint32(steps[1:]), binary.BigEndian.Uint32(steps[5:])})
	}
	for ; len(heard) > 0; heard = heard[heardSize:] {
		p.Heard = append(p.Heard, binary.BigEndian.Uint32(heard))
	}
	return p, nil
}

// Answer is what a forwarder would do with an Interest for the traced name.
type Answer struct {
	Forwarder uint32 `json:"id"`       // random, and kept until it restarts
	Name      string `json:"name"`     // its router name, or else its host's
	Distance  uint8  `json:"distance"` // 1 for the client's own
	Strategy  string `json:"strategy"`

	Cached     bool `json:"cached,omitzero"`      // its store would answer
	FreshUnder bool `json:"fresh_under,omitzero"` // its store has fresh Data under the name
	PIT        PIT  `json:"pit"`
	Ping       bool `json:"ping,omitzero"` // it has a route on exactly NAME/ping

	Manner   string   `json:"manner"` // first, any, all or flood
	Next     []Link   `json:"next,omitempty"`
	Obstacle string   `json:"obstacle,omitzero"` // why Next is empty
	Notes    []string `json:"notes,omitempty"`   // what else may explain a missing route
}

// The manners that a walk tells apart.
const (
	First = "first"
	Flood = "flood"
)

// PIT is the state of a forwarder's pending Interest table.
type PIT struct {
	Entries int  `json:"entries"`
	Limit   int  `json:"limit"`
	Refuses bool `json:"refuses,omitzero"` // it has no room for this asker
}

// Link is a face that the Interest would leave by.
type Link struct {
	Face     uint32 `json:"face"`
	URI      string `json:"remote"`
	Prefix   *int   `json:"prefix_length,omitzero"` // of the route, if there is one
	Producer bool   `json:"producer,omitzero"`      // it leads to an application
	Local    bool   `json:"local,omitzero"`         // it is a connection from the same host, perhaps an application's
	Shared   bool   `json:"shared,omitzero"`        // several forwarders may hear it
	// Quiet is the time since anything came on the face; nil if nothing ever has.
	Quiet *time.Duration `json:"quiet_ns,omitzero"`
}

// Encode returns the content of the answer's Data.
func (a *Answer) Encode() []byte {
	content, _ := json.Marshal(a) // nothing in it can fail to encode
	return content
}

// ParseAnswer reads the content of an answer.
func ParseAnswer(content []byte) (*Answer, error) {
	a := new(Answer)
	if json.Unmarshal(content, a) != nil || a.Distance == 0 || a.Distance > MaxHops {
		return nil, ErrMalformed
	}
	return a, nil
}
