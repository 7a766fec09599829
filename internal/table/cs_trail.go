package table

import (
	"math/bits"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Holder is a downstream that was sent a Data packet, and so may have cached it.
type Holder struct {
	Face  uint32 // 0 for none
	Count uint32 // the face's count of Data packets when it was sent this one
}

// Holders are a packet's latest downstreams, latest first.
type Holders [4]Holder

// trails remembers where a shard's packets were sent. When a packet is evicted
// its trail stays as a stub. A trail is known by its name's keyed hash alone,
// so it has a fixed size, and a collision costs one Interest a detour.
type trails struct {
	index        index
	entries      pool[trail]
	stubs, limit int
	queues       [quota.Classes]stubQueue // by the owner of the latest downstream
	inUse        uint64                   // a bit for each queue that is not empty
	serial       uint32                   // of the newest stub
}

type stubQueue struct {
	oldest, newest ref
	stubs          int32
}

type trail struct {
	hash         uint64
	freshUntil   time.Duration
	holders      Holders
	older, newer ref
	serial       uint32
	class        quota.Class
	isStub       bool
}

const trailCost = 80

// LargestGiveWay is the Sharing of a table that evicts, and only from the owners that hold most.
const LargestGiveWay = "by owner: those that hold most give way"

// SetStubLimit bounds the stubs. With 0 no trails are kept. The store must not be in use.
func (c *CS) SetStubLimit(limit int) {
	c.stubLimit = limit
	for i := range c.shards {
		if s := &c.shards[i]; limit == 0 {
			s.trails = trails{}
		} else {
			s.trails.limit = c.stubsPerShard()
			s.trails.trim()
		}
	}
}

func (c *CS) stubsPerShard() int { return c.stubLimit / len(c.shards) }

// AddHolder records that Data was sent to a downstream. Data that is not in the store gets a stub at once.
func (c *CS) AddHolder(name *ndn.HashedName, holder Holder, class quota.Class, freshUntil time.Duration) {
	if c.stubLimit == 0 {
		return
	}
	hash := name.Hash(name.DataLen())
	s := c.shard(name, name.DataLen())
	s.Lock()
	t := &s.trails
	t.limit = c.stubsPerShard() // the shard is new after a change of capacity
	r := t.find(hash)
	if r == 0 {
		r, _ = t.entries.take()
		t.index.add(hash, r)
	}
	e := t.entries.at(r)
	e.hash, e.freshUntil = hash, freshUntil
	e.holders.remove(holder.Face)
	copy(e.holders[1:], e.holders[:])
	e.holders[0] = holder
	t.unlink(r)
	e.class = class
	if stored := s.find(name.Prefix(name.DataLen()), hash); stored != 0 {
		e.freshUntil = s.entries.at(stored).freshUntil
	} else {
		t.makeStub(r)
	}
	s.Unlock()
}

// Holders returns the downstreams that may still answer an Interest that the store could not.
func (c *CS) Holders(interest *ndn.Interest, name *ndn.HashedName, now time.Duration) (holders Holders) {
	c.withTrail(name, func(e *trail) {
		if !interest.MustBeFresh || e.freshUntil > now {
			holders = e.holders
		}
	})
	return holders
}

// RemoveHolder records that a downstream no longer has a name's Data.
func (c *CS) RemoveHolder(name *ndn.HashedName, face uint32) {
	c.withTrail(name, func(e *trail) { e.holders.remove(face) })
}

func (c *CS) withTrail(name *ndn.HashedName, use func(*trail)) {
	hash := name.Hash(name.DataLen())
	s := c.shard(name, name.DataLen())
	s.Lock()
	if r := s.trails.find(hash); r != 0 {
		use(s.trails.entries.at(r))
	}
	s.Unlock()
}

// StubUsage returns the number of stubs, and the bytes of all trails. The store must not be in use.
func (c *CS) StubUsage() Usage {
	usage := Usage{Limit: Limit{Entries: c.stubLimit}, Sharing: LargestGiveWay}
	for i := range c.shards {
		usage.Entries += c.shards[i].trails.stubs
		usage.Bytes += c.shards[i].trails.entries.len() * trailCost
	}
	return usage
}

// Source returns a copy of the packet of exactly this name, or nil, and the face that it came from, or 0.
func (c *CS) Source(name *ndn.HashedName) (wire []byte, face uint32) {
	c.withEntry(name, func(s *csShard, e *csEntry) { wire, face = s.packets.appendTo(nil, e.packet.blob), e.source })
	return wire, face
}

// RefineSource changes a packet's source from a multi-access face to the face of the peer that sent it.
func (c *CS) RefineSource(name *ndn.HashedName, shared, peer uint32) {
	c.withEntry(name, func(_ *csShard, e *csEntry) {
		if e.source == shared {
			e.source = peer
		}
	})
}

func (c *CS) withEntry(name *ndn.HashedName, use func(*csShard, *csEntry)) {
	hash := name.Hash(name.Len())
	s := c.shard(name, name.Len())
	s.Lock()
	defer s.Unlock()
	if r := s.find(name.Name, hash); r != 0 {
		use(s, s.entries.at(r))
	}
}

func (h *Holders) remove(face uint32) {
	for i := range h {
		if h[i].Face == face {
			copy(h[i:], h[i+1:])
			h[len(h)-1] = Holder{}
			return
		}
	}
}

func (t *trails) find(hash uint64) ref {
	for r := range t.index.under(hash) {
		if t.entries.at(r).hash == hash {
			return r
		}
	}
	return 0
}

// evicted turns a packet's trail, if it has one, into the newest stub.
func (t *trails) evicted(hash uint64) {
	if r := t.find(hash); r != 0 {
		t.unlink(r)
		t.makeStub(r)
	}
}

// forget removes the trail of a packet that must not be found again.
func (t *trails) forget(hash uint64) {
	if r := t.find(hash); r != 0 {
		t.unlink(r)
		t.index.remove(hash, r)
		t.entries.release(r)
	}
}

func (t *trails) makeStub(r ref) {
	e := t.entries.at(r)
	q := &t.queues[e.class]
	t.serial++
	e.isStub, e.older, e.newer, e.serial = true, q.newest, 0, t.serial
	if q.newest == 0 {
		q.oldest = r
	} else {
		t.entries.at(q.newest).newer = r
	}
	q.newest = r
	q.stubs++
	t.stubs++
	t.inUse |= 1 << e.class
	t.trim()
}

func (t *trails) trim() {
	for t.stubs > t.limit {
		t.forget(t.victim().hash)
	}
}

// victim is the oldest stub of the owners that hold at least half as many as any other.
func (t *trails) victim() (oldest *trail) {
	most := int32(0)
	for left := t.inUse; left != 0; left &= left - 1 {
		most = max(most, t.queues[bits.TrailingZeros64(left)].stubs)
	}
	for left := t.inUse; left != 0; left &= left - 1 {
		q := &t.queues[bits.TrailingZeros64(left)]
		if 2*q.stubs < most {
			continue
		}
		if e := t.entries.at(q.oldest); oldest == nil || t.serial-e.serial > t.serial-oldest.serial {
			oldest = e
		}
	}
	return oldest
}

// unlink makes a trail no longer a stub, if it is one.
func (t *trails) unlink(r ref) {
	e := t.entries.at(r)
	if !e.isStub {
		return
	}
	q := &t.queues[e.class]
	e.isStub = false
	t.stubs--
	q.stubs--
	if q.stubs == 0 {
		t.inUse &^= 1 << e.class
	}
	from, to := &q.oldest, &q.newest
	if e.older != 0 {
		from = &t.entries.at(e.older).newer
	}
	if e.newer != 0 {
		to = &t.entries.at(e.newer).older
	}
	*from, *to = e.newer, e.older
}
