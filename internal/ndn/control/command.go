package control

import (
	"time"

	"ndnfwd/internal/ndn"
)

// Parameters is ControlParameters: a command's arguments, or a response's results.
type Parameters struct {
	Name                ndn.Name       `json:"name,omitzero"`                   // the prefix that the command is about
	FaceID              *uint64        `json:"face,omitzero"`                   // absent or 0 for the requester's own face
	URI                 string         `json:"remote,omitzero"`                 // the remote end, such as udp4://192.0.2.1:6363
	LocalURI            string         `json:"local,omitzero"`                  // this end
	Origin              *Origin        `json:"origin,omitzero"`                 // who made the route
	Cost                *uint64        `json:"cost,omitzero"`                   // lower is preferred
	Capacity            *uint64        `json:"capacity,omitzero"`               // of the content store, in packets
	Count               *uint64        `json:"count,omitzero"`                  // how many packets to erase, or were erased
	Flags               *uint64        `json:"flags,omitzero"`                  // of the route, face or store
	Mask                *uint64        `json:"mask,omitzero"`                   // which bits of Flags to change
	Strategy            ndn.Name       `json:"strategy,omitzero"`               // a strategy's full name
	Expiration          *time.Duration `json:"expiration_ns,omitzero"`          // at most ndn.MaxPeriod
	Persistency         *Persistency   `json:"persistency,omitzero"`            // what ends the face
	CongestionInterval  *time.Duration `json:"congestion_interval_ns,omitzero"` // the first period between congestion marks
	CongestionThreshold *uint64        `json:"congestion_threshold,omitzero"`   // bytes
	MTU                 *uint64        `json:"mtu,omitzero"`                    // the largest frame, in bytes
}

func (p *Parameters) fields() []field {
	return []field{
		name(&p.Name).unless(p.Name == nil),
		optional(number, typeFaceID, &p.FaceID),
		text(typeURI, &p.URI).unless(p.URI == ""),
		text(typeLocalURI, &p.LocalURI).unless(p.LocalURI == ""),
		optional(number, typeOrigin, &p.Origin),
		optional(number, typeCost, &p.Cost),
		optional(number, typeCapacity, &p.Capacity),
		optional(number, typeCount, &p.Count),
		optional(number, typeFlags, &p.Flags),
		optional(number, typeMask, &p.Mask),
		nested(typeStrategy, name(&p.Strategy)).unless(p.Strategy == nil),
		optional(milliseconds, typeExpiration, &p.Expiration),
		optional(number, typePersistency, &p.Persistency),
		optional(nanoseconds, typeCongestionInterval, &p.CongestionInterval),
		optional(number, typeCongestionThreshold, &p.CongestionThreshold),
		optional(number, typeMTU, &p.MTU),
	}
}

// Encode returns the whole element, which is the value of a command's parameters component.
func (p *Parameters) Encode() []byte { return encode(TypeParameters, p.fields()) }

// Decode reads the whole element.
func (p *Parameters) Decode(wire []byte) error {
	*p = Parameters{}
	return decode(wire, TypeParameters, p.fields())
}

// SetFlag asks for a bit to be turned on or off, through Flags and Mask.
func (p *Parameters) SetFlag(bit uint64, on bool) {
	p.Flags, p.Mask = new(Or(p.Flags, 0)&^bit), new(Or(p.Mask, 0)|bit)
	if on {
		*p.Flags |= bit
	}
}

// ApplyFlags returns current with the bits that Mask selects taken from Flags.
func (p *Parameters) ApplyFlags(current uint64) uint64 {
	mask := Or(p.Mask, 0)
	return current&^mask | Or(p.Flags, 0)&mask
}

// Or returns an optional field's value, or fallback if it is absent.
func Or[T any](field *T, fallback T) T {
	if field == nil {
		return fallback
	}
	return *field
}

// Response is ControlResponse: the content of the Data that answers a command.
type Response struct {
	Code uint64
	Text string
	Body *Parameters // nil when absent
}

func (r *Response) fields() []field {
	body := func(typ uint64, p *Parameters) field { return nested(typ, p.fields()...) }
	return []field{number(typeStatusCode, &r.Code), text(typeStatusText, &r.Text), optional(body, TypeParameters, &r.Body)}
}

// Encode returns the whole element.
func (r *Response) Encode() []byte { return encode(TypeResponse, r.fields()) }

// Decode reads the whole element.
func (r *Response) Decode(wire []byte) error {
	*r = Response{}
	return decode(wire, TypeResponse, r.fields())
}
