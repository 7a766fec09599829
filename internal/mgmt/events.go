package mgmt

import (
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const keptEvents = 1024

// eventStream is faces/events. An Interest for an event to come waits in the PIT,
// where others may join it unseen. So once anyone has asked, every event is put.
type eventStream struct {
	recent     []keptEvent // the last has sequence number next-1
	next       uint64
	put        uint64 // the events before this one have been put
	posted     bool
	subscribed bool
}

type keptEvent struct {
	control.FaceEvent
	at time.Duration
}

func (e *eventStream) first() uint64 { return e.next - uint64(len(e.recent)) }

// FaceChanged implements plane.FaceObserver.
func (s *Server) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	stream, status := &s.events, faceStatus(c, f)
	stream.recent = append(stream.recent[max(len(stream.recent)+1-keptEvents, 0):], keptEvent{control.FaceEvent{
		Kind: control.FaceEventKind(event), ID: status.ID, URI: status.URI, LocalURI: status.LocalURI,
		Scope: status.Scope, Persistency: status.Persistency, LinkType: status.LinkType, Flags: status.Flags}, c.Now()})
	stream.next++
	if !stream.subscribed {
		stream.put = stream.next
	} else if !stream.posted {
		stream.posted = c.Post(s.putNewEvents)
	}
}

func (s *Server) putNewEvents(c plane.Exclusive) {
	stream := &s.events
	stream.posted = false
	for stream.put = max(stream.put, stream.first()); stream.put < stream.next; stream.put++ {
		s.putEvent(c, stream.put)
	}
}

// serveEvent answers an Interest without a number with the oldest event that is
// still fresh, as NFD does: a subscriber that is between two Interests misses nothing.
func (s *Server) serveEvent(c plane.Exclusive, interest *ndn.Interest) {
	stream := &s.events
	stream.subscribed = true
	if sequence, numbered := interest.Name.At(4).Number(ndn.TypeSequenceNumber); numbered {
		s.putEvent(c, sequence)
		return
	}
	if i := slices.IndexFunc(stream.recent, func(e keptEvent) bool { return c.Now()-e.at < freshness }); i >= 0 {
		s.putEvent(c, stream.first()+uint64(i))
	}
}

func (s *Server) putEvent(c plane.Exclusive, sequence uint64) {
	if stream := &s.events; sequence >= stream.first() && sequence < stream.next {
		name := s.prefix.Append(ndn.Generic("faces"), ndn.Generic("events"), ndn.Number(ndn.TypeSequenceNumber, sequence))
		s.put(c, ndn.Data{Name: name, Content: stream.recent[sequence-stream.first()].Encode()})
	}
}
