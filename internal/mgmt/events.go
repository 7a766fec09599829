package mgmt

import (
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const keptEvents = 1024

// eventStream is faces/events. An Interest for an event to come waits in the PIT.
type eventStream struct {
	recent []control.FaceEvent // the last has sequence number next-1
	next   uint64
	// Until when an Interest may be waiting for an event to come.
	awaitedUntil time.Duration
}

// FaceChanged implements plane.FaceObserver.
func (s *Server) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	stream, status := &s.events, faceStatus(c, f)
	stream.recent = append(stream.recent[max(len(stream.recent)+1-keptEvents, 0):], control.FaceEvent{
		Kind: control.FaceEventKind(event), ID: status.ID, URI: status.URI, LocalURI: status.LocalURI,
		Scope: status.Scope, Persistency: status.Persistency, LinkType: status.LinkType, Flags: status.Flags})
	sequence := stream.next
	stream.next++
	if c.Now() < stream.awaitedUntil {
		c.Post(func(c plane.Exclusive) { s.putEvent(c, sequence) })
	}
}

func (s *Server) serveEvent(c plane.Exclusive, interest *ndn.Interest) {
	if sequence, ok := interest.Name.At(4).Number(ndn.TypeSequenceNumber); ok && sequence < s.events.next {
		s.putEvent(c, sequence)
	} else {
		s.events.awaitedUntil = max(s.events.awaitedUntil, c.Now()+interest.Lifetime)
	}
}

func (s *Server) putEvent(c plane.Exclusive, sequence uint64) {
	if age := s.events.next - sequence; age <= uint64(len(s.events.recent)) {
		name := s.prefix.Append(ndn.Generic("faces"), ndn.Generic("events"), ndn.Number(ndn.TypeSequenceNumber, sequence))
		s.put(c, ndn.Data{Name: name, Content: s.events.recent[len(s.events.recent)-int(age)].Encode()})
	}
}
