package trust

import (
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
)

// Throttle bounds the work that each owner can give the control plane with
// frames that prove nothing. Any worker may use it. Its zero value is ready.
type Throttle struct {
	lock    sync.Mutex
	budgets map[quota.Owner]clock.RateLimit
	renewal time.Duration // when the budgets are forgotten
}

const (
	throttleInterval, throttleBurst = 5 * time.Millisecond, 200
	// The addresses on a link are free to forge, so together they get only a few owners' budgets.
	budgetsPerLink = 10
)

// Allow takes one frame from an owner's budget, if any is left.
func (t *Throttle) Allow(now time.Duration, owner quota.Owner) bool {
	t.lock.Lock()
	defer t.lock.Unlock()
	if now >= t.renewal {
		t.budgets, t.renewal = map[quota.Owner]clock.RateLimit{}, now+time.Second
	}
	own := t.budgets[owner]
	if !own.Allow(now, throttleInterval, throttleBurst) {
		return false
	}
	if group := owner.Group(); group != owner {
		shared := t.budgets[group]
		if !shared.Allow(now, throttleInterval/budgetsPerLink, throttleBurst*budgetsPerLink) {
			return false
		}
		t.budgets[group] = shared
	}
	t.budgets[owner] = own
	return true
}
