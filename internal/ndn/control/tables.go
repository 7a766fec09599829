package control

import (
	"time"

	"ndnfwd/internal/ndn"
)

// NextHop is one face of a FIB entry.
type NextHop struct {
	FaceID uint64 `json:"face"` // the face's number
	Cost   uint64 `json:"cost"` // lower is preferred
}

func (h *NextHop) fields() []field {
	return []field{number(typeFaceID, &h.FaceID), number(typeCost, &h.Cost)}
}

// FIBEntry is one entry of fib/list.
type FIBEntry struct {
	Prefix   ndn.Name  `json:"prefix"`    // the names that it is for
	NextHops []NextHop `json:"next_hops"` // where they may go
}

func (e *FIBEntry) fields() []field {
	return []field{name(&e.Prefix), repeated(typeSubrecord, &e.NextHops, (*NextHop).fields)}
}

// Encode returns the whole element.
func (e *FIBEntry) Encode() []byte { return encode(typeRecord, e.fields()) }

// usualEntry is the bytes that most entries of the FIB and the RIB fit in.
const usualEntry = 512

// AppendFIBEntry appends what Encode returns, and for a usual entry allocates nothing: a listing may have millions.
func AppendFIBEntry(b []byte, e FIBEntry) []byte {
	value := ndn.AppendTLV(make([]byte, 0, usualEntry), ndn.TypeName, e.Prefix)
	for _, hop := range e.NextHops {
		record := ndn.AppendUint(make([]byte, 0, 32), typeFaceID, hop.FaceID)
		record = ndn.AppendUint(record, typeCost, hop.Cost)
		value = ndn.AppendTLV(value, typeSubrecord, record)
	}
	return ndn.AppendTLV(b, typeRecord, value)
}

// Decode reads the whole element.
func (e *FIBEntry) Decode(wire []byte) error {
	*e = FIBEntry{}
	return decode(wire, typeRecord, e.fields())
}

// Route is one route of a RIB entry.
type Route struct {
	FaceID     uint64         `json:"face"`                   // the face's number
	Origin     Origin         `json:"origin"`                 // who made the route
	Cost       uint64         `json:"cost"`                   // lower is preferred
	Flags      uint64         `json:"flags"`                  // RouteChildInherit and RouteCapture
	Expiration *time.Duration `json:"expiration_ns,omitzero"` // the time left; nil for never
}

func (r *Route) fields() []field {
	return []field{
		number(typeFaceID, &r.FaceID),
		number(typeOrigin, &r.Origin),
		number(typeCost, &r.Cost),
		number(typeFlags, &r.Flags),
		optional(milliseconds, typeExpiration, &r.Expiration),
	}
}

// RIBEntry is one entry of rib/list.
type RIBEntry struct {
	Prefix ndn.Name `json:"prefix"` // the names that it is for
	Routes []Route  `json:"routes"` // one for each face and origin
}

func (e *RIBEntry) fields() []field {
	return []field{name(&e.Prefix), repeated(typeSubrecord, &e.Routes, (*Route).fields)}
}

// Encode returns the whole element.
func (e *RIBEntry) Encode() []byte { return encode(typeRecord, e.fields()) }

// AppendRIBEntry is AppendFIBEntry for the RIB.
func AppendRIBEntry(b []byte, e RIBEntry) []byte {
	value := ndn.AppendTLV(make([]byte, 0, usualEntry), ndn.TypeName, e.Prefix)
	for _, r := range e.Routes {
		route := ndn.AppendUint(make([]byte, 0, 64), typeFaceID, r.FaceID)
		route = ndn.AppendUint(route, typeOrigin, uint64(r.Origin))
		route = ndn.AppendUint(route, typeCost, r.Cost)
		route = ndn.AppendUint(route, typeFlags, r.Flags)
		if r.Expiration != nil {
			route = ndn.AppendUint(route, typeExpiration, uint64(max(*r.Expiration, 0).Milliseconds()))
		}
		value = ndn.AppendTLV(value, typeSubrecord, route)
	}
	return ndn.AppendTLV(b, typeRecord, value)
}

// Decode reads the whole element.
func (e *RIBEntry) Decode(wire []byte) error {
	*e = RIBEntry{}
	return decode(wire, typeRecord, e.fields())
}

// StrategyChoice is one entry of strategy-choice/list.
type StrategyChoice struct {
	Prefix   ndn.Name `json:"prefix"`   // the names that it is for
	Strategy ndn.Name `json:"strategy"` // its full name, with version and parameters
}

func (c *StrategyChoice) fields() []field {
	return []field{name(&c.Prefix), nested(typeStrategy, name(&c.Strategy))}
}

// Encode returns the whole element.
func (c *StrategyChoice) Encode() []byte { return encode(typeRecord, c.fields()) }

// Decode reads the whole element.
func (c *StrategyChoice) Decode(wire []byte) error {
	*c = StrategyChoice{}
	return decode(wire, typeRecord, c.fields())
}

// CSInfo is the content of cs/info.
type CSInfo struct {
	Capacity uint64 `json:"capacity"` // packets
	Flags    uint64 `json:"flags"`    // CSAdmit and CSServe
	Entries  uint64 `json:"entries"`  // cached packets
	Hits     uint64 `json:"hits"`     // Interests that the store answered
	Misses   uint64 `json:"misses"`   // Interests that it did not
}

func (c *CSInfo) fields() []field {
	return []field{
		number(typeCapacity, &c.Capacity),
		number(typeFlags, &c.Flags),
		number(typeCSEntries, &c.Entries),
		number(typeHits, &c.Hits),
		number(typeMisses, &c.Misses),
	}
}

// Encode returns the whole element.
func (c *CSInfo) Encode() []byte { return encode(typeRecord, c.fields()) }

// Decode reads the whole element.
func (c *CSInfo) Decode(wire []byte) error {
	*c = CSInfo{}
	return decode(wire, typeRecord, c.fields())
}
