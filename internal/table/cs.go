package table

import (
	"bytes"
	"crypto/sha256"
	"sync"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// CSPolicy says which packet a full content store evicts.
type CSPolicy uint8

// The policies.
const (
	LRU  CSPolicy = iota // the least recently used
	FIFO                 // the first stored
)

// CSOptions configure a content store.
type CSOptions struct {
	Limit  Limit
	Policy CSPolicy
	Admit  bool // store new packets
	Serve  bool // answer Interests
}

// CS is the content store. It keeps one packet per name. A large store evicts
// within each shard, which comes close to the exact order; a small one is a
// single shard.
type CS struct {
	options    CSOptions
	key        ndn.HashKey
	shards     []csShard
	draining   []*csShard // former shards, whose packets are being moved
	settled    bool
	mostShards int
	stubLimit  int
}

type csShard struct {
	sync.Mutex
	limit          Limit
	bytes          int // of entries; the prefix tree's are added by size
	index          index
	entries        pool[csEntry]
	packets        arena
	tree           prefixTree
	trails         trails
	oldest, newest ref
	held           [quota.Classes]csHolding
	_              cacheLinePad
}

type csEntry struct {
	hash         uint64
	stored       time.Duration
	freshUntil   time.Duration
	packet       storedPacket
	older, newer ref // in eviction order
	place        treePlace
	source       uint32      // the face that the packet came from
	class        quota.Class // of the owner that asked for it
}

const (
	csBlockSize = 128
	csEntryCost = 96
)

// NewCS returns an empty store in at most the given number of shards.
func NewCS(key ndn.HashKey, options CSOptions, shards int) *CS {
	c := &CS{key: key, mostShards: shards}
	c.Configure(options)
	return c
}

// Options returns the current options.
func (c *CS) Options() CSOptions { return c.options }

func (c *CS) shard(name *ndn.HashedName, length int) *csShard {
	return &c.shards[shardOf(name, length, len(c.shards), csRuns)]
}

// Insert stores a copy of a Data packet, and reports whether it did.
func (c *CS) Insert(data *ndn.Data, name *ndn.HashedName, now time.Duration) bool {
	return c.InsertFrom(0, data, name, now)
}

// InsertFrom is Insert, and remembers the face that the packet came from.
func (c *CS) InsertFrom(source uint32, data *ndn.Data, name *ndn.HashedName, now time.Duration) bool {
	return c.InsertFor(0, source, data, name, now)
}

// InsertFor is InsertFrom, and charges the packet to a class of owners.
func (c *CS) InsertFor(class quota.Class, source uint32, data *ndn.Data, name *ndn.HashedName, now time.Duration) bool {
	if !c.options.Admit {
		return false
	}
	s := c.shard(name, name.Len())
	s.Lock()
	stored := s.insert(data.Wire, name, now, now+data.Freshness, source, class)
	s.Unlock()
	return stored
}

func (s *csShard) insert(wire []byte, name *ndn.HashedName, now, freshUntil time.Duration, source uint32, class quota.Class) bool {
	hash, cost := name.Hash(name.Len()), s.packets.cost(len(wire))+csEntryCost
	if same := s.find(name.Name, hash); same != 0 {
		s.erase(same)
	}
	room := cost + treeDepth(name.Len()-1)*treeNodeCost
	if s.limit.Entries == 0 || room > s.limit.Bytes || s.overfull() {
		return false
	}
	evicted, fits := s.makeRoom(class, room, now)
	if !fits {
		return false
	}
	r, e := s.entries.take()
	e.hash, e.stored, e.freshUntil, e.source, e.class = hash, now, freshUntil, source, class
	e.packet = s.packets.storePacket(wire, name.Name)
	s.index.add(hash, r)
	s.linkNewest(r)
	s.addToTree(r, name)
	s.bytes += cost
	s.charge(e)
	if evicted && s.entries.len() >= manyEntries {
		s.foreseeEviction()
	}
	return true
}

func (s *csShard) size() int { return s.bytes + s.tree.nodes.len()*treeNodeCost }

func (s *csShard) find(name ndn.Name, hash uint64) ref {
	for r := range s.index.under(hash) {
		if s.packets.isNamed(s.entries.at(r).packet, name) {
			return r
		}
	}
	return 0
}

func (s *csShard) erase(r ref) {
	s.trails.forget(s.entries.at(r).hash)
	s.discard(r)
}

func (s *csShard) discard(r ref) {
	e := s.entries.at(r)
	s.bytes -= s.packets.cost(int(e.packet.size)) + csEntryCost
	s.refund(e)
	s.unlink(r)
	s.removeFromTree(r)
	s.index.remove(e.hash, r)
	s.packets.release(e.packet.blob)
	s.entries.release(r)
}

func (s *csShard) linkNewest(r ref) {
	e := s.entries.at(r)
	e.older, e.newer = s.newest, 0
	if s.newest == 0 {
		s.oldest = r
	} else {
		s.entries.at(s.newest).newer = r
	}
	s.newest = r
}

func (s *csShard) unlink(r ref) {
	e := s.entries.at(r)
	if e.older == 0 {
		s.oldest = e.newer
	} else {
		s.entries.at(e.older).newer = e.newer
	}
	if e.newer == 0 {
		s.newest = e.older
	} else {
		s.entries.at(e.newer).older = e.older
	}
}

// use copies out an entry's packet.
func (s *csShard) use(buffer []byte, r ref, policy CSPolicy) []byte {
	if policy == LRU {
		s.unlink(r)
		s.linkNewest(r)
	}
	return s.packets.appendTo(buffer[:0], s.entries.at(r).packet.blob)
}

// Find copies a packet that answers the Interest into buffer, which it may
// grow. A packet of exactly that name comes first, then the newest under it.
func (c *CS) Find(buffer []byte, interest *ndn.Interest, name *ndn.HashedName, now time.Duration) (wire []byte, found bool) {
	if !c.options.Serve {
		return buffer, false
	}
	freshAt := time.Duration(-1)
	if interest.MustBeFresh {
		freshAt = now
	}
	length := name.DataLen()
	s := c.shard(name, length)
	s.Lock()
	if r := s.find(name.Prefix(length), name.Hash(length)); r != 0 && s.entries.at(r).freshUntil > freshAt {
		buffer, found = s.use(buffer, r, c.options.Policy), true
	}
	s.Unlock()
	switch {
	case length < name.Len() && found:
		digest := sha256.Sum256(buffer)
		return buffer, bytes.HasSuffix(name.Name, digest[:])
	case length < name.Len() || found || !interest.CanBePrefix:
		return buffer, found
	}
	newest := time.Duration(-1)
	for i := range c.shards {
		s := &c.shards[i]
		s.Lock()
		if r := s.findUnder(name, freshAt, searchBudget); r != 0 && s.entries.at(r).stored > newest {
			buffer, newest = s.use(buffer, r, c.options.Policy), s.entries.at(r).stored
		}
		s.Unlock()
	}
	return buffer, newest >= 0
}

// Usage returns the store's size. It must not be in use.
func (c *CS) Usage() Usage {
	usage := Usage{Limit: c.options.Limit, Sharing: ByOwner}
	for s := range c.holding {
		usage.Entries += s.entries.len()
		usage.Bytes += s.size()
	}
	return usage
}
