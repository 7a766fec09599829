// Package strategy is the interface between the pipelines and the strategies,
// which decide where Interests go. Each strategy is a subpackage.
//
// Triggers run on the data plane, on several workers at once. A trigger that is
// given a PIT entry runs with that entry's shard locked, and may keep state in
// the entry's State and its records' Flags. It may keep nothing that it is given.
//
// A strategy may also implement any observer of package plane; it is subscribed
// for as long as it is chosen.
package strategy

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Strategy decides for the names under one prefix.
type Strategy interface {
	// AfterReceiveInterest is called for an Interest that is within scope, has
	// not looped and missed the cache. The entry has its in-record. If the
	// strategy does nothing, the entry waits until it expires.
	AfterReceiveInterest(a Actions, p *plane.Packet, entry table.Pending)
	// AfterReceiveNack is called for a Nack of the last Interest sent on a
	// point-to-point face. Its out-record is marked.
	AfterReceiveNack(a Actions, p *plane.Packet, entry table.Pending)
}

// Actions are what a trigger can do. An entry that is left with no in-record is
// erased when the trigger returns.
type Actions interface {
	plane.Worker
	// SendInterest forwards p's Interest and records it in the entry. It returns
	// nil if it could not. To use a new nonce, call p.Interest.SetNonce first.
	SendInterest(p *plane.Packet, entry table.Pending, out *face.Face, headers ndn.Headers) *table.OutRecord
	// SendNack refuses one downstream's Interest, and removes its in-record. The
	// reason is headers.NackReason. A multi-access face is sent nothing.
	SendNack(p *plane.Packet, entry table.Pending, downstream face.ID, headers ndn.Headers)
	// Forget removes a downstream's in-record without a word.
	Forget(entry table.Pending, downstream face.ID)
}

// Interceptor sees the packets under its prefix before the PIT does. They are
// within scope, and an Interest's hop limit is already counted. It returns true
// for a packet that it has dealt with, which then leaves no trace in any table.
type Interceptor interface {
	InterceptInterest(a Actions, p *plane.Packet) bool
	InterceptData(a Actions, p *plane.Packet) bool
	InterceptNack(a Actions, p *plane.Packet) bool
}

// DataObserver learns from Data, and may add to the headers that it leaves with.
type DataObserver interface {
	// BeforeSatisfy is called for each entry that Data satisfies, with all records still in place.
	BeforeSatisfy(a Actions, p *plane.Packet, entry table.Pending)
	// DataHeaders is then called for each downstream that waits. Of its result,
	// Announcement and Extensions are used, and must last until the Data is sent: do not use Scratch.
	DataHeaders(a Actions, p *plane.Packet, entry table.Pending, downstream *table.InRecord) ndn.Headers
}

// DataFilter is a DataObserver that may refuse Data for an entry, before it is
// cached. Data that every entry refuses is unsolicited.
type DataFilter interface {
	DataObserver
	AcceptData(a Actions, p *plane.Packet, entry table.Pending) bool
}

// CacheObserver is told of an Interest that the content store is about to
// answer, and returns headers for the Data; or false, to send nothing.
type CacheObserver interface {
	AfterCacheHit(a Actions, p *plane.Packet, data []byte) (headers ndn.Headers, send bool)
}

// CacheSkipper has some Interests treated as misses, although the content store could answer them.
type CacheSkipper interface {
	SkipsCache(p *plane.Packet) bool
}

// LoopHandler replaces the usual answer to a duplicate nonce, which is a Nack on a point-to-point face.
type LoopHandler interface {
	AfterLoop(a Actions, p *plane.Packet)
}

// TimerHandler is called at the time that a trigger put in an entry's WakeAt.
// The packet is the entry's Interest, as from its oldest downstream, without headers.
type TimerHandler interface {
	AfterTimer(a Actions, p *plane.Packet, entry table.Pending)
}

// RouteWaiter is called soon after any route is registered or any face comes
// up, fails or closes, for each entry marked AwaitsRoutes. The packet is as for TimerHandler.
type RouteWaiter interface {
	AfterRoutesChange(a Actions, p *plane.Packet, entry table.Pending)
}

// Explainer corrects the answer to "where would this name go" for a strategy
// that does not simply follow the FIB.
type Explainer interface {
	Explain(c plane.Exclusive, lookup *control.Lookup)
}

// Closer is told when the strategy is no longer chosen for its prefix.
type Closer interface {
	Close(c plane.Exclusive)
}
