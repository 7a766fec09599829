package stream

import (
	"sync"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/table"
)

// extraForManagers is how far those who may manage can exceed the limit.
const extraForManagers = 16

// Connections bounds the accepted connections. Remote peers share half of the places among
// themselves, so they leave room both for each other and for applications. Any goroutine may use it.
type Connections struct {
	lock        sync.Mutex
	all, remote quota.Quota
}

// SetLimit sets the number of places. Connections beyond it stay.
func (c *Connections) SetLimit(places int) {
	c.lock.Lock()
	defer c.lock.Unlock()
	c.all.Limit.Entries, c.remote.Limit.Entries = places, places/2
}

// Seat is what one connection holds. The zero Seat holds nothing.
type Seat struct {
	table  *Connections
	owner  quota.Owner
	local  bool
	places int
}

// Admit gives places to the connection of a face, which need not be open yet, if its owner has room.
func (c *Connections) Admit(f *face.Face, places int) (seat Seat, admitted bool) {
	c.lock.Lock()
	defer c.lock.Unlock()
	if f.Privileged {
		admitted = c.all.Used().Entries < c.all.Limit.Entries+extraForManagers
	} else {
		admitted = c.all.Admits(f.Owner, 0) && (f.Local || c.remote.Admits(f.Owner, 0))
	}
	if admitted {
		seat = Seat{c, f.Owner, f.Local, places}
		seat.charge(places)
	}
	return seat, admitted
}

func (s *Seat) charge(places int) {
	s.table.all.Add(s.owner, quota.Amount{Entries: places})
	if !s.local {
		s.table.remote.Add(s.owner, quota.Amount{Entries: places})
	}
}

// Release gives the places back, once.
func (s *Seat) Release() {
	if s.table == nil {
		return
	}
	s.table.lock.Lock()
	defer s.table.lock.Unlock()
	s.charge(-s.places)
	s.places = 0
}

// Usage counts the places that are taken.
func (c *Connections) Usage() table.Usage {
	c.lock.Lock()
	defer c.lock.Unlock()
	usage := table.UsageOf(&c.all)
	usage.AtShare = max(usage.AtShare, c.remote.AtShare())
	return usage
}
