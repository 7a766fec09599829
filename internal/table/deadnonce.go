package table

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/base/quota"
)

// DeadNonces remembers the name and nonce of Interests that have left the PIT,
// to catch those that loop back late.
//
// An owner's nonces are kept for their lifetime while it has added fewer than
// there is still room for. Beyond that they go to an overflow list, which
// forgets early when it is full, so a flood shortens only its own memory.
type DeadNonces struct {
	fair, overflow generations
	added          [quota.Classes]uint32 // to fair's newer set
	turnAt         time.Duration
	limit          int // of all four sets
	where          [4]whereabouts
}

// generations is two sets. Keys go into the newer, and a turn forgets the older.
type generations struct{ newer, older nonceSet }

// DeadNonceLifetime is the least time for which a nonce is remembered, within its owner's share.
const DeadNonceLifetime = 6 * time.Second

// Has reports whether key, a hash of name and nonce, is remembered.
func (d *DeadNonces) Has(key uint64) bool { return d.fair.has(key) || d.overflow.has(key) }

// Add remembers a key of an owner's Interest, and returns when the list next needs Expire.
func (d *DeadNonces) Add(key uint64, class quota.Class, now time.Duration) time.Duration {
	if d.len() == 0 {
		d.turnAt = now + DeadNonceLifetime
	}
	setLimit, added := d.limit/4, &d.added[class]
	if int(*added) < setLimit-d.fair.newer.count {
		*added++
		d.addTo(&d.fair, key)
		return d.turnAt
	}
	if d.overflow.newer.count >= setLimit {
		d.overflow.turn()
	}
	d.addTo(&d.overflow, key)
	return d.turnAt
}

func (d *DeadNonces) addTo(g *generations, key uint64) {
	size := len(g.newer.keys)
	g.newer.add(key)
	if len(g.newer.keys) != size {
		d.publish()
	}
}

func (d *DeadNonces) publish() {
	for i, keys := range [...][]uint64{d.fair.newer.keys, d.fair.older.keys, d.overflow.newer.keys, d.overflow.older.keys} {
		if len(keys) == 0 {
			d.where[i].publish(0, 0)
		} else {
			d.where[i].publish(prefetch.Address(&keys[0]), 8*len(keys))
		}
	}
}

// Expire forgets old keys, and returns when it should be called again.
func (d *DeadNonces) Expire(now time.Duration) time.Duration {
	if d.len() == 0 {
		return clock.Never
	}
	if now >= d.turnAt {
		d.fair.turn()
		d.overflow.turn()
		clear(d.added[:])
		d.turnAt = now + DeadNonceLifetime
		if d.len() == 0 {
			d.fair, d.overflow = generations{}, generations{}
			d.publish()
			return clock.Never
		}
	}
	return d.turnAt
}

func (d *DeadNonces) atShare() (owners int) {
	for _, added := range &d.added {
		if added > 0 && int(added) >= d.limit/4-d.fair.newer.count {
			owners++
		}
	}
	return owners
}

func (d *DeadNonces) len() int { return d.fair.len() + d.overflow.len() }

func (d *DeadNonces) bytes() int { return d.fair.bytes() + d.overflow.bytes() }

func (g *generations) has(key uint64) bool { return g.newer.has(key) || g.older.has(key) }

func (g *generations) len() int { return g.newer.count + g.older.count }

func (g *generations) bytes() int { return 8 * (len(g.newer.keys) + len(g.older.keys)) }

func (g *generations) turn() {
	clear(g.older.keys)
	g.newer, g.older = nonceSet{keys: g.older.keys}, g.newer
}

// nonceSet is an open-addressed set. 0 marks a free slot, so keys are stored odd.
type nonceSet struct {
	keys  []uint64
	count int
}

const minNonceSlots = 16

func (s *nonceSet) slot(key uint64) *uint64 {
	mask := uint64(len(s.keys) - 1)
	at := key >> 1 & mask
	for s.keys[at] != 0 && s.keys[at] != key|1 {
		at = (at + 1) & mask
	}
	return &s.keys[at]
}

func (s *nonceSet) has(key uint64) bool { return s.count > 0 && *s.slot(key) != 0 }

func (s *nonceSet) add(key uint64) {
	if 2*s.count >= len(s.keys) {
		old := s.keys
		s.keys = make([]uint64, max(2*len(old), minNonceSlots))
		for _, kept := range old {
			if kept != 0 {
				*s.slot(kept) = kept
			}
		}
	}
	if slot := s.slot(key); *slot == 0 {
		*slot = key | 1
		s.count++
	}
}
