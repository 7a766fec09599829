package client

import (
	"container/heap"
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/ndn"
)

// Pending is an Interest that awaits its answer.
type Pending struct {
	interest Interest
	done     func(*Reply, error)
	table    *pendingTable
	key      string // the name without an implicit digest
	deadline time.Time
	index    int // in table.deadlines; -1 once removed
}

// Cancel stops the wait. It returns false if the callback has been called or is about to be.
func (p *Pending) Cancel() bool {
	p.table.mu.Lock()
	defer p.table.mu.Unlock()
	if p.index < 0 {
		return false
	}
	p.table.remove(p)
	return true
}

// pendingTable matches answers to Interests, and expires them all with one timer.
// It calls callbacks with its lock released.
type pendingTable struct {
	mu          sync.Mutex
	byName      map[string][]*Pending
	deadlines   deadlineHeap
	canBePrefix int // how many entries can match a longer name
	timer       *time.Timer
	timerAt     time.Time // zero while the timer is stopped
}

func (t *pendingTable) init() {
	t.byName = map[string][]*Pending{}
	t.timer = time.AfterFunc(ndn.MaxPeriod, t.expire)
}

func dataName(name Name) Name {
	if name.At(-1).Type == ndn.TypeImplicitDigest {
		return name.Prefix(-1)
	}
	return name
}

func (t *pendingTable) add(p *Pending) {
	p.key, p.deadline = string(dataName(p.interest.Name)), time.Now().Add(p.interest.Lifetime)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.byName[p.key] = append(t.byName[p.key], p)
	if p.interest.CanBePrefix {
		t.canBePrefix++
	}
	heap.Push(&t.deadlines, p)
	t.wakeBy(p.deadline)
}

// wakeBy only ever brings the timer forward: waking early once costs less than moving it per packet.
func (t *pendingTable) wakeBy(deadline time.Time) {
	if t.timerAt.IsZero() || deadline.Before(t.timerAt) {
		t.timerAt = deadline
		t.timer.Reset(time.Until(deadline))
	}
}

func (t *pendingTable) remove(p *Pending) {
	if list := t.byName[p.key]; len(list) == 1 {
		delete(t.byName, p.key)
	} else {
		t.byName[p.key] = slices.DeleteFunc(list, func(other *Pending) bool { return other == p })
	}
	if p.interest.CanBePrefix {
		t.canBePrefix--
	}
	heap.Remove(&t.deadlines, p.index)
}

// take removes the entries under a name that match, and appends them to taken.
func (t *pendingTable) take(taken []*Pending, name Name, matches func(*Interest) bool) []*Pending {
	start := len(taken)
	for _, p := range t.byName[string(name)] {
		if matches(&p.interest) {
			taken = append(taken, p)
		}
	}
	for _, p := range taken[start:] {
		t.remove(p)
	}
	return taken
}

func (t *pendingTable) satisfy(reply *Reply) (wanted bool) {
	matches := func(interest *Interest) bool { return interest.Matches(&reply.Data) }
	t.mu.Lock()
	taken := t.take(nil, reply.Name, matches)
	for rest := []byte(reply.Name); t.canBePrefix > 0 && len(rest) > 0; _, _, rest, _ = ndn.Next(rest) {
		taken = t.take(taken, reply.Name[:len(reply.Name)-len(rest)], matches)
	}
	t.mu.Unlock()
	for _, p := range taken {
		p.done(reply, nil)
	}
	return len(taken) > 0
}

// refuse ignores the nonce: the forwarder aggregates a face's Interests and returns only the last.
func (t *pendingTable) refuse(nacked *Interest, headers *Headers) {
	t.mu.Lock()
	taken := t.take(nil, dataName(nacked.Name), func(i *Interest) bool {
		return i.Name.Equal(nacked.Name) && i.CanBePrefix == nacked.CanBePrefix && i.MustBeFresh == nacked.MustBeFresh
	})
	t.mu.Unlock()
	for _, p := range taken {
		p.done(nil, &NackError{headers.NackReason, headers.Clone()})
	}
}

func (t *pendingTable) expire() { t.failUntil(time.Now(), ErrTimeout) }

func (t *pendingTable) failAll(err error) { t.failUntil(time.Now().Add(ndn.MaxPeriod), err) }

func (t *pendingTable) failUntil(limit time.Time, err error) {
	var failed []*Pending
	t.mu.Lock()
	for len(t.deadlines) > 0 && !t.deadlines[0].deadline.After(limit) {
		failed = append(failed, t.deadlines[0])
		t.remove(t.deadlines[0])
	}
	t.timer.Stop()
	t.timerAt = (time.Time{})
	if len(t.deadlines) > 0 {
		t.wakeBy(t.deadlines[0].deadline)
	}
	t.mu.Unlock()
	for _, p := range failed {
		p.done(nil, err)
	}
}

type deadlineHeap []*Pending

func (h deadlineHeap) Len() int           { return len(h) }
func (h deadlineHeap) Less(i, j int) bool { return h[i].deadline.Before(h[j].deadline) }

func (h deadlineHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *deadlineHeap) Push(x any) {
	p := x.(*Pending)
	p.index, *h = len(*h), append(*h, p)
}

func (h *deadlineHeap) Pop() any {
	last := len(*h) - 1
	p := (*h)[last]
	p.index, (*h)[last], *h = -1, nil, (*h)[:last]
	return p
}
