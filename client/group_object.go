package client

import (
	"errors"
	"fmt"
	"io"

	"ndnfwd/internal/ndn/group"
)

// Why a stream is incomplete. The errors of Subscription.Next, and Object.Failure, wrap one of these.
var (
	ErrGap          = errors.New("objects were lost")
	ErrSourceFailed = errors.New("the source failed")
	ErrSourceLost   = errors.New("the source has gone")
	ErrRestarted    = errors.New("the source has started again")
)

// Object is one object of a multicast group. It is the reader's to keep.
type Object struct {
	Source   Name // empty in a group that has only one
	Sequence uint64
	Content  []byte
	// Missed is how many of the source's objects, just before this one, could not be had.
	Missed uint64
	// Restarted says that the source has started counting again.
	Restarted bool
	// End marks an Object that has no content, and only says that its source has ended its stream.
	End bool
	// Data is the packet. Its signature has been checked only if SubscribeOptions said so. It is nil if the source has gone.
	Data *Data

	// Skipped is how many objects of a live stream had passed before the subscription began.
	Skipped uint64
	// Whole says that the source keeps every object, as of a file. Size is then that of all their content, or 0.
	Whole bool
	Size  int64
	// Failure is why the source's stream stopped short: this one on an End, and the one before with Restarted.
	// Only a subscription that goes on, with Follow or with several sources, is told so here.
	Failure error
}

// isOurs keeps a subscription to its one stream, and fails it if another takes that one's place.
func (s *Subscription) isOurs(got *group.Merged) bool {
	switch ours := &s.stream; {
	case ours.Wire == nil || got.Stream.Equal(ours.Stream) && !got.Restarted:
		return true
	case got.Lost:
	case got.Source.Equal(ours.Source):
		s.failure = fmt.Errorf("%w after object %d, so that stream is incomplete", ErrRestarted, ours.Counter)
	case !ours.Watched: // its loss would not show in any other way
		s.failure = fmt.Errorf("%w as %v after object %d, or another has joined it", ErrRestarted, got.Source, ours.Counter)
	}
	return false
}

// follow takes an object as the latest of a subscription to one stream at a time, and marks it if it breaks into another.
func (s *Subscription) follow(got *group.Merged) {
	if last := &s.stream; last.Wire != nil && !last.Last && (got.Restarted || !got.Stream.Equal(last.Stream)) {
		got.Restarted, got.Spliced = true, true
	}
	s.stream = *got
}

func (s *Subscription) present(got *group.Merged) {
	object := Object{Source: got.Source, Sequence: uint64(got.Counter), Missed: uint64(got.Missed), Skipped: uint64(got.Skipped),
		Restarted: got.Restarted, Whole: got.Whole, Size: got.Size}
	s.missed, s.noticed = s.missed+object.Missed, ""
	if !got.Lost {
		object.Content, object.Data = got.Content, &got.Data
	}
	if got.Spliced {
		object.Failure = fmt.Errorf("%w without ending its stream", ErrRestarted)
	}
	if !got.Last && !got.Lost {
		s.ready = append(s.ready, object)
		return
	}
	if len(object.Content) > 0 {
		s.ready = append(s.ready, object)
		object = Object{Source: object.Source, Sequence: object.Sequence, Data: object.Data}
	}
	object.End = true
	switch {
	case got.Lost:
		object.Failure = fmt.Errorf("%w before the end of its stream, or cannot be reached", ErrSourceLost)
	case got.Failure != "":
		object.Failure = fmt.Errorf("%w: %s", ErrSourceFailed, got.Failure)
	}
	switch {
	case !s.single():
	case object.Failure != nil:
		s.failure = object.Failure
		return
	case s.missed > 0:
		s.failure = fmt.Errorf("%w: the stream lacks %d", ErrGap, s.missed)
	default:
		s.failure = io.EOF
	}
	s.ready = append(s.ready, object)
}
