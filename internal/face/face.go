// Package face holds the face and its link protocol, NDNLPv2. The transports
// that move frames over sockets are in its subpackages.
package face

import (
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
)

// ID names a face. IDs are not reused while the engine runs; 0 is no face.
type ID = uint32

// Reserved IDs, as in NFD.
const (
	ManagementID   ID = 1
	ContentStoreID ID = 254 // the IncomingFaceId of Data from the cache
	firstID        ID = 256
)

// Persistency says what becomes of a face that is idle or fails. Its values are NFD's.
type Persistency uint8

// The persistencies.
const (
	Persistent Persistency = iota // closes on failure
	OnDemand                      // closes on failure, or when idle
	Permanent                     // stays, and recovers from failure
)

// LinkType says how many peers a face reaches. Its values are NFD's.
type LinkType uint8

// The link types.
const (
	PointToPoint LinkType = iota
	MultiAccess
	AdHoc // multi-access, but peers may not hear each other
)

// Fault is a set of reasons why a face is down.
type Fault uint8

// The faults.
const (
	NoCarrier    Fault = 1 << iota // the interface is down or gone
	Disconnected                   // a permanent stream is between connections
	Silent                         // link liveness detection hears nothing
	Closed
	Unreachable // the peer has no address, no route leads to it, or the network has refused a datagram
)

// Transport moves a face's frames.
type Transport interface {
	// Send queues a copy of the frame made of head and body. Workers may call it
	// at the same time, each with its own index.
	Send(worker int, head, body []byte) drop.Reason
	// Close is called once, while no worker is forwarding.
	Close()
}

// Endpoint is the sender of a frame on a multi-access face: an IP or a MAC address.
type Endpoint struct {
	IP  netip.AddrPort
	MAC [6]byte
}

func (e Endpoint) String() string {
	if e.IP.IsValid() {
		return e.IP.String()
	}
	return net.HardwareAddr(e.MAC[:]).String()
}

// Options are what management may change on a face.
type Options struct {
	Persistency Persistency
	MTU         int // an upper bound on the link's MTU; 0 for none
	LocalFields bool

	Reliability         bool
	CongestionMarking   bool
	MarkingInterval     time.Duration
	CongestionThreshold int // bytes in the send queue
}

// Face is a link to an application or to other forwarders. Its exported fields
// change only while no worker is forwarding.
type Face struct {
	ID                  ID
	RemoteURI, LocalURI string
	// Name is the URI that was asked for, if the face follows a host name.
	Name      string
	Transport Transport
	Options

	LinkType   LinkType
	LinkMTU    int    // the largest frame that the transport carries; 0 for a stream
	Interface  string // the network interface that the face is tied to, if any
	Local      bool   // the peer is on this host
	Configured bool   // the configuration names the face, so it outlives its interface
	Privileged bool   // the peer may manage the forwarder
	// NeverPrivileged keeps a web page from managing the forwarder, whatever it signs.
	NeverPrivileged bool
	Faults          Fault
	// Problem tells the user why a transport has taken the face down.
	Problem string

	// Segment is the multi-access face on which the peer has been heard, as SegmentPeer; or 0.
	Segment     ID
	SegmentPeer Endpoint
	Neighbors   int // the faces whose Segment this one is

	Created     time.Duration
	IdleTimeout time.Duration // of an on-demand face; 0 for none

	// Owner is who is charged for what the face causes. It may change while the face is open.
	Owner quota.Owner
	Holdings
	Tripwire Tripwire

	sequence atomic.Uint64
	counters []Counters // by worker

	marker      marker
	reassembly  atomic.Pointer[reassembly]  // nil until a fragment comes
	reliability atomic.Pointer[reliability] // nil until it is used
}

// Up reports whether the face can send.
func (f *Face) Up() bool { return f.Faults == 0 }

// SettleOwner gives a neighbour's standing to the peer of a face that a manager or the configuration keeps open.
func (f *Face) SettleOwner() {
	if f.Persistency != OnDemand && f.LinkType == PointToPoint {
		f.Owner = f.Owner.As(max(f.Owner.Standing, quota.Neighbor))
	}
}

// State names the face's gravest fault, or is "up".
func (f *Face) State() string {
	switch {
	case f.Up():
		return "up"
	case f.Faults&NoCarrier != 0:
		return "no-carrier"
	case f.Faults&Disconnected != 0:
		return "disconnected"
	case f.Faults&Unreachable != 0:
		return "unreachable"
	}
	return "silent"
}

// EffectiveMTU is the largest frame to send, or 0 for no limit.
func (f *Face) EffectiveMTU() int {
	if f.MTU > 0 && f.LinkMTU > 0 {
		return min(f.MTU, f.LinkMTU)
	}
	return f.LinkMTU
}

// MinMTU is the smallest MTU that leaves room for a fragment.
const MinMTU = 64

// Traffic counts one direction of a face.
type Traffic struct {
	Interests, Data, Nacks uint64
	Frames, Bytes          uint64
	Last                   time.Duration // when the last frame passed
}

// Counters are a face's totals. Each worker has its own, so counting needs no atomic operation.
type Counters struct {
	In, Out Traffic
	Drops   uint64
	// Streamed counts the group objects that came as a neighbour's multicast.
	Streamed uint64

	lookAtBytes uint64        // the value of Out.Bytes at which to look for congestion again
	used        time.Duration // when a frame last came that keeps an on-demand face open
}

// Counters returns one worker's counters.
func (f *Face) Counters(worker int) *Counters { return &f.counters[worker] }

// Totals sums all workers' counters. No worker may be forwarding.
func (f *Face) Totals() (total Counters) {
	for i := range f.counters {
		total.Add(&f.counters[i])
	}
	return total
}

// Add adds other to c.
func (c *Counters) Add(other *Counters) {
	c.In.add(&other.In)
	c.Out.add(&other.Out)
	c.Drops += other.Drops
	c.used = max(c.used, other.used)
}

func (t *Traffic) add(other *Traffic) {
	t.Interests += other.Interests
	t.Data += other.Data
	t.Nacks += other.Nacks
	t.Frames += other.Frames
	t.Bytes += other.Bytes
	t.Last = max(t.Last, other.Last)
}

// IdleAt returns when an on-demand face will have been idle for too long. The idle
// frames of fwd's own protocols, such as BFD's, are no use of a face.
func (f *Face) IdleAt() (at time.Duration, expires bool) {
	return max(f.Created, f.Totals().used) + f.IdleTimeout, f.Persistency == OnDemand && f.IdleTimeout > 0
}

// KeepOpen counts as a use of the face, for a protocol that has a session on it. No worker may be forwarding.
func (f *Face) KeepOpen(now time.Duration) { f.counters[0].used = now }
