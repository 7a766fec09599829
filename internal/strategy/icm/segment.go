package icm

// On a switch, a router multicasts each object and beat once to all its branches there.

import (
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// segmentPatience is how long a branch may leave a beat unanswered before it gets copies of its own.
const segmentPatience = 250 * time.Millisecond

// speaker returns the neighbour whose multicast a packet is, if the group may come from it.
func (c *channel) speaker(w plane.Worker, p *plane.Packet) *face.Face {
	if p.Face.LinkType == face.PointToPoint || c.delivery == nil {
		return nil
	}
	for _, id := range c.delivery.From[c.modality] {
		if f := w.Face(id); strategy.Overhear(w, p, f) {
			return f
		}
	}
	return nil
}

// multicast sends a packet to the segments on which that pays. It needs the lock.
func (s *stream) multicast(w plane.Worker, p *plane.Packet, c *channel) {
	if !c.usesSegments || len(c.delivery.To[c.modality]) < strategy.MinListeners {
		return
	}
	c.eachOutlet(w, p.Face, func(out *face.Face) {
		if out.Segment != 0 {
			b := s.branch(out.ID)
			c.fanout.Add(w, out, b != nil && b.demand&group.Listens != 0 && !b.overdue(w.Now()), true)
		}
	})
	c.fanout.Send(w, p.Data.Wire, headersOf(p))
}

// overdue reports whether a branch that asked for multicasts may not be getting them.
func (b *branch) overdue(now time.Duration) bool {
	return b.demand&group.Listens != 0 && b.owes && now-b.owedFrom > segmentPatience
}

// judgeBeat takes in the way by which a new beat has come.
func (s *stream) judgeBeat(p *plane.Packet, c *channel, beat uint64, now time.Duration) {
	switch {
	case c.overheard:
		s.hearing.Heard(0, now)
	case p.Extension(ndn.TypeRepeat) != nil && beat > s.beat+1:
		s.hearing.Missed(now)
	}
}

func (s *stream) listens(w plane.Worker, c *channel, upstream *face.Face) bool {
	return c.usesSegments && s.hearing.Listens(w.Now()) && strategy.CanShare(w, upstream)
}
