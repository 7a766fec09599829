package stream

import (
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/table"
)

// extraForManagers is how far those who may manage can exceed the limit.
const extraForManagers = 16

// Connections bounds the accepted connections. Remote peers share half of the
// places among themselves, so they leave room both for each other and for applications.
type Connections struct {
	Limit       int
	all, remote quota.Quota
}

// Seat is what one connection holds.
type Seat struct{ all, remote face.Place }

// Admit seats a face's connection, if its owner has room.
func (c *Connections) Admit(f *face.Face) (seat Seat, admitted bool) {
	c.all.Limit.Entries, c.remote.Limit.Entries = c.Limit, c.Limit/2
	if f.Privileged {
		admitted = c.all.Used().Entries < c.Limit+extraForManagers
	} else {
		admitted = c.all.Admits(f.Owner, 0) && (f.Local || c.remote.Admits(f.Owner, 0))
	}
	if !admitted {
		return seat, false
	}
	seat.all = face.TakePlace(&c.all, f.Owner)
	if !f.Local {
		seat.remote = face.TakePlace(&c.remote, f.Owner)
	}
	return seat, true
}

// Release gives the seat back, if it is one.
func (s *Seat) Release() {
	s.all.Release()
	s.remote.Release()
}

// Usage counts the connections.
func (c *Connections) Usage() table.Usage {
	c.all.Limit.Entries = c.Limit
	usage := table.UsageOf(&c.all)
	usage.AtShare = max(usage.AtShare, c.remote.AtShare())
	return usage
}
