package gram

import (
	"bytes"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// InterceptData implements strategy.Interceptor.
func (s *Strategy) InterceptData(a strategy.Actions, p *plane.Packet) bool {
	return s.onObject(a, p, !s.verifies) || s.onOtherData(a, p)
}

// onObject reports whether the Data is an object of a group that has an entry.
func (s *Strategy) onObject(w plane.Worker, p *plane.Packet, trusted bool) bool {
	n, counted := lastCounter(&p.Name)
	if !counted {
		return false
	}
	e := s.lock(w, &p.Name, p.Name.Len()-1)
	switch {
	case e.Group == nil:
	case p.Face.ID != e.Upstream && !strategy.Overhear(w, p, w.Face(e.Upstream)):
		w.Drop(p.Face, drop.NotUpstream)
	case !trusted:
		s.verifyThenDeliver(w, p)
	default:
		e.onData(p, n)
	}
	e.shard.Unlock()
	return e.Group != nil
}

// onData is Algorithm 3. A new object goes to every member that is not paced, whether or
// not it has asked yet; one that has passed before, only to those that have asked again.
func (e *entry) onData(p *plane.Packet, n int64) {
	run := group.RunOf(p.Data.Wire)
	if e.Started && (run != e.Run || run == 0 && n <= e.Counter && e.showsRestart(p, n)) {
		e.restart()
	}
	e.Run = run
	latest := !e.Started || n >= e.Counter
	inWindow := latest || e.Accepts(n)
	first := inWindow && !e.Delivered(n)
	if !first && !e.Asked(n) && (!latest || !e.Probing) && !e.wanted(n) {
		e.plane.Drop(p.Face, drop.DuplicateObject)
		return
	}
	if first {
		e.Objects++
		e.worker.counts.objects++
	}
	if latest && first {
		e.judgeHearing(p, n)
	}
	if latest {
		e.advanceTo(n, first)
	}
	if inWindow {
		e.Deliver(n)
	}
	if !p.NoCache {
		e.plane.CS().Insert(&p.Data, &p.Name, e.now)
	}
	e.deliver(p, n, first, latest)
}

func (e *entry) deliver(p *plane.Packet, n int64, first, latest bool) {
	headers := ndn.Headers{IncomingFaceID: uint64(e.Upstream), CongestionMark: p.CongestionMark}
	if stamp, ok := group.StampOf(&p.Headers); ok {
		stamp.Origin = 31*stamp.Origin + uint16(e.Upstream) // another path has another least delay
		headers.Extensions = stamp.Append(e.plane.Scratch(), p.Data.Wire)
	}
	var fanout strategy.Fanout
	if first {
		e.multicast(&fanout, n, p.Data.Wire, headers)
	}
	for i := range e.Members {
		m := &e.Members[i]
		out := e.plane.Face(m.Face)
		if out == nil {
			continue
		}
		reached := !m.Receiver && fanout.Reached(out)
		if first {
			m.Overheard = reached
		}
		if e.settle(m, n, first, latest) && !reached {
			e.plane.Send(out, p.Data.Wire, headers)
		}
	}
}

func (e *entry) advanceTo(n int64, first bool) {
	e.Probing = false
	if first {
		e.Advanced, e.Refusals.Cause = e.now, 0
	}
	if first && e.Started && (e.Eager || e.Asked(n-1)) { // a paced branch passes over what nobody asks for
		e.worker.counts.gaps += uint64(n - e.Counter - 1)
	}
}

// settle reports whether a member is owed object n, and notes that it has had it.
func (e *entry) settle(m *table.Member, n int64, first, latest bool) bool {
	asked := m.Wanted.Take(n, e.now)
	switch {
	case latest && m.Joining:
		m.Joining = false
		if m.Highest < 0 { // the earlier objects that others catch up on are not for it
			m.From = max(m.From, n)
		}
		return true
	case asked || !first || n < m.From:
		return asked
	case !m.Paced || m.Overheard || latest && n <= m.Highest: // its Interest may have been lost
		return true
	case latest:
		m.From = n + 1
	}
	return false
}

// wanted reports whether any member has asked for n by itself.
func (e *entry) wanted(n int64) bool {
	for i := range e.Members {
		if e.Members[i].Wanted.Has(n, e.now) {
			return true
		}
	}
	return false
}

// showsRestart guesses, for a source that does not name its run, whether an old counter on a
// group that stands still is of a new one. A wrong guess costs only the use of the cache.
func (e *entry) showsRestart(p *plane.Packet, n int64) bool {
	if !e.stalled() {
		return false
	}
	var old ndn.Data
	if old.Decode(e.cachedObject(n, false)) == nil && !bytes.Equal(old.SignedBytes, p.Data.SignedBytes) {
		return true
	}
	return n < e.Counter && !e.Asked(n) && (e.Probing || !e.Delivered(n) || !e.Accepts(n))
}

// restart makes the entry accept any counter again, and tells its members.
func (e *entry) restart() {
	e.worker.counts.restarts++
	e.Reset()
	for i := range e.Members {
		m := &e.Members[i]
		m.From, m.Highest = 0, -1
		m.Wanted.Clear()
		e.replyUnasked(m, group.Restarted)
	}
}

// onOtherData serves the Interests with CanBePrefix that were taken for joins,
// but whose answer shows that their name is no group's.
func (s *Strategy) onOtherData(w plane.Worker, p *plane.Packet) (taken bool) {
	for length := p.Name.Len(); length > 0 && s.router.sweeping.Load(); length-- {
		shard := s.router.mart.Shard(p.Name.Hash(length))
		shard.Lock()
		if g := shard.Find(&p.Name, length); g != nil && g.Owner == s.id && g.Probing && !g.Started && g.Upstream == p.Face.ID {
			taken = true
			s.open(w, shard, g).answerJoiners(p)
		}
		shard.Unlock()
	}
	return taken
}

func (e *entry) answerJoiners(p *plane.Packet) {
	e.Probing = false
	e.shard.Leave(e.Group, func(m *table.Member) bool {
		if out := e.plane.Face(m.Face); out != nil && m.Joining {
			e.plane.Send(out, p.Data.Wire, ndn.Headers{IncomingFaceID: uint64(p.Face.ID)})
		}
		return m.Joining && m.Highest < 0
	})
	if len(e.Members) == 0 {
		e.dissolve()
	}
}
