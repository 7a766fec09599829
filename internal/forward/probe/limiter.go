package probe

import (
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn/trace"
	"ndnfwd/internal/plane"
)

// MaxRate is the most probes a second that one class of owners gets in all.
const MaxRate = 500

// The classes of owners, so that strangers cannot use up what is there for the others.
const (
	applications = iota
	neighbors
	strangers
	classes
)

const (
	burstSeconds = 2
	leastRate    = 150 // of a class, under a small memory budget
)

func classRate(w plane.Worker) int { return w.Scale().Of(MaxRate, leastRate) }

// maxRelays follows from the rates and a probe's lifetime.
func maxRelays(w plane.Worker) int {
	return classes * classRate(w) * (burstSeconds + int(trace.MaxLifetime/time.Second))
}

type limiter struct {
	lock    sync.Mutex
	classes [classes]clock.RateLimit
	owners  map[quota.Owner]clock.RateLimit
}

func (l *limiter) allow(w plane.Worker, p *plane.Packet, rate int) bool {
	now, total := w.Now(), classRate(w)
	owner, class := p.Face.Owner.Group(), strangers
	if p.Face.Local {
		class = applications
	} else if owner.Standing >= quota.Neighbor {
		class = neighbors
	}
	l.lock.Lock()
	defer l.lock.Unlock()
	bucket := l.owners[owner]
	if !bucket.Allow(now, time.Second/time.Duration(rate), rate*burstSeconds) ||
		!l.classes[class].Allow(now, time.Second/time.Duration(total), total*burstSeconds) {
		return false
	}
	// So many owners take longer to come than a bucket takes to refill, so forgetting them gives little away.
	if l.owners == nil || len(l.owners) >= 2*classes*total*burstSeconds {
		l.owners = map[quota.Owner]clock.RateLimit{}
	}
	l.owners[owner] = bucket
	return true
}
