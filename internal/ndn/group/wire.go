// Package group is multicast as its ends see it: the names and link headers that
// they share with routers, CCN-GRAM's Source and Receiver, and ICM's Pusher and Merger. Like
// the engine it is told the time and does no I/O, so package client and the simulator run the same code.
package group

import (
	"strconv"
	"time"

	"ndnfwd/internal/ndn"
)

// MaxCounter is the highest multicast counter. It leaves room for a window in an int64.
const MaxCounter = 1<<62 - 1

// DefaultWindow is how far from the last object delivered a router accepts counters.
const DefaultWindow = 1024

// ObjectName returns <group>/seq=<counter>.
func ObjectName(group ndn.Name, counter int64) ndn.Name {
	return AppendObjectName(make(ndn.Name, 0, len(group)+10), group, counter)
}

// AppendObjectName appends ObjectName to name.
func AppendObjectName(name, group ndn.Name, counter int64) ndn.Name {
	return ndn.AppendUint(append(name, group...), ndn.TypeSequenceNumber, uint64(counter))
}

// ParseCounter reads an encoded component that is a counter. Only the shortest
// encoding is one, so that a counter has one name.
func ParseCounter(component []byte) (counter int64, ok bool) {
	if len(component) < 3 || component[0] != ndn.TypeSequenceNumber || int(component[1]) != len(component)-2 {
		return 0, false
	}
	value := component[2:]
	n, ok := ndn.ParseUint(value)
	return int64(n), ok && n <= MaxCounter && (len(value) == 1 || n>>(4*len(value)) != 0)
}

// CounterOf returns the counter of a name, if it is an object of the group.
func CounterOf(name, group ndn.Name) (counter int64, ok bool) {
	if !name.HasPrefix(group) {
		return 0, false
	}
	return ParseCounter(name[len(group):])
}

// Cause is the code of a multicast reply. It travels in the NackCause header.
type Cause uint8

// The causes.
const (
	NoRoute     Cause = 16 + iota // no next hop leads to the source
	Loop                          // no next hop is nearer to the source than the Interest's sender
	EqualCost                     // Loop, where the best next hop is exactly as far
	OutOfWindow                   // the counter is too far from the current one
	Restarted                     // the source has started its counter again
	Unavailable                   // the source does not have the object
	TableFull                     // the MART has no room
)

func (c Cause) String() string {
	if c < NoRoute || c > TableFull {
		return strconv.Itoa(int(c))
	}
	return [...]string{"no-route", "loop", "equal-cost", "out-of-window", "restarted", "unavailable", "table-full"}[c-NoRoute]
}

// BlocksPath reports whether the cause holds for all of the group's Interests on that path.
func (c Cause) BlocksPath() bool {
	return c == NoRoute || c == Loop || c == EqualCost || c == TableFull
}

// Reply is the paper's MR.
type Reply struct {
	Cause   Cause // 0 for a Nack that has none
	Counter int64 // the sender's current one, or -1
	Oldest  int64 // the first that the source still has, or 0 if it does not say
}

// Headers returns the headers of the reply's Nack, built in scratch.
func (r Reply) Headers(scratch []byte) ndn.Headers {
	headers := ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute, Extensions: ndn.AppendUint(scratch, ndn.TypeNackCause, uint64(r.Cause))}
	if r.Cause == TableFull || r.Cause == Restarted {
		headers.NackReason = ndn.NackCongestion // the reason that asks for another try
	}
	if r.Counter >= 0 {
		headers.Extensions = ndn.AppendUint(headers.Extensions, ndn.TypeGroupCounter, uint64(r.Counter))
	}
	if r.Oldest > 0 {
		headers.Extensions = ndn.AppendUint(headers.Extensions, TypeDemand, uint64(r.Oldest))
	}
	return headers
}

// ParseReply reads a Nack's headers. A plain NoRoute, as NFD sends, has that cause.
func ParseReply(headers *ndn.Headers) Reply {
	r := Reply{Counter: -1}
	if cause, _ := ndn.ParseUint(headers.Extension(ndn.TypeNackCause)); cause >= uint64(NoRoute) && cause <= uint64(TableFull) {
		r.Cause = Cause(cause)
	} else if headers.NackReason == ndn.NackNoRoute {
		r.Cause = NoRoute
	}
	if counter, ok := ndn.ParseUint(headers.Extension(ndn.TypeGroupCounter)); ok && counter <= MaxCounter {
		r.Counter = int64(counter)
	}
	if oldest, ok := ndn.ParseUint(headers.Extension(TypeDemand)); ok && oldest <= MaxCounter {
		r.Oldest = int64(oldest)
	}
	return r
}

// The values of the Membership header.
const (
	Prune   = 0 // send me the group's objects no longer
	Refresh = 1 // keep sending them
)

// MembershipInterest returns the Interest that carries a Membership header. It
// matches no object, and its hop limit stops it at a forwarder that does not know the header.
func MembershipInterest(group ndn.Name) ndn.Interest {
	return ndn.Interest{Name: group, HasHopLimit: true, HopLimit: 1, Lifetime: time.Millisecond}
}

// TypeDemand is the link header that holds an Interest's Demand, and a Nack's oldest counter.
const TypeDemand = 928

// Demand is what the receivers behind an Interest need.
type Demand uint8

// The bits of a Demand.
const (
	Unfinished Demand = 1 << iota // one lacks the end of the stream, so the source should stay
	Paced                         // in GRAM: all want only what they have asked for
	Silent                        // in ICM: one does not report, so its path is unknown
	Marked                        // in ICM: one has seen a congestion mark
	Delayed                       // in ICM: the report has waited for a later beat, so it does not time the path
	Unsettled                     // in ICM: the tree is changing, so receivers may be about to come by another way
	Listens                       // the sender takes objects that are multicast on its segment
	Rerouted                      // in ICM: the slowest path may be another now, so its round trip must be learned again
)

// Append appends the header, unless it would say nothing.
func (d Demand) Append(extensions []byte) []byte {
	if d == 0 {
		return extensions
	}
	return ndn.AppendUint(extensions, TypeDemand, uint64(d))
}

// DemandOf reads an Interest's headers.
func DemandOf(headers *ndn.Headers) Demand {
	bits, _ := ndn.ParseUint(headers.Extension(TypeDemand))
	return Demand(bits)
}

// Outcome is what a router does with a request for an older object.
type Outcome uint8

// The outcomes.
const (
	FromCache Outcome = iota
	Forwarded
	Joined  // to another that is under way
	Refused // upstream, after it was forwarded
	outcomes
)

func (o Outcome) String() string {
	return [...]string{"cached", "forwarded", "joined", "unavailable"}[o]
}

// Repairs counts requests by their outcome.
type Repairs [outcomes]uint64
