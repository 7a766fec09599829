package icm

import (
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	// streamLifetime is how long after its last packet a stream is remembered: far longer than a copy can be under way.
	streamLifetime = 30 * time.Second
	sweepInterval  = 10 * time.Second
	sweepStep      = 512

	streamCost, branchCost = 368, 120
)

// streams remembers which objects of each source have passed, and the way back
// to it. An object that cannot be remembered does not pass.
type streams struct {
	lock     sync.Mutex
	byName   map[string]*stream
	all      []*stream
	held     table.Ledger
	sweepDue bool

	passed, gaps uint64
	repairs      group.Repairs
	buffer       []byte
}

type stream struct {
	group.Seen
	name    string
	last    time.Duration
	account table.Account // which brought its first packet
	local   bool          // and is a source's

	// from brought the latest beat first, so following it leads to the source and never round.
	// back did so for the latest beat or object, so it follows a change of the tree sooner.
	from, back face.ID
	hearing    table.Hearing
	branches   []branch
	feedback
}

// branch is a face that a stream goes to: a neighbour, for all the receivers behind it, or a local receiver.
type branch struct {
	table.Account
	wanted table.Wanted
	progress
}

// open finds a stream for a packet that comes from upstream, or says why that must be dropped. It needs the lock.
func (t *streams) open(w plane.Worker, named *group.Pushed, from *face.Face, fromSource bool) (*stream, drop.Reason) {
	s := t.byName[string(named.Stream)]
	switch {
	case s == nil:
		s = t.add(w, string(named.Stream), from, fromSource)
		if s == nil {
			return nil, drop.PushLimit
		}
	case s.local && !fromSource: // ours, come back
		return s, drop.PushDuplicate
	case fromSource && s.from != from.ID && (!s.local || w.Face(s.from) != nil):
		return nil, drop.PushRefused // it would spoil another source's window
	case fromSource:
		s.from, s.back = from.ID, from.ID
	}
	return s, drop.None
}

// admit records an object and multicasts it where that pays, or says why it must be dropped.
func (t *streams) admit(w plane.Worker, p *plane.Packet, c *channel, object *group.Pushed, fromSource bool) drop.Reason {
	t.lock.Lock()
	defer t.lock.Unlock()
	s, reason := t.open(w, object, p.Face, fromSource)
	if reason != drop.None {
		return reason
	}
	highest := s.Highest()
	if !s.Add(object.Sequence) {
		return drop.PushDuplicate
	}
	if highest > 0 && object.Sequence > highest {
		missed := object.Sequence - highest - 1
		t.gaps += missed
		if c.overheard {
			s.hearing.Heard(int64(missed), w.Now())
		}
	}
	if object.Sequence > highest {
		s.back = p.Face.ID
	}
	if s.beat == 0 { // a router on the way may not pass them
		s.from = p.Face.ID
	}
	s.last = w.Now()
	t.passed++
	s.multicast(w, p, c)
	return drop.None
}

func (t *streams) add(w plane.Worker, name string, from *face.Face, local bool) *stream {
	if !t.held.Admits(accountOf(from), streamCost+len(name)) {
		return nil
	}
	s := &stream{name: name, account: accountOf(from), from: from.ID, back: from.ID, local: local, last: w.Now()}
	t.byName[name], t.all = s, append(t.all, s)
	t.held.Add(s.account, 1, streamCost+len(name))
	if !t.sweepDue {
		t.sweepDue = w.Post(t.sweep)
	}
	return s
}

func (s *stream) branch(id face.ID) *branch {
	for i := range s.branches {
		if s.branches[i].Face == id {
			return &s.branches[i]
		}
	}
	return nil
}

// openBranch returns a branch that is valid until the next is opened, or nil if its owner has had its share.
func (t *streams) openBranch(s *stream, f *face.Face) *branch {
	if b := s.branch(f.ID); b != nil {
		return b
	}
	if !t.take(accountOf(f), branchCost) {
		return nil
	}
	s.branches = append(s.branches, branch{Account: accountOf(f)})
	return &s.branches[len(s.branches)-1]
}

func (t *streams) take(account table.Account, bytes int) bool {
	admitted := t.held.AdmitsBytes(account, bytes)
	if admitted {
		t.held.Add(account, 0, bytes)
	}
	return admitted
}

func (t *streams) closeBranches(s *stream, unused func(*branch) bool) {
	for i := len(s.branches) - 1; i >= 0; i-- {
		if b := &s.branches[i]; unused(b) {
			t.held.Add(b.Account, 0, -branchCost-b.wanted.Bytes())
			s.branches = slices.Delete(s.branches, i, i+1)
		}
	}
}

// sweep needs no lock: no worker runs beside the control plane.
func (t *streams) sweep(c plane.Exclusive) {
	left := len(t.all)
	c.InSteps(func(c plane.Exclusive) bool {
		for range min(left, sweepStep) {
			left--
			if c.Now()-t.all[left].last >= streamLifetime {
				t.remove(left)
			}
		}
		t.sweepDue = len(t.all) > 0
		if left == 0 && t.sweepDue {
			c.After(sweepInterval, t.sweep)
		}
		return left > 0
	})
}

func (t *streams) remove(index int) {
	s, last := t.all[index], len(t.all)-1
	t.all[index] = t.all[last]
	t.all[last], t.all = nil, t.all[:last]
	delete(t.byName, s.name)
	t.closeBranches(s, func(*branch) bool { return true })
	t.held.Add(s.account, -1, -streamCost-len(s.name))
}
