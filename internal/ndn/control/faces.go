package control

import (
	"slices"
	"strings"
	"time"
)

// FaceStatus is one entry of faces/list and faces/query.
type FaceStatus struct {
	ID                  uint64         `json:"id"`                              // the face's number
	URI                 string         `json:"remote"`                          // the remote end, such as udp4://192.0.2.1:6363
	LocalURI            string         `json:"local"`                           // this end
	Expiration          *time.Duration `json:"expiration_ns,omitzero"`          // until an idle on-demand face closes
	Scope               Scope          `json:"scope"`                           // whether the face leads to this host
	Persistency         Persistency    `json:"persistency"`                     // what ends the face
	LinkType            LinkType       `json:"link_type"`                       // how many peers hear the face
	CongestionInterval  *time.Duration `json:"congestion_interval_ns,omitzero"` // the first period between congestion marks
	CongestionThreshold *uint64        `json:"congestion_threshold,omitzero"`   // bytes
	MTU                 *uint64        `json:"mtu,omitzero"`                    // the largest frame, in bytes
	PacketCounts
	InBytes  uint64 `json:"in_bytes"`  // received, link headers included
	OutBytes uint64 `json:"out_bytes"` // sent, link headers included
	Flags    uint64 `json:"flags"`     // FaceLocalFields, FaceReliability and FaceCongestionMarking
}

func (f *FaceStatus) fields() []field {
	return slices.Concat([]field{
		number(typeFaceID, &f.ID),
		text(typeURI, &f.URI),
		text(typeLocalURI, &f.LocalURI),
		optional(milliseconds, typeExpiration, &f.Expiration),
		number(typeScope, &f.Scope),
		number(typePersistency, &f.Persistency),
		number(typeLinkType, &f.LinkType),
		optional(nanoseconds, typeCongestionInterval, &f.CongestionInterval),
		optional(number, typeCongestionThreshold, &f.CongestionThreshold),
		optional(number, typeMTU, &f.MTU),
	}, f.countFields(), []field{
		number(typeInBytes, &f.InBytes),
		number(typeOutBytes, &f.OutBytes),
		number(typeFlags, &f.Flags),
	})
}

// Encode returns the whole element.
func (f *FaceStatus) Encode() []byte { return encode(typeRecord, f.fields()) }

// Decode reads the whole element.
func (f *FaceStatus) Decode(wire []byte) error {
	*f = FaceStatus{}
	return decode(wire, typeRecord, f.fields())
}

// FaceQueryFilter selects faces. It is the component after faces/query.
type FaceQueryFilter struct {
	ID          *uint64      // the face's number
	Scheme      string       // of either URI, such as udp4
	URI         string       // the remote end, such as udp4://192.0.2.1:6363
	LocalURI    string       // this end
	Scope       *Scope       // whether the face leads to this host
	Persistency *Persistency // what ends the face
	LinkType    *LinkType    // how many peers hear the face
}

func (q *FaceQueryFilter) fields() []field {
	return []field{
		optional(number, typeFaceID, &q.ID),
		text(typeURIScheme, &q.Scheme).unless(q.Scheme == ""),
		text(typeURI, &q.URI).unless(q.URI == ""),
		text(typeLocalURI, &q.LocalURI).unless(q.LocalURI == ""),
		optional(number, typeScope, &q.Scope),
		optional(number, typePersistency, &q.Persistency),
		optional(number, typeLinkType, &q.LinkType),
	}
}

// Encode returns the whole element.
func (q *FaceQueryFilter) Encode() []byte { return encode(typeFaceQueryFilter, q.fields()) }

// Decode reads the whole element.
func (q *FaceQueryFilter) Decode(wire []byte) error {
	*q = FaceQueryFilter{}
	return decode(wire, typeFaceQueryFilter, q.fields())
}

// Matches reports whether a face meets every condition. The scheme may be that of either URI.
func (q *FaceQueryFilter) Matches(f *FaceStatus) bool {
	return Or(q.ID, f.ID) == f.ID &&
		(q.Scheme == "" || strings.HasPrefix(f.URI, q.Scheme+"://") || strings.HasPrefix(f.LocalURI, q.Scheme+"://")) &&
		(q.URI == "" || q.URI == f.URI) &&
		(q.LocalURI == "" || q.LocalURI == f.LocalURI) &&
		Or(q.Scope, f.Scope) == f.Scope &&
		Or(q.Persistency, f.Persistency) == f.Persistency &&
		Or(q.LinkType, f.LinkType) == f.LinkType
}

// ChannelStatus is one entry of faces/channels: a place where the forwarder listens.
type ChannelStatus struct {
	LocalURI string `json:"local"` // the address, such as udp4://0.0.0.0:6363
}

func (c *ChannelStatus) fields() []field { return []field{text(typeLocalURI, &c.LocalURI)} }

// Encode returns the whole element.
func (c *ChannelStatus) Encode() []byte { return encode(typeChannelStatus, c.fields()) }

// Decode reads the whole element.
func (c *ChannelStatus) Decode(wire []byte) error {
	*c = ChannelStatus{}
	return decode(wire, typeChannelStatus, c.fields())
}

// FaceEvent is one notification of faces/events.
type FaceEvent struct {
	Kind        FaceEventKind `json:"kind"`        // FaceCreated, FaceDestroyed, FaceUp or FaceDown
	ID          uint64        `json:"id"`          // the face's number
	URI         string        `json:"remote"`      // the remote end, such as udp4://192.0.2.1:6363
	LocalURI    string        `json:"local"`       // this end
	Scope       Scope         `json:"scope"`       // whether the face leads to this host
	Persistency Persistency   `json:"persistency"` // what ends the face
	LinkType    LinkType      `json:"link_type"`   // how many peers hear the face
	Flags       uint64        `json:"flags"`       // as in FaceStatus
}

func (e *FaceEvent) fields() []field {
	return []field{
		number(typeFaceEventKind, &e.Kind),
		number(typeFaceID, &e.ID),
		text(typeURI, &e.URI),
		text(typeLocalURI, &e.LocalURI),
		number(typeScope, &e.Scope),
		number(typePersistency, &e.Persistency),
		number(typeLinkType, &e.LinkType),
		number(typeFlags, &e.Flags),
	}
}

// Encode returns the whole element.
func (e *FaceEvent) Encode() []byte { return encode(typeFaceEvent, e.fields()) }

// Decode reads the whole element.
func (e *FaceEvent) Decode(wire []byte) error {
	*e = FaceEvent{}
	return decode(wire, typeFaceEvent, e.fields())
}
