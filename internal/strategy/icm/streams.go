package icm

import (
	"sync"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	// streamLifetime is how long after its last object a stream is remembered: far longer than a copy can be under way.
	streamLifetime = 30 * time.Second
	sweepInterval  = 10 * time.Second
	streamCost     = 256
)

// streams remembers which objects of each source have passed. An object that cannot be remembered does not pass.
type streams struct {
	lock     sync.Mutex
	byName   map[string]*stream
	limit    table.Limit
	used     table.Limit
	held     map[face.ID]table.Limit
	sweepDue bool
	passed   uint64
}

type stream struct {
	group.Seen
	last  time.Duration
	owner face.ID // which brought its first object
	local bool    // and is a source's
}

func (t *streams) init(limit table.Limit) {
	t.limit, t.byName, t.held = limit, map[string]*stream{}, map[face.ID]table.Limit{}
}

// admit records an object, or says why it must be dropped.
func (t *streams) admit(w plane.Worker, object *group.Pushed, from *face.Face, fromSource bool) drop.Reason {
	t.lock.Lock()
	defer t.lock.Unlock()
	s := t.byName[string(object.Stream)]
	switch {
	case s == nil:
		s = t.add(w, string(object.Stream), from.ID, fromSource)
		if s == nil {
			return drop.PushLimit
		}
	case s.local && !fromSource: // ours, come back
		return drop.PushDuplicate
	case fromSource && s.owner != from.ID && (!s.local || w.Face(s.owner) != nil):
		return drop.PushRefused // it would spoil another source's window
	}
	if !s.Add(object.Sequence) {
		return drop.PushDuplicate
	}
	s.last = w.Now()
	t.passed++
	return drop.None
}

func (t *streams) add(w plane.Worker, name string, owner face.ID, local bool) *stream {
	held := t.held[owner]
	if held.Entries >= t.limit.Entries-t.used.Entries || held.Bytes+streamCost+len(name) > t.limit.Bytes-t.used.Bytes {
		return nil
	}
	s := &stream{owner: owner, local: local, last: w.Now()}
	t.byName[name] = s
	t.charge(owner, name, 1)
	if !t.sweepDue {
		t.sweepDue = w.Post(t.sweep)
	}
	return s
}

func (t *streams) charge(owner face.ID, name string, count int) {
	plus := func(l table.Limit) table.Limit {
		return table.Limit{Entries: l.Entries + count, Bytes: l.Bytes + count*(streamCost+len(name))}
	}
	t.used, t.held[owner] = plus(t.used), plus(t.held[owner])
	if t.held[owner].Entries == 0 {
		delete(t.held, owner)
	}
}

// sweep needs no lock: no worker runs beside the control plane.
func (t *streams) sweep(c plane.Exclusive) {
	for name, s := range t.byName {
		if c.Now()-s.last >= streamLifetime {
			delete(t.byName, name)
			t.charge(s.owner, name, -1)
		}
	}
	t.sweepDue = len(t.byName) > 0
	if t.sweepDue {
		c.After(sweepInterval, t.sweep)
	}
}
