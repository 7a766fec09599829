package strategy

import (
	"fmt"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// MinListeners is the fewest neighbours for which a packet goes to a whole segment.
const MinListeners = 3

// Fanout replaces the copies of a group's packet for the neighbours on one segment, such
// as a switch, by one multicast. Every port there gets that, so all of the group's members
// on the segment must listen, and be at least half of its neighbours. The zero value is ready.
type Fanout struct {
	tallies [4]tally // the members on further segments get copies
	count   int
}

type tally struct {
	segment        face.ID
	listeners      int
	wanted, vetoed bool
	sent           bool
}

// ReadSegments reads the parameter that allows a strategy to use a Fanout, and to listen to one.
func ReadSegments(params *Params) (allowed bool, err error) {
	value := params.String("segments", "on")
	if value != "on" && value != "off" {
		return false, fmt.Errorf("strategy parameter segments is %q; it must be on or off", value)
	}
	return value == "on", nil
}

// CanShare reports whether a segment's multicast can stand in for a face.
func CanShare(w plane.Worker, f *face.Face) bool {
	if f == nil || f.Segment == 0 || f.Reliability {
		return false
	}
	segment := w.Face(f.Segment)
	return segment != nil && segment.Up() && segment.LinkType == face.MultiAccess
}

// Overhear reports whether a packet is the multicast of a face's peer, and if so counts it.
func Overhear(w plane.Worker, p *plane.Packet, f *face.Face) bool {
	if f == nil || f.Segment != p.Face.ID || f.SegmentPeer != p.From {
		return false
	}
	p.Face.Counters(w.WorkerIndex()).Streamed++
	return true
}

func (f *Fanout) find(segment face.ID) *tally {
	for i := range f.count {
		if f.tallies[i].segment == segment {
			return &f.tallies[i]
		}
	}
	return nil
}

// Add counts a member, which may or may not want the packet yet.
func (f *Fanout) Add(w plane.Worker, member *face.Face, listens, wants bool) {
	if member == nil || member.Segment == 0 {
		return
	}
	t := f.find(member.Segment)
	if t == nil {
		if f.count == len(f.tallies) {
			return
		}
		t = &f.tallies[f.count]
		t.segment = member.Segment
		f.count++
	}
	t.listeners++
	t.wanted = t.wanted || wants
	t.vetoed = t.vetoed || !listens || !CanShare(w, member)
}

// Send sends the packet to each segment on which that pays.
func (f *Fanout) Send(w plane.Worker, packet []byte, headers ndn.Headers) {
	for i := range f.count {
		t := &f.tallies[i]
		if t.vetoed || !t.wanted || t.listeners < MinListeners {
			continue
		}
		if segment := w.Face(t.segment); 2*t.listeners >= segment.Neighbors {
			w.Send(segment, packet, headers)
			t.sent = true // if the queue was full, copies would only fill it further
		}
	}
}

// Reached reports whether Send has made a member's own copy needless.
func (f *Fanout) Reached(member *face.Face) bool {
	t := f.find(member.Segment)
	return t != nil && t.sent
}
