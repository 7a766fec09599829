package client

import (
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

// Names and packets.
type (
	// Name is a sequence of components. It prints as a URI.
	//
	// Its methods:
	//
	//	Append(components ...Component) Name
	//	    Append returns a new name: n followed by the components.
	//	At(i int) Component
	//	    At returns component i, counting from the end if i is negative.
	//	Clone() Name
	//	    Clone returns a copy that outlives the packet that n points into.
	//	Compare(other Name) int
	//	    Compare orders names canonically.
	//	Components() iter.Seq[Component]
	//	    Components yields the components in order.
	//	Equal(other Name) bool
	//	    Equal reports whether two names are the same.
	//	HasPrefix(prefix Name) bool
	//	    HasPrefix reports whether n starts with all components of prefix.
	//	IsLocalhop() bool
	//	    IsLocalhop reports whether the name is under /localhop, and so crosses one link at most.
	//	IsLocalhost() bool
	//	    IsLocalhost reports whether the name is under /localhost, and so stays on this host.
	//	Join(suffix Name) Name
	//	    Join returns a new name: n followed by suffix.
	//	Len() (count int)
	//	    Len counts the components.
	//	Prefix(count int) Name
	//	    Prefix returns the first count components, or all but the last -count.
	//	String() string
	//	    String is the name's URI.
	//	Valid() bool
	//	    Valid reports whether n is a sequence of valid components that fits in a packet.
	Name = ndn.Name
	// Component is one component of a Name.
	//
	// Its fields:
	//
	//	Type   uint64  8 for a generic component
	//	Value  []byte  its bytes, unescaped
	//
	// Its methods:
	//
	//	Equal(other Component) bool
	//	    Equal reports whether two components have the same type and value.
	//	Number(typ uint64) (uint64, bool)
	//	    Number returns the component's number, if it has the given type and holds one.
	//	String() string
	Component = ndn.Component
	// Interest asks for Data by Name, with CanBePrefix, MustBeFresh, Lifetime and Parameters.
	//
	// Its fields:
	//
	//	Name            Name           of the Data that is wanted
	//	ForwardingHint  []byte         Name elements; see Hints
	//	Parameters      []byte         nil when absent
	//	SignatureInfo   []byte         the element's value; see ParseSignatureInfo
	//	SignatureValue  []byte         nil when unsigned
	//	Wire            []byte         the whole packet
	//	Lifetime        time.Duration  Encode takes 0 as DefaultLifetime
	//	Nonce           uint32         tells copies of an Interest from retransmissions
	//	HopLimit        uint8          how many more forwarders it may pass
	//	CanBePrefix     bool           Data with a longer name will do
	//	MustBeFresh     bool           stale Data in a cache will not do
	//	HasNonce        bool           Nonce is set
	//	HasHopLimit     bool           HopLimit is set
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads one whole Interest.
	//	Encode(signer Signer) ([]byte, error)
	//	    Encode builds the packet, adding the parameters digest to Name if one is due, and leaves i as a view of it.
	//	Hints() iter.Seq[Name]
	//	    Hints yields the names of the ForwardingHint, most preferred first.
	//	Matches(data *Data) bool
	//	    Matches reports whether the Data's name answers the Interest.
	//	SetHopLimit(limit uint8)
	//	    SetHopLimit overwrites the hop limit in Wire.
	//	SetNonce(nonce uint32)
	//	    SetNonce overwrites the nonce in Wire.
	//	SignedBytes() []byte
	//	    SignedBytes returns what the signature of a signed Interest covers, or nil.
	Interest = ndn.Interest
	// Data is a Name and its Content, with Freshness and FinalBlockID.
	//
	// Its fields:
	//
	//	Name            Name           what Interests ask for
	//	ContentType     uint64         0 for plain content, 1 a link, 2 a key, 3 a refusal
	//	Freshness       time.Duration  how long a cached copy satisfies MustBeFresh
	//	FinalBlockID    Name           one component, or nil
	//	AppMetaInfo     []byte         an application's own elements, for Encode to end MetaInfo with
	//	Content         []byte         the payload
	//	SignatureInfo   []byte         the element's value; see ParseSignatureInfo
	//	SignatureValue  []byte         the signature itself
	//	SignedBytes     []byte         what the signature covers
	//	Wire            []byte         the whole packet
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads one whole Data packet.
	//	Encode(signer Signer) ([]byte, error)
	//	    Encode builds and signs the packet, and leaves d as a view of it.
	//	EncodeInto(buffer []byte, signer Signer) ([]byte, error)
	//	    EncodeInto is Encode, and overwrites buffer instead of allocating if it is large enough.
	//	FullName() Name
	//	    FullName returns the name followed by the packet's implicit digest.
	Data = ndn.Data
	// Headers are a packet's NDNLPv2 link headers.
	//
	// Its fields:
	//
	//	PitToken        []byte      opaque; an answer carries its Interest's back
	//	Announcement    []byte      a whole Data packet
	//	Extensions      []byte      fwd's own headers: whole elements, in rising order of type
	//	NextHopFaceID   uint64      the face to send an Interest to; needs local fields
	//	IncomingFaceID  uint64      the face that the packet came on; needs local fields
	//	CongestionMark  uint64      above 0 if a queue on the way was long
	//	Nack            bool        the packet is a refused Interest
	//	NackReason      NackReason  why
	//	NoCache         bool        the Data is not to be cached
	//	NonDiscovery    bool        self-learning must not flood the Interest
	//
	// Its methods:
	//
	//	Clone() Headers
	//	    Clone returns a copy that outlives the frame that h points into.
	//	Empty() bool
	//	    Empty reports whether a packet with these headers can go without an LpPacket.
	//	Extension(typ uint64) []byte
	//	    Extension returns the value of one of fwd's own headers, or nil.
	Headers = ndn.Headers
	// NackReason says why an Interest was refused.
	//
	// Its methods:
	//
	//	LessSevere(other NackReason) bool
	//	    LessSevere reports whether r is less severe than other.
	//	String() string
	NackReason = ndn.NackReason
	// Signer signs Data and commands.
	//
	// Its methods:
	//
	//	SignatureInfo() SignatureInfo
	//	Sign(signed []byte) ([]byte, error)
	Signer = ndn.Signer
	// SignatureInfo says how a packet was signed.
	//
	// Its fields:
	//
	//	Type       uint64  0 for a digest, 1 RSA, 3 ECDSA, 4 HMAC, 5 Ed25519
	//	KeyName    Name    the KeyLocator, or nil
	//	KeyDigest  []byte  the KeyLocator's other form, or nil
	//	Validity   []byte  the value of a certificate's ValidityPeriod, or nil
	//	Nonce      []byte  Against the replay of signed Interests; nil or 0 when absent.
	//	Time       uint64  milliseconds since the Unix epoch
	//	SeqNum     uint64  rises with each Interest
	//
	// Its methods:
	//
	//	Encode() []byte
	//	    Encode returns the value of the element.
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
	//
	// Its fields:
	//
	//	Name                 Name        the prefix that the command is about
	//	FaceID               *uint64         absent or 0 for the requester's own face
	//	URI                  string          the remote end, such as udp4://192.0.2.1:6363
	//	LocalURI             string          this end
	//	Origin               *Origin         who made the route
	//	Cost                 *uint64         lower is preferred
	//	Capacity             *uint64         of the content store, in packets
	//	Count                *uint64         how many packets to erase, or were erased
	//	Flags                *uint64         of the route, face or store
	//	Mask                 *uint64         which bits of Flags to change
	//	Strategy             Name        a strategy's full name
	//	Expiration           *time.Duration  at most MaxPeriod
	//	Persistency          *Persistency    what ends the face
	//	CongestionInterval   *time.Duration  the first period between congestion marks
	//	CongestionThreshold  *uint64         bytes
	//	MTU                  *uint64         the largest frame, in bytes
	//
	// Its methods:
	//
	//	ApplyFlags(current uint64) uint64
	//	    ApplyFlags returns current with the bits that Mask selects taken from Flags.
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element, which is the value of a command's parameters component.
	//	SetFlag(bit uint64, on bool)
	//	    SetFlag asks for a bit to be turned on or off, through Flags and Mask.
	Parameters = control.Parameters
	// GeneralStatus is the forwarder's version, table sizes and counters.
	//
	// Its fields:
	//
	//	Version             string     begins with fwd- for fwd
	//	StartTime           time.Time  of the forwarder
	//	CurrentTime         time.Time  by the forwarder's clock
	//	NameTreeEntries     uint64     prefixes that have any state
	//	FIBEntries          uint64     prefixes that have next hops
	//	PITEntries          uint64     pending Interests
	//	MeasurementEntries  uint64     records that strategies keep
	//	CSEntries           uint64     cached packets
	//	PacketCounts                   (embedded)
	//	Satisfied           uint64     Interests that were answered
	//	Unsatisfied         uint64     Interests that ended without Data
	//
	// Its methods:
	//
	//	Decode(content []byte) error
	//	    Decode reads the dataset's content.
	//	Encode() []byte
	//	    Encode returns the dataset's content, which has no outer element.
	GeneralStatus = control.GeneralStatus
	// FaceStatus is a face's addresses, settings and counters.
	//
	// Its fields:
	//
	//	ID                   uint64          the face's number
	//	URI                  string          the remote end, such as udp4://192.0.2.1:6363
	//	LocalURI             string          this end
	//	Expiration           *time.Duration  until an idle on-demand face closes
	//	Scope                Scope           whether the face leads to this host
	//	Persistency          Persistency     what ends the face
	//	LinkType             LinkType        how many peers hear the face
	//	CongestionInterval   *time.Duration  the first period between congestion marks
	//	CongestionThreshold  *uint64         bytes
	//	MTU                  *uint64         the largest frame, in bytes
	//	PacketCounts                         (embedded)
	//	InBytes              uint64          received, link headers included
	//	OutBytes             uint64          sent, link headers included
	//	Flags                uint64          FaceLocalFields, FaceReliability and FaceCongestionMarking
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	FaceStatus = control.FaceStatus
	// PacketCounts is the part that GeneralStatus and FaceStatus share.
	//
	// Its fields:
	//
	//	InInterests   uint64  received
	//	InData        uint64  received
	//	InNacks       uint64  received
	//	OutInterests  uint64  sent
	//	OutData       uint64  sent
	//	OutNacks      uint64  sent
	PacketCounts = control.PacketCounts
	// FaceQueryFilter selects faces.
	//
	// Its fields:
	//
	//	ID           *uint64       the face's number
	//	Scheme       string        of either URI, such as udp4
	//	URI          string        the remote end, such as udp4://192.0.2.1:6363
	//	LocalURI     string        this end
	//	Scope        *Scope        whether the face leads to this host
	//	Persistency  *Persistency  what ends the face
	//	LinkType     *LinkType     how many peers hear the face
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	//	Matches(f *FaceStatus) bool
	//	    Matches reports whether a face meets every condition.
	FaceQueryFilter = control.FaceQueryFilter
	// FaceEvent tells of a face that was created or destroyed, or went up or down.
	//
	// Its fields:
	//
	//	Kind         FaceEventKind  FaceCreated, FaceDestroyed, FaceUp or FaceDown
	//	ID           uint64         the face's number
	//	URI          string         the remote end, such as udp4://192.0.2.1:6363
	//	LocalURI     string         this end
	//	Scope        Scope          whether the face leads to this host
	//	Persistency  Persistency    what ends the face
	//	LinkType     LinkType       how many peers hear the face
	//	Flags        uint64         as in FaceStatus
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	FaceEvent = control.FaceEvent
	// ChannelStatus is a place where the forwarder listens.
	//
	// Its fields:
	//
	//	LocalURI  string  the address, such as udp4://0.0.0.0:6363
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	ChannelStatus = control.ChannelStatus
	// FIBEntry is a prefix and its next hops.
	//
	// Its fields:
	//
	//	Prefix    Name   the names that it is for
	//	NextHops  []NextHop  where they may go
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	FIBEntry = control.FIBEntry
	// NextHop is a face and its cost.
	//
	// Its fields:
	//
	//	FaceID  uint64  the face's number
	//	Cost    uint64  lower is preferred
	NextHop = control.NextHop
	// RIBEntry is a prefix and its routes.
	//
	// Its fields:
	//
	//	Prefix  Name  the names that it is for
	//	Routes  []Route   one for each face and origin
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	RIBEntry = control.RIBEntry
	// Route is a face, with the origin, cost, flags and expiry of its registration.
	//
	// Its fields:
	//
	//	FaceID      uint64          the face's number
	//	Origin      Origin          who made the route
	//	Cost        uint64          lower is preferred
	//	Flags       uint64          RouteChildInherit and RouteCapture
	//	Expiration  *time.Duration  the time left; nil for never
	Route = control.Route
	// StrategyChoice is a prefix and its strategy.
	//
	// Its fields:
	//
	//	Prefix    Name  the names that it is for
	//	Strategy  Name  its full name, with version and parameters
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	StrategyChoice = control.StrategyChoice
	// CSInfo is the content store's settings and counters.
	//
	// Its fields:
	//
	//	Capacity  uint64  packets
	//	Flags     uint64  CSAdmit and CSServe
	//	Entries   uint64  cached packets
	//	Hits      uint64  Interests that the store answered
	//	Misses    uint64  Interests that it did not
	//
	// Its methods:
	//
	//	Decode(wire []byte) error
	//	    Decode reads the whole element.
	//	Encode() []byte
	//	    Encode returns the whole element.
	CSInfo = control.CSInfo
	// Lookup says where a name would go, and why.
	//
	// Its fields:
	//
	//	Name            Name       that was asked about
	//	Strategy        Name       that would forward it
	//	StrategyPrefix  Name       where the strategy was chosen
	//	Routes          []LookupRoute  every route on a prefix of Name, longest first
	//	NextHops        []LookupHop    cheapest first
	//	Otherwise       string         Otherwise is what the strategy does in place of a Nack when there is no next hop.
	Lookup = control.Lookup
	// Origin says who made a route.
	//
	// Its methods:
	//
	//	String() string
	Origin = control.Origin
	// Persistency says what ends a face.
	//
	// Its methods:
	//
	//	String() string
	Persistency = control.Persistency
	// Scope says whether a face leads to this host.
	//
	// Its methods:
	//
	//	String() string
	Scope = control.Scope
	// LinkType says how many peers hear a face.
	//
	// Its methods:
	//
	//	String() string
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
