package selflearning

import (
	"sync"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// fruitless slows an application's floods for names that nobody serves. Only the
// consumer's forwarder can do so: to one off the path, every flood looks unanswered.
//
// A flood is charged to the longest prefix of its name that the application has
// flooded before. So a name that is repeated holds back only itself, and a prefix
// is held back only by many new names under it. An answer clears all its prefixes.
type fruitless struct {
	lock  sync.Mutex
	slots []attempts // made on first use
}

// attempts are the unanswered floods that are charged to one prefix and face.
type attempts struct {
	key         uint64
	floods      int
	first, last time.Duration
	asked       time.Duration
	heldUntil   time.Duration // until then, floods are charged to a shorter prefix
}

const (
	fruitlessSlots, fruitlessWays = 2048, 4
	fruitlessDepth                = 8 // longer prefixes count only as whole names
	fruitlessMemory               = 30 * time.Second

	// The wait between floods is as long as they have gone unanswered, within these bounds.
	floodGrace  = time.Second
	maxBackoff  = 7 * time.Second
	persistence = 2 * time.Second

	// The floods that are free: of one name, of new names in one place, and of any new names under a prefix.
	freeRepeats, freeSiblings, freeDescendants = 3, 8, 32
)

func attemptsKey(w plane.Worker, app face.ID, name *ndn.HashedName, length int) uint64 {
	return w.HashKey().Mix(name.Hash(length), uint64(app)) | 1
}

// shorter returns the next length at which a name may have attempts, or -1.
func shorter(length int) int { return min(length-1, fruitlessDepth) }

func (f *fruitless) set(key uint64) []attempts {
	if f.slots == nil {
		f.slots = make([]attempts, fruitlessSlots)
	}
	return f.slots[int(key>>32)%(fruitlessSlots/fruitlessWays)*fruitlessWays:][:fruitlessWays]
}

func (a *attempts) live(now time.Duration) bool { return a.key != 0 && now-a.asked < fruitlessMemory }

func (f *fruitless) find(key uint64, now time.Duration) *attempts {
	set := f.set(key)
	for i := range set {
		if set[i].key == key && set[i].live(now) {
			return &set[i]
		}
	}
	return nil
}

// add replaces the entry that was asked for longest ago, which only lets a flood through.
func (f *fruitless) add(fresh attempts) *attempts {
	set := f.set(fresh.key)
	oldest := &set[0]
	for i := range set {
		if set[i].key == 0 || oldest.key != 0 && set[i].asked < oldest.asked {
			oldest = &set[i]
		}
	}
	*oldest = fresh
	return oldest
}

// attempt is a flood that a consumer's Interest needs.
type attempt struct {
	name   *ndn.HashedName
	app    face.ID
	search *search
	again  bool          // the Interest has been sent before
	news   time.Duration // when something happened that makes earlier floods moot
}

// wait returns how long a flood must wait.
func (f *fruitless) wait(w plane.Worker, try attempt) time.Duration {
	f.lock.Lock()
	defer f.lock.Unlock()
	now, isNew := w.Now(), !try.search.hasSought
	if isNew {
		try.search.hasSought, try.search.soughtLen = true, int16(f.longest(w, try))
	}
	charged := f.charged(w, try)
	charged.asked = now
	if try.news > charged.last {
		charged.floods = 0
	}
	wait := charged.wait(now, try.free())
	if isNew {
		f.addLonger(w, try, wait > 0)
	}
	return wait
}

// longest returns the length of the prefix to charge. For a face's first flood that is the whole name, though all are noted.
func (f *fruitless) longest(w plane.Worker, try attempt) int {
	for length := try.name.Len(); length >= 0; length = shorter(length) {
		if found := f.find(attemptsKey(w, try.app, try.name, length), w.Now()); found != nil && w.Now() >= found.heldUntil {
			return length
		}
	}
	return try.name.Len()
}

func (f *fruitless) charged(w plane.Worker, try attempt) *attempts {
	key := attemptsKey(w, try.app, try.name, int(try.search.soughtLen))
	if found := f.find(key, w.Now()); found != nil {
		return found
	}
	return f.add(attempts{key: key, asked: w.Now()})
}

// addLonger notes the prefixes that are new. If the flood is held back, they get turns of their own if they are still asked for later.
func (f *fruitless) addLonger(w plane.Worker, try attempt, held bool) {
	now := w.Now()
	fresh := attempts{floods: 1, first: now, last: now, asked: now}
	if held {
		fresh.floods, fresh.first, fresh.heldUntil = freeDescendants, now-persistence, now+persistence
	}
	for length := try.name.Len(); length >= 0; length = shorter(length) {
		fresh.key = attemptsKey(w, try.app, try.name, length)
		if f.find(fresh.key, now) == nil {
			f.add(fresh)
		}
	}
}

func (try attempt) free() int {
	switch newComponents := try.name.Len() - int(try.search.soughtLen); {
	case try.again || newComponents == 0:
		return freeRepeats
	case newComponents == 1 && try.search.soughtLen > 0:
		return freeSiblings
	}
	return freeDescendants
}

func (a *attempts) wait(now time.Duration, free int) time.Duration {
	unanswered := a.last - a.first
	if a.floods < free || unanswered < floodGrace {
		return 0
	}
	return max(a.last+min(unanswered, maxBackoff)-now, 0)
}

// charge counts a flood that wait has let through.
func (f *fruitless) charge(w plane.Worker, try attempt) {
	f.lock.Lock()
	defer f.lock.Unlock()
	charged := f.charged(w, try)
	if charged.floods == 0 {
		charged.first = w.Now()
	}
	if charged.floods == 0 || !try.again || int(try.search.soughtLen) == try.name.Len() {
		charged.floods++
	}
	charged.last = w.Now()
}

// clear forgets the attempts at a name that has been answered.
func (f *fruitless) clear(w plane.Worker, name *ndn.HashedName, entry table.Pending) {
	f.lock.Lock()
	defer f.lock.Unlock()
	for in := range entry.Ins() {
		for length := min(int(entry.NameLen), name.Len()); length >= 0; length = shorter(length) {
			if found := f.find(attemptsKey(w, in.Face, name, length), w.Now()); found != nil {
				*found = attempts{}
			}
		}
	}
}

func (f *fruitless) usage(now time.Duration) table.Usage {
	usage := table.Usage{Limit: table.Limit{Entries: fruitlessSlots}, Sharing: "losing an entry only lets a flood through, within its owner's allowance"}
	for i := range f.slots {
		if f.slots[i].live(now) {
			usage.Entries++
		}
	}
	return usage
}
