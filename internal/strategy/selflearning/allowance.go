package selflearning

import (
	"maps"
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
)

// allowance limits how often each owner may cause something. A host has the
// rate, however many faces it opens. So has an application and an address on a
// link, but all of one user's or one link's have only twice that together.
type allowance struct {
	rate int // a second; a bucket holds a fifth of that

	lock    sync.Mutex
	buckets map[spender]bucket
	sweptAt time.Duration
}

type spender struct {
	owner quota.Owner
	app   face.ID
	all   bool // the owner's applications or addresses together
}

type bucket struct {
	tokens clock.RateLimit
	used   time.Duration
}

// maxSpenders bounds the buckets of addresses, which are free to forge. Beyond it they share their link's.
const maxSpenders = 4096

// allow takes a token for a sender on a face.
func (a *allowance) allow(now time.Duration, f *face.Face, from face.Endpoint) bool {
	a.lock.Lock()
	defer a.lock.Unlock()
	a.sweep(now)
	one := spender{owner: f.OwnerOf(from)}
	if f.Local {
		one.app = f.ID
	} else if one.owner == one.owner.Group() {
		return a.take(now, one, a.rate)
	}
	_, known := a.buckets[one]
	if (known || len(a.buckets) < maxSpenders) && !a.take(now, one, a.rate) {
		return false
	}
	return a.take(now, spender{owner: one.owner.Group(), all: true}, 2*a.rate)
}

func (a *allowance) take(now time.Duration, who spender, rate int) bool {
	b := a.buckets[who]
	allowed := b.tokens.Allow(now, time.Second/time.Duration(rate), max(rate/5, 1))
	b.used = now
	a.buckets[who] = b
	return allowed
}

// sweep forgets the buckets that have had time to fill.
func (a *allowance) sweep(now time.Duration) {
	if a.buckets == nil {
		a.buckets = map[spender]bucket{}
	}
	if now-a.sweptAt >= time.Second {
		a.sweptAt = now
		maps.DeleteFunc(a.buckets, func(_ spender, b bucket) bool { return now-b.used >= time.Second })
	}
}
