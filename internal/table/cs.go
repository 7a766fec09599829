package table

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"runtime"
	"slices"
	"sync"
	"time"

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
	_              cacheLinePad
}

type csEntry struct {
	hash         uint64
	stored       time.Duration
	freshUntil   time.Duration
	packet       storedPacket
	older, newer ref // in eviction order
	place        treePlace
	source       uint32 // the face that the packet came from
}

const (
	csBlockSize = 256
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

// Configure changes the options and keeps the packets that still fit. The store must not be in use.
func (c *CS) Configure(options CSOptions) {
	old, count := c.shards, shardsFor(options.Limit, c.mostShards)
	c.options = options
	if count == len(old) {
		for i := range old {
			old[i].limit = shardLimit(options.Limit, i, count)
			old[i].makeRoom(0, 0)
		}
		return
	}
	c.shards = make([]csShard, count)
	supply := new(pageSupply)
	for i := range c.shards {
		c.shards[i].limit, c.shards[i].packets = shardLimit(options.Limit, i, count), arena{blockSize: csBlockSize, supply: supply}
	}
	c.refile(old)
	runtime.KeepAlive(old) // its supply unmaps the pages that refile reads
}

func (c *CS) refile(old []csShard) {
	type located struct {
		*csEntry
		shard *csShard
	}
	var all []located
	for i := range old {
		for r := old[i].oldest; r != 0; r = old[i].entries.at(r).newer {
			all = append(all, located{old[i].entries.at(r), &old[i]})
		}
	}
	slices.SortStableFunc(all, func(a, b located) int { return cmp.Compare(a.stored, b.stored) })
	all = all[max(len(all)-c.options.Limit.Entries, 0):]
	var wire []byte
	name := c.key.Hashed(nil)
	for _, e := range all {
		wire = e.shard.packets.appendTo(wire[:0], e.packet.blob)
		name.Set(wire[e.packet.nameAt:][:e.packet.nameSize])
		c.shard(name, name.Len()).insert(wire, name, e.stored, e.freshUntil, e.source)
	}
}

func (c *CS) shard(name *ndn.HashedName, length int) *csShard {
	return &c.shards[shardOf(name, length, len(c.shards), csRuns)]
}

// Insert stores a copy of a Data packet, and reports whether it did.
func (c *CS) Insert(data *ndn.Data, name *ndn.HashedName, now time.Duration) bool {
	return c.InsertFrom(0, data, name, now)
}

// InsertFrom is Insert, and remembers the face that the packet came from.
func (c *CS) InsertFrom(source uint32, data *ndn.Data, name *ndn.HashedName, now time.Duration) bool {
	if !c.options.Admit {
		return false
	}
	s := c.shard(name, name.Len())
	s.Lock()
	stored := s.insert(data.Wire, name, now, now+data.Freshness, source)
	s.Unlock()
	return stored
}

func (s *csShard) insert(wire []byte, name *ndn.HashedName, now, freshUntil time.Duration, source uint32) bool {
	hash, cost := name.Hash(name.Len()), s.packets.cost(len(wire))+csEntryCost
	if same := s.find(name.Name, hash); same != 0 {
		s.erase(same)
	}
	room := cost + treeDepth(name.Len()-1)*treeNodeCost
	if s.limit.Entries == 0 || room > s.limit.Bytes {
		return false
	}
	evicted := s.makeRoom(1, room)
	r, e := s.entries.take()
	e.hash, e.stored, e.freshUntil, e.source = hash, now, freshUntil, source
	e.packet = s.packets.storePacket(wire, name.Name)
	s.index.add(hash, r)
	s.linkNewest(r)
	s.addToTree(r, name)
	s.bytes += cost
	if evicted {
		s.foreseeEviction()
	}
	return true
}

func (s *csShard) size() int { return s.bytes + s.tree.nodes.len()*treeNodeCost }

func (s *csShard) makeRoom(entries, bytes int) (evicted bool) {
	for s.entries.len()+entries > s.limit.Entries || s.size()+bytes > s.limit.Bytes {
		s.trails.evicted(s.entries.at(s.oldest).hash)
		s.discard(s.oldest)
		evicted = true
	}
	return evicted
}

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
	s.unlink(r)
	s.removeFromTree(r)
	s.index.remove(e.hash, r)
	s.packets.release(e.packet.blob)
	s.packets.trim()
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

// Remove erases the packet of exactly this name, and reports whether there was one.
func (c *CS) Remove(name *ndn.HashedName) bool {
	hash := name.Hash(name.Len())
	s := c.shard(name, name.Len())
	s.Lock()
	defer s.Unlock()
	r := s.find(name.Name, hash)
	if r != 0 {
		s.erase(r)
	}
	return r != 0
}

// Erase removes up to limit packets under a prefix. It returns how many, and whether more remain.
func (c *CS) Erase(prefix *ndn.HashedName, limit int) (erased int, more bool) {
	if prefix.DataLen() < prefix.Len() && limit > 0 && c.eraseByFullName(prefix) {
		return 1, false
	}
	for i := 0; i < len(c.shards) && !more; i++ {
		s := &c.shards[i]
		s.Lock()
		for r := s.anyUnder(prefix); r != 0; r = s.anyUnder(prefix) {
			more = erased == limit
			if more {
				break
			}
			s.erase(r)
			erased++
		}
		s.Unlock()
	}
	return erased, more
}

// eraseByFullName removes the one packet whose name and implicit digest these are.
func (c *CS) eraseByFullName(name *ndn.HashedName) bool {
	length := name.DataLen()
	s := c.shard(name, length)
	s.Lock()
	defer s.Unlock()
	r := s.find(name.Prefix(length), name.Hash(length))
	if r == 0 {
		return false
	}
	digest := sha256.Sum256(s.packets.appendTo(nil, s.entries.at(r).packet.blob))
	if !bytes.HasSuffix(name.Name, digest[:]) {
		return false
	}
	s.erase(r)
	return true
}

func (s *csShard) anyUnder(prefix *ndn.HashedName) ref {
	if prefix.Len() == 0 {
		return s.oldest
	}
	if r := s.find(prefix.Name, prefix.Hash(prefix.Len())); r != 0 {
		return r
	}
	return s.findUnder(prefix, -1, s.entries.len()+s.tree.nodes.len())
}

// Usage returns the store's size. It must not be in use.
func (c *CS) Usage() Usage {
	usage := Usage{Limit: c.options.Limit}
	for i := range c.shards {
		usage.Entries += c.shards[i].entries.len()
		usage.Bytes += c.shards[i].size()
	}
	return usage
}
