package table

import (
	"time"

	"ndnfwd/internal/clock"
)

// DeadNonces remembers the name and nonce of Interests that have left the PIT,
// to catch those that loop back late. Keys go into the newer of two sets; the
// older is forgotten when the newer is full or a lifetime old.
type DeadNonces struct {
	newer, older nonceSet
	turnAt       time.Duration
	limit        int
}

// DeadNonceLifetime is the least time for which a nonce is remembered, unless the list is full.
const DeadNonceLifetime = 6 * time.Second

// Has reports whether key, a hash of name and nonce, is remembered.
func (d *DeadNonces) Has(key uint64) bool { return d.newer.has(key) || d.older.has(key) }

// Add remembers a key, and returns when the list next needs Expire.
func (d *DeadNonces) Add(key uint64, now time.Duration) time.Duration {
	if d.len() == 0 {
		d.turnAt = now + DeadNonceLifetime
	} else if d.newer.count >= d.limit/2 {
		d.turn(now)
	}
	d.newer.add(key)
	return d.turnAt
}

// Expire forgets old keys, and returns when it should be called again.
func (d *DeadNonces) Expire(now time.Duration) time.Duration {
	if d.len() > 0 && now >= d.turnAt {
		d.turn(now)
	}
	if d.len() == 0 {
		*d = DeadNonces{limit: d.limit}
		return clock.Never
	}
	return d.turnAt
}

func (d *DeadNonces) turn(now time.Duration) {
	clear(d.older.keys)
	d.newer, d.older = nonceSet{keys: d.older.keys}, d.newer
	d.turnAt = now + DeadNonceLifetime
}

func (d *DeadNonces) len() int { return d.newer.count + d.older.count }

func (d *DeadNonces) bytes() int { return 8 * (len(d.newer.keys) + len(d.older.keys)) }

// nonceSet is an open-addressed set. 0 marks a free slot, so keys are stored odd.
type nonceSet struct {
	keys  []uint64
	count int
}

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
		s.keys = make([]uint64, max(2*len(old), minIndexSlots))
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
