// Package plane is what the engine offers to the protocols built on it:
// strategies, link liveness, routing and management. They see one of two views.
//
// A Worker is the data plane: one worker on the packet path. Other workers run at the same
// time, so state that is written here needs a lock, and nothing may block.
//
// Exclusive is the control plane: one worker running alone. It may change anything without
// a lock, but all forwarding waits for it, so it must be brief: long work is
// cut into Steps, and work that blocks or computes goes into a Job.
package plane

import (
	"math/rand/v2"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/table"
)

// Packet is a received packet. It and all that it points to are valid only
// during the call that it is passed to.
type Packet struct {
	Face *face.Face
	From face.Endpoint // the sender, on a multi-access face
	ndn.Frame
	Name     ndn.HashedName
	Interest ndn.Interest // of an Interest or a Nack
	Data     ndn.Data     // of a Data packet
}

// Worker is the view from the packet path. It is valid only during the call that it is passed to.
type Worker interface {
	// Now is the engine's monotonic time, and Wall the date.
	Now() time.Duration
	Wall() time.Time
	Rand() *rand.Rand
	// WorkerIndex is this worker's index, below Workers, for state that is kept per worker.
	WorkerIndex() int
	Workers() int
	HashKey() ndn.HashKey
	// Scratch is empty memory for building headers, valid until the next call to it.
	Scratch() []byte

	// Face returns an open face, or nil. Faces returns all, in order of ID.
	Face(id face.ID) *face.Face
	Faces() []*face.Face

	// Lookup returns the FIB's next hops for a name. NextHops does so for an
	// Interest, following its ForwardingHint. Both are valid until the next of either.
	Lookup(name *ndn.HashedName) []table.NextHop
	NextHops(p *Packet) []table.NextHop
	CS() *table.CS
	// Scale is the part of its usual size that a table with no configured limit may have.
	Scale() quota.Scale

	// Send sends a whole Interest or Data as it is, with no table involved, and
	// reports whether it was queued. A failure is counted as a drop. With no
	// packet, it sends an idle frame, even on a face that is down.
	Send(out *face.Face, packet []byte, headers ndn.Headers) bool
	// Drop counts a dropped packet. The face may be nil.
	Drop(f *face.Face, reason drop.Reason)

	// Post runs a task on the control plane after this batch. Background runs a
	// job away from the workers. If its queue is full, each counts a drop and returns false.
	Post(task Task) bool
	Background(job Job) bool
}

// Exclusive is the view from the control plane. It is valid only during the call that it is passed to.
type Exclusive interface {
	Worker
	Log() *zap.Logger

	// After runs a task after a delay.
	After(delay time.Duration, task Task) *Timer
	// InSteps takes steps of long work until it is done, with forwarding between them. See also ForEach.
	InSteps(step Step)

	RIB() *table.RIB

	// AddFace opens a face and gives it an ID. CloseFace may be called twice.
	AddFace(f *face.Face)
	CloseFace(f *face.Face)
	// SetFault adds a reason for a face to be down, or takes it away.
	SetFault(f *face.Face, fault face.Fault, present bool)
	// UnicastFace returns the point-to-point face to one peer of a multi-access
	// face, making an on-demand one if need be.
	UnicastFace(shared *face.Face, peer face.Endpoint) (*face.Face, error)

	// Receive takes a frame through the pipelines as if it had arrived on a face.
	// It may change the frame's bytes.
	Receive(f *face.Face, from face.Endpoint, frame []byte)

	// Observe subscribes to whichever of FaceObserver, RouteObserver,
	// LinkObserver and Reporter the observer implements. It must be comparable.
	Observe(observer any)
	Unobserve(observer any)
}

// Task is brief work on the control plane.
type Task func(Exclusive)

// Timer is a task that waits for its time. Stop it only on the control plane.
type Timer = clock.Timer[Task]

// Job is slow work, such as checking a signature. It runs beside the workers,
// and reaches the engine only through run, which returns when its task is done.
type Job func(run func(Task))

// FaceEvent is a change of a face. Its values are NFD's.
type FaceEvent uint8

// The events.
const (
	FaceCreated FaceEvent = iota + 1
	FaceDestroyed
	FaceUp
	FaceDown
)

// FaceObserver hears of faces that open, close, fail and recover.
type FaceObserver interface {
	FaceChanged(c Exclusive, f *face.Face, event FaceEvent)
}

// RouteObserver hears of registered routes that are added, changed or removed.
type RouteObserver interface {
	RouteChanged(c Exclusive, route *table.Registration, present bool)
}

// LinkObserver is given the idle frames that carry one of fwd's own headers.
// Only Face, From and Frame are set in the packet.
type LinkObserver interface {
	ReceiveIdleFrame(w Worker, p *Packet)
}

// MayForward reports whether an Interest from one face may go out of another:
// that face is up, it is not the way back, and the name's scope allows it.
func MayForward(name ndn.Name, in, out *face.Face) bool {
	switch {
	case out == nil || !out.Up() || out == in && out.LinkType != face.AdHoc:
		return false
	case out.Local:
		return MayServe(out, name)
	}
	return !name.IsLocalhost() && (in.Local || !name.IsLocalhop())
}
