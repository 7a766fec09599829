package client

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Names and packets.
type (
	// Name is a sequence of components. It prints as a URI.
	Name = ndn.Name
	// Component is one component of a Name.
	Component = ndn.Component
	// Interest asks for Data by Name, with CanBePrefix, MustBeFresh, Lifetime and Parameters.
	Interest = ndn.Interest
	// Data is a Name and its Content, with Freshness and FinalBlockID.
	Data = ndn.Data
	// Headers are a packet's NDNLPv2 link headers.
	Headers = ndn.Headers
	// NackReason says why an Interest was refused.
	NackReason = ndn.NackReason
	// Signer signs Data and commands.
	Signer = ndn.Signer
	// SignatureInfo says how a packet was signed.
	SignatureInfo = ndn.SignatureInfo
)

// MaxPacketSize is the largest Interest or Data, in bytes.
const MaxPacketSize = ndn.MaxPacketSize

// The reasons for a Nack.
const (
	NackUnspecified = ndn.NackUnspecified
	NackCongestion  = ndn.NackCongestion
	NackDuplicate   = ndn.NackDuplicate
	NackNoRoute     = ndn.NackNoRoute
)

// ParseName reads a name in URI form, such as /example/file/v=3/seg=0.
func ParseName(uri string) (Name, error) { return ndn.ParseName(uri) }

// MustName is ParseName for names written in the program. It panics on a bad one.
func MustName(uri string) Name { return ndn.MustName(uri) }

// Generic returns a generic component.
func Generic(text string) Component { return ndn.Generic(text) }

// Version returns a version component.
func Version(n uint64) Component { return ndn.Number(ndn.TypeVersion, n) }

// Segment returns a segment component.
func Segment(n uint64) Component { return ndn.Number(ndn.TypeSegment, n) }

// ParseSignatureInfo reads the SignatureInfo field of a Data packet or an Interest.
func ParseSignatureInfo(b []byte) (SignatureInfo, error) { return ndn.ParseSignatureInfo(b) }

// Management.
type (
	// Parameters are a command's arguments or results. Absent fields are nil or empty.
	Parameters = control.Parameters
	// GeneralStatus is the forwarder's version, table sizes and counters.
	GeneralStatus = control.GeneralStatus
	// FaceStatus is a face's addresses, settings and counters.
	FaceStatus = control.FaceStatus
	// PacketCounts is the part that GeneralStatus and FaceStatus share.
	PacketCounts = control.PacketCounts
	// FaceQueryFilter selects faces.
	FaceQueryFilter = control.FaceQueryFilter
	// FaceEvent tells of a face that was created or destroyed, or went up or down.
	FaceEvent = control.FaceEvent
	// ChannelStatus is a place where the forwarder listens.
	ChannelStatus = control.ChannelStatus
	// FIBEntry is a prefix and its next hops.
	FIBEntry = control.FIBEntry
	// NextHop is a face and its cost.
	NextHop = control.NextHop
	// RIBEntry is a prefix and its routes.
	RIBEntry = control.RIBEntry
	// Route is a face, with the origin, cost, flags and expiry of its registration.
	Route = control.Route
	// StrategyChoice is a prefix and its strategy.
	StrategyChoice = control.StrategyChoice
	// CSInfo is the content store's settings and counters.
	CSInfo = control.CSInfo
	// Lookup says where a name would go, and why.
	Lookup = control.Lookup
	// Origin says who made a route.
	Origin = control.Origin
	// Persistency says what ends a face.
	Persistency = control.Persistency
	// Scope says whether a face leads to this host.
	Scope = control.Scope
	// LinkType says how many peers hear a face.
	LinkType = control.LinkType
)

// Values of the management types, and bits of Flags.
const (
	OriginApp    = control.OriginApp
	OriginClient = control.OriginClient
	OriginStatic = control.OriginStatic

	Persistent = control.Persistent
	OnDemand   = control.OnDemand
	Permanent  = control.Permanent

	NonLocal = control.NonLocal
	Local    = control.Local

	PointToPoint = control.PointToPoint
	MultiAccess  = control.MultiAccess
	AdHoc        = control.AdHoc

	FaceCreated   = control.FaceCreated
	FaceDestroyed = control.FaceDestroyed
	FaceUp        = control.FaceUp
	FaceDown      = control.FaceDown

	RouteChildInherit = control.RouteChildInherit
	RouteCapture      = control.RouteCapture

	FaceLocalFields       = control.FaceLocalFields
	FaceReliability       = control.FaceReliability
	FaceCongestionMarking = control.FaceCongestionMarking

	CSAdmit = control.CSAdmit
	CSServe = control.CSServe
)
