package table

import (
	"time"

	"ndnfwd/internal/base/quota"
)

// An owner that is alone may fill the store. But once it holds a quarter of it,
// its packets no longer push out the recent ones of owners that hold far less.
// Those go round again instead.
const (
	greedyPart   = 4
	sparedPeriod = 5 * time.Minute
	// maxSpared bounds one insertion's search for a packet to evict. Running out leaves the new packet unstored.
	maxSpared = 256
)

// csHolding is what one class of owners holds of a shard.
type csHolding struct{ entries, blocks uint32 }

func (s *csShard) charge(e *csEntry) {
	s.held[e.class].entries++
	s.held[e.class].blocks += blocksOf(e)
}

func (s *csShard) refund(e *csEntry) {
	s.held[e.class].entries--
	s.held[e.class].blocks -= blocksOf(e)
}

func blocksOf(e *csEntry) uint32 { return (uint32(e.packet.size) + csBlockSize - 1) / csBlockSize }

// makeRoom evicts for a class's new packet, and reports whether it did and whether the packet now fits.
func (s *csShard) makeRoom(class quota.Class, bytes int, now time.Duration) (evicted, fits bool) {
	for spared := 0; s.entries.len() >= s.limit.Entries || s.size()+bytes > s.limit.Bytes; {
		r := s.oldest
		if e := s.entries.at(r); e.class == class || !s.spares(e, class, now) {
			s.evictOldest()
			evicted = true
			continue
		}
		if spared == maxSpared {
			return evicted, false
		}
		spared++
		s.unlink(r)
		s.linkNewest(r)
	}
	return evicted, true
}

func (s *csShard) spares(e *csEntry, from quota.Class, now time.Duration) bool {
	dwarfs := func(taker, victim uint32, all int) bool {
		return int(taker)*greedyPart >= all && int(victim)*greedyPart < int(taker)
	}
	taker, victim := s.held[from], s.held[e.class]
	return now-e.stored < sparedPeriod &&
		(dwarfs(taker.entries, victim.entries, s.entries.len()) && victim.blocks <= taker.blocks ||
			dwarfs(taker.blocks, victim.blocks, s.packets.used) && victim.entries <= taker.entries*greedyPart)
}

func (s *csShard) evictOldest() {
	s.trails.evicted(s.entries.at(s.oldest).hash)
	s.discard(s.oldest)
}
