package table

import (
	"time"

	"ndnfwd/internal/ndn"
)

// ListCursor is a place in a sharded table: the shard in its high half, and the place within it in
// its low half. A listing starts at 0, and has ended when it is given 0 again.
type ListCursor uint64

// listPlaces calls visit with up to count places, or until it refuses one, and returns where to go on.
func listPlaces(cursor ListCursor, count, shards int, last func(shard int) ref, visit func(shard int, place ref) bool) ListCursor {
	for shard, place := int(cursor>>32), max(ref(cursor), 1); shard < shards; shard, place = shard+1, 1 {
		for ; place <= last(shard); place++ {
			if count == 0 || !visit(shard, place) {
				return ListCursor(shard)<<32 | ListCursor(place)
			}
			count--
		}
	}
	return 0
}

func (a *arena) nameOf(p storedPacket) ndn.Name {
	size := p.nameAt + p.nameSize
	start := blob{p.first, size, min(size, p.firstSize)}
	return a.appendTo(nil, start)[p.nameAt:]
}

// List looks at up to count places, and shows visit the entries under a prefix until it refuses
// one. The listing goes on at that entry. No shard may be in use.
func (p *PIT) List(cursor ListCursor, count int, prefix ndn.Name, visit func(ndn.Name, Pending) bool) ListCursor {
	last := func(shard int) ref { return p.shards[shard].entries.last }
	return listPlaces(cursor, count, len(p.shards), last, func(shard int, place ref) bool {
		s := &p.shards[shard]
		e := s.entries.at(place)
		return e.self == 0 || !s.packets.isUnder(e.packet, prefix) || visit(s.packets.nameOf(e.packet), Pending{e, s})
	})
}

// Cached describes a packet in the content store.
type Cached struct {
	Bytes              int
	Stored, FreshUntil time.Duration
	Source             uint32
}

// List is PIT.List for the store. It does not count as a use of the packets.
func (c *CS) List(cursor ListCursor, count int, prefix ndn.Name, visit func(ndn.Name, Cached) bool) ListCursor {
	last := func(shard int) ref { return c.shards[shard].entries.last }
	return listPlaces(cursor, count, len(c.shards), last, func(shard int, place ref) bool {
		s := &c.shards[shard]
		e := s.entries.at(place)
		return e.packet.size == 0 || !s.packets.isUnder(e.packet, prefix) ||
			visit(s.packets.nameOf(e.packet), Cached{int(e.packet.size), e.stored, e.freshUntil, e.source})
	})
}
