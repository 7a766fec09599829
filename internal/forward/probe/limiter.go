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
	// maxRelays follows from the rates and a probe's lifetime.
	maxRelays = classes * MaxRate * (burstSeconds + int(trace.MaxLifetime/time.Second))
	// maxOwners is reached no sooner than a bucket refills, so forgetting them all gives little away.
	maxOwners = 2 * classes * MaxRate * burstSeconds
)

type limiter struct {
	lock    sync.Mutex
	classes [classes]clock.RateLimit
	owners  map[quota.Owner]clock.RateLimit
}

func (l *limiter) allow(now time.Duration, p *plane.Packet, rate int) bool {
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
		!l.classes[class].Allow(now, time.Second/MaxRate, MaxRate*burstSeconds) {
		return false
	}
	if l.owners == nil || len(l.owners) >= maxOwners {
		l.owners = map[quota.Owner]clock.RateLimit{}
	}
	l.owners[owner] = bucket
	return true
}
