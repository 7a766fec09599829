package gram

import (
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

func (e *entry) replyFor(cause group.Cause) group.Reply {
	if e.Group == nil || !e.Started {
		return group.Reply{Cause: cause, Counter: -1}
	}
	return group.Reply{Cause: cause, Counter: e.Counter}
}

// refuse counts an Interest that goes no further, and sends the paper's MR.
func (e *entry) refuse(p *plane.Packet, cause group.Cause) {
	reason := drop.NoRoute
	switch cause {
	case group.Loop, group.EqualCost:
		reason = drop.Loop
	case group.OutOfWindow:
		reason = drop.OutOfWindow
	case group.TableFull:
		reason = drop.MARTFull
	}
	e.plane.Drop(p.Face, reason)
	if p.Face.LinkType == face.PointToPoint {
		headers := e.replyFor(cause).Headers(e.plane.Scratch())
		headers.PitToken = p.PitToken
		e.worker.counts.replies[cause-group.NoRoute]++
		e.plane.Send(p.Face, p.Interest.Wire, headers)
	}
}

// warnOfEqualCosts explains the mistake that static routes invite, since their cost is 0 unless given.
func (e *entry) warnOfEqualCosts(p *plane.Packet, mi *request) {
	if !e.worker.warned.Allow(e.now, time.Minute, 1) {
		return
	}
	fields := []zap.Field{zap.Stringer("group", p.Name.Prefix(mi.length).Clone()),
		zap.String("neighbor", p.Face.RemoteURI), zap.Uint64("cost", mi.distance)}
	e.plane.Post(func(c plane.Exclusive) {
		c.Log().Warn("refused a multicast Interest: the neighbor's route and ours have equal costs, and gram needs "+
			"costs that fall toward the source; give each static route its distance as its cost", fields...)
	})
}

// replyUnasked tells a member of a change. The Nack names the furthest object that it waits for, or else the group.
func (e *entry) replyUnasked(m *table.Member, cause group.Cause) {
	out := e.plane.Face(m.Face)
	if out == nil || !out.Up() || out.LinkType != face.PointToPoint {
		return
	}
	interest := ndn.Interest{Name: e.Name, CanBePrefix: true}
	if m.Highest >= 0 && (!e.Started || m.Highest > e.Counter) {
		interest = ndn.Interest{Name: group.ObjectName(e.Name, m.Highest)}
	}
	e.worker.counts.replies[cause-group.NoRoute]++
	e.originate(out, interest, e.replyFor(cause).Headers(e.plane.Scratch()))
}

// InterceptNack implements strategy.Interceptor.
func (s *Strategy) InterceptNack(a strategy.Actions, p *plane.Packet) bool {
	length := p.Name.Len()
	n, counted := lastCounter(&p.Name)
	if counted {
		length--
	} else {
		n = -1
		if !p.Interest.CanBePrefix && p.Extension(ndn.TypeNackCause) == nil {
			return false
		}
	}
	e := s.lock(a, &p.Name, length)
	defer e.shard.Unlock()
	if e.Group == nil {
		return false
	}
	if p.Face.ID != e.Upstream || p.Face.LinkType != face.PointToPoint {
		a.Drop(p.Face, drop.UnexpectedNack)
	} else {
		e.onReply(p, n)
	}
	return true
}

// onReply handles an MR from upstream for counter n, or for the whole group if that is -1.
func (e *entry) onReply(p *plane.Packet, n int64) {
	reply := group.ParseReply(&p.Headers)
	if isApplication(p.Face) && p.Extension(ndn.TypeNackCause) == nil && reply.Cause == group.NoRoute {
		reply = e.replyFor(group.Unavailable) // a source refuses an object, not the path to itself
	}
	switch {
	case reply.Cause.BlocksPath():
		e.shun(p.Face.ID, reply.Cause)
		e.reroute()
		if e.Upstream == 0 {
			e.relay(p, n, reply, true)
		}
	case reply.Cause == group.Restarted:
		if e.Started {
			e.restart()
		}
	case n >= 0 && e.Delivered(n) && !e.Asked(n) && !e.wanted(n):
		e.plane.Drop(p.Face, drop.UnexpectedNack)
	default:
		if reply.Cause == group.Unavailable {
			e.worker.counts.repairs[group.Refused]++
		}
		e.Unask(n)
		e.relay(p, n, reply, false)
		if reply.Cause == group.OutOfWindow && e.Accepts(n) {
			e.probe() // the two windows disagree
		}
	}
}

// relay passes a reply to the members that may be waiting for n.
func (e *entry) relay(p *plane.Packet, n int64, reply group.Reply, receiversOnly bool) {
	headers := ndn.Headers{Nack: true, NackReason: p.NackReason}
	if reply.Cause != 0 {
		headers = reply.Headers(e.plane.Scratch())
	}
	for i := range e.Members {
		m := &e.Members[i]
		waits := m.Wanted.Take(n, e.now) || n < 0 && m.Joining && p.Interest.CanBePrefix || n >= m.From && n <= m.Highest && !m.Paced
		if out := e.plane.Face(m.Face); waits && (m.Receiver || !receiversOnly) && out != nil && out.LinkType == face.PointToPoint {
			e.plane.Send(out, p.Interest.Wire, headers)
		}
	}
}
