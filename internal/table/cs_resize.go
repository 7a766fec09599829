package table

import "ndnfwd/internal/ndn"

// Configure changes the options and keeps the packets that still fit. Of a large
// store, Settle does the rest. The store must not be in use.
func (c *CS) Configure(options CSOptions) {
	count := shardsFor(options.Limit, c.mostShards)
	// Only new shards give memory back, which is worth the copying after a deep cut.
	deepCut := options.Limit.Bytes < c.options.Limit.Bytes/2 || options.Limit.Entries < c.options.Limit.Entries/2
	if count != len(c.shards) || deepCut {
		for i := range c.shards {
			c.draining = append(c.draining, &c.shards[i])
		}
		c.shards = make([]csShard, count)
		supply := new(pageSupply)
		for i := range c.shards {
			c.shards[i].packets = arena{blockSize: csBlockSize, supply: supply}
		}
	}
	for i := range c.shards {
		c.shards[i].limit = shardLimit(options.Limit, i, count)
	}
	c.options, c.settled = options, false
	c.Settle()
}

// Settled reports whether the store has caught up with its options.
func (c *CS) Settled() bool { return c.settled }

// settleStep bounds one call of Settle, in packets dropped. Copying one counts for more.
const settleStep = 512

// Settle does a bounded part of what Configure left, and reports whether more remains. The store must not be in use.
func (c *CS) Settle() (more bool) {
	work := 0
	for i := range c.shards {
		for s := &c.shards[i]; s.overfull(); {
			if work >= settleStep {
				return true
			}
			work += 1 + int(blocksOf(s.entries.at(s.oldest)))/8
			s.evictOldest()
		}
	}
	c.settled = !c.drain(settleStep - work)
	return !c.settled
}

func (s *csShard) overfull() bool {
	return s.entries.len() > s.limit.Entries || s.size() > s.limit.Bytes
}

// drain moves packets from former shards, oldest first, dropping those that newer ones would push out.
func (c *CS) drain(budget int) (more bool) {
	left, name := c.drainingUsage(), c.key.Hashed(nil)
	var wire []byte
	for left.Entries > 0 {
		if budget <= 0 {
			return true
		}
		from := c.oldestDraining()
		e, sizeBefore := from.entries.at(from.oldest), from.size()
		budget -= 1 + int(blocksOf(e))/8
		if left.Entries <= c.options.Limit.Entries && left.Bytes <= 2*c.options.Limit.Bytes {
			budget -= 2 + int(blocksOf(e))/2
			wire = from.packets.appendTo(wire[:0], e.packet.blob)
			name.Set(wire[e.packet.nameAt:][:e.packet.nameSize])
			c.refile(e, wire, name)
		}
		from.discard(from.oldest)
		left.Entries, left.Bytes = left.Entries-1, left.Bytes-(sizeBefore-from.size())
	}
	c.draining = nil
	return false
}

// refile keeps a former shard's packet, unless one of that name has come since.
func (c *CS) refile(e *csEntry, wire []byte, name *ndn.HashedName) {
	if to := c.shard(name, name.Len()); to.find(name.Name, e.hash) == 0 {
		to.insert(wire, name, e.stored, e.freshUntil, e.source, e.class)
	}
}

func (c *CS) oldestDraining() (oldest *csShard) {
	for _, s := range c.draining {
		if s.oldest != 0 && (oldest == nil || s.entries.at(s.oldest).stored < oldest.entries.at(oldest.oldest).stored) {
			oldest = s
		}
	}
	return oldest
}

func (c *CS) drainingUsage() (usage Limit) {
	for _, s := range c.draining {
		usage.Entries += s.entries.len()
		usage.Bytes += s.size()
	}
	return usage
}

// holding yields the shards that may have a packet that is to be erased: the former ones too.
func (c *CS) holding(yield func(*csShard) bool) {
	for i := range c.shards {
		if !yield(&c.shards[i]) {
			return
		}
	}
	for _, s := range c.draining {
		if !yield(s) {
			return
		}
	}
}
