package table

import (
	"sync"
	"sync/atomic"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// PIT is the pending Interest table. An entry is keyed by name, CanBePrefix and
// MustBeFresh, and filed under the hash of its name without any implicit
// digest. So Data finds its entries by name alone, with no PIT token: under its
// own hash, and under those of its prefixes at which an entry with CanBePrefix
// may wait.
type PIT struct {
	shards []PITShard
	limit  Limit
	// byPrefixLen counts entries with CanBePrefix by name length; the last counts all longer ones too.
	byPrefixLen [33]atomic.Int32
	byPrefix    atomic.Int32 // their sum
}

// PITShard is one part of the PIT. Hold its lock while using it or its entries.
type PITShard struct {
	sync.Mutex
	DeadNonces DeadNonces

	pit      *PIT
	limit    Limit
	bytes    int
	index    index
	entries  pool[Entry]
	ins      pool[InRecord]
	outs     pool[OutRecord]
	packets  arena
	timers   clock.Wheel
	fullName ndn.Name // scratch
	_        cacheLinePad
}

// What each part of an entry costs in memory, with its index slot and timer.
const (
	pitBlockSize = 64
	pitEntryCost = 160
	inRecordCost = 80
)

// OutRecordCost is the memory that an out-record takes.
const OutRecordCost = 48

// NewPIT returns an empty PIT in at most the given number of shards.
func NewPIT(limit Limit, deadNonces, shards int) *PIT {
	p := &PIT{shards: make([]PITShard, shardsFor(limit, shards))}
	supply := new(pageSupply)
	for i := range p.shards {
		p.shards[i].pit, p.shards[i].packets = p, arena{blockSize: pitBlockSize, supply: supply}
	}
	p.SetLimits(limit, deadNonces)
	return p
}

// SetLimits changes the limits; entries beyond them stay until they end. No shard may be in use.
func (p *PIT) SetLimits(limit Limit, deadNonces int) {
	p.limit = limit
	for i := range p.shards {
		p.shards[i].limit = shardLimit(limit, i, len(p.shards))
		p.shards[i].DeadNonces.limit = max(deadNonces/len(p.shards), 4)
	}
}

// Shard returns the shard that files a name's first length components.
func (p *PIT) Shard(name *ndn.HashedName, length int) *PITShard {
	return &p.shards[shardOf(name, length, len(p.shards), pitRuns)]
}

// Shards returns all shards.
func (p *PIT) Shards() []PITShard { return p.shards }

// AwaitsPrefix reports whether an entry with CanBePrefix may have this many components.
func (p *PIT) AwaitsPrefix(length int) bool { return p.prefixCount(length).Load() > 0 }

// AwaitsPrefixes reports whether any entry has CanBePrefix.
func (p *PIT) AwaitsPrefixes() bool { return p.byPrefix.Load() > 0 }

func (p *PIT) countPrefix(e *Entry, change int32) {
	p.prefixCount(int(e.NameLen)).Add(change)
	p.byPrefix.Add(change)
}

func (p *PIT) prefixCount(length int) *atomic.Int32 {
	return &p.byPrefixLen[min(length, len(p.byPrefixLen)-1)]
}

// Usage returns the sizes of the PIT and the dead nonce list. No shard may be in use.
func (p *PIT) Usage() (pit, deadNonces Usage) {
	pit.Limit, pit.Sharing, deadNonces.Sharing = p.limit, ByOwner, ByOwner
	for i := range p.shards {
		s := &p.shards[i]
		pit.Entries += s.entries.len()
		pit.Bytes += s.bytes
		deadNonces.Entries += s.DeadNonces.len()
		deadNonces.AtShare = max(deadNonces.AtShare, s.DeadNonces.atShare())
		deadNonces.Bytes += s.DeadNonces.bytes()
		deadNonces.Limit.Entries += s.DeadNonces.limit
	}
	return pit, deadNonces
}

// Find returns the entry for an Interest, whose name without any implicit digest has the given hash.
func (s *PITShard) Find(interest *ndn.Interest, hash uint64) (Pending, bool) {
	for r := range s.index.under(hash) {
		e := s.entries.at(r)
		if e.CanBePrefix == interest.CanBePrefix && e.MustBeFresh == interest.MustBeFresh &&
			s.packets.isNamed(e.packet, interest.Name) {
			return Pending{e, s}, true
		}
	}
	return Pending{}, false
}

// Cost is the memory that is charged to an owner for each of its pending Interests.
func (s *PITShard) Cost(interest *ndn.Interest) int {
	return s.packets.cost(len(interest.Wire)) + pitEntryCost + inRecordCost + OutRecordCost
}

// Roomy reports whether the shard is so empty that Admits need not be asked.
func (s *PITShard) Roomy(cost int) bool {
	return s.entries.len() < s.limit.Entries/8 && s.bytes+cost < s.limit.Bytes/8
}

// Admits reports whether an owner that holds this much of the whole PIT may add an Interest.
// It estimates the table's room from the shard's. An owner may aim its names at one
// shard, so a shard's last quarter goes by its own room alone.
func (s *PITShard) Admits(claim *quota.Claim, cost int) bool {
	free := Limit{Entries: s.limit.Entries - s.entries.len(), Bytes: s.limit.Bytes - s.bytes - cost}
	if free.Entries <= s.limit.Entries/4 || free.Bytes <= s.limit.Bytes/4 {
		return claim.Fits(s.limit, free)
	}
	shards := len(s.pit.shards)
	return claim.Fits(s.pit.limit, Limit{Entries: free.Entries * shards, Bytes: free.Bytes * shards})
}

// maxDigests bounds one owner's entries that differ only in their implicit digest.
// They are filed under one hash, so every packet of that name must pass them all.
const maxDigests = 64

// Crowded reports whether a class of owners has all the entries that it may have under a name's hash.
func (s *PITShard) Crowded(name *ndn.HashedName, class quota.Class) bool {
	count := 0
	for r := range s.index.under(name.Hash(name.DataLen())) {
		if s.entries.at(r).Class == class {
			count++
		}
	}
	return count >= maxDigests
}

// Insert adds an entry, with no records yet, for an Interest that has none.
func (s *PITShard) Insert(interest *ndn.Interest, name *ndn.HashedName) Pending {
	self, e := s.entries.take()
	e.self, e.Hash, e.NameLen = self, name.Hash(name.DataLen()), uint16(name.Len())
	e.CanBePrefix, e.MustBeFresh, e.hasDigest = interest.CanBePrefix, interest.MustBeFresh, name.DataLen() < name.Len()
	e.packet = s.packets.storePacket(interest.Wire, interest.Name)
	e.WakeAt = clock.Never
	s.index.add(e.Hash, self)
	s.bytes += s.packets.cost(len(interest.Wire)) + pitEntryCost
	if e.CanBePrefix {
		s.pit.countPrefix(e, 1)
	}
	return Pending{e, s}
}

// Erase removes an entry whose in-records are gone.
func (s *PITShard) Erase(entry Pending) {
	for entry.firstOut != 0 {
		entry.RemoveOut(entry.outAt(entry.firstOut).Face)
	}
	if entry.CanBePrefix {
		s.pit.countPrefix(entry.Entry, -1)
	}
	s.bytes -= s.packets.cost(int(entry.packet.size)) + pitEntryCost
	s.timers.Cancel(entry.self)
	s.index.remove(entry.Hash, entry.self)
	s.packets.release(entry.packet.blob)
	s.entries.release(entry.self)
	if s.entries.last == 0 {
		s.timers = clock.Wheel{}
	}
}

// AppendSatisfied appends the entries that a Data packet satisfies, among those
// filed under its first length components.
func (s *PITShard) AppendSatisfied(dst []Pending, data *ndn.Data, name *ndn.HashedName, length int) []Pending {
	prefix, whole := name.Prefix(length), length == name.Len()
	var fullName ndn.Name
	for r := range s.index.under(name.Hash(length)) {
		e, want := s.entries.at(r), prefix
		if e.hasDigest && whole {
			if fullName == nil {
				s.fullName = data.AppendFullName(s.fullName[:0])
				fullName = s.fullName
			}
			want = fullName
		}
		if (whole || e.CanBePrefix) && s.packets.isNamed(e.packet, want) {
			dst = append(dst, Pending{e, s})
		}
	}
	return dst
}

// Schedule sets when Due will return the entry, and returns that time.
func (s *PITShard) Schedule(entry Pending, at time.Duration) time.Duration {
	return s.timers.Schedule(entry.self, at)
}

// Due returns an entry whose scheduled time has come.
func (s *PITShard) Due(now time.Duration) (Pending, bool) {
	if r := s.timers.Pop(now); r != 0 {
		return Pending{s.entries.at(r), s}, true
	}
	return Pending{}, false
}

// NextDue returns when Due should be called again.
func (s *PITShard) NextDue() time.Duration { return s.timers.Next() }

// Scan visits the entries in up to count places after a cursor, which starts at
// 0. It returns the next cursor, or 0 at the end. visit may erase its entry.
func (s *PITShard) Scan(cursor, count int, visit func(Pending)) int {
	for end := cursor + count; cursor < int(s.entries.last); {
		cursor++
		if e := s.entries.at(ref(cursor)); e.self != 0 {
			visit(Pending{e, s})
		}
		if cursor == end {
			return cursor
		}
	}
	return 0
}
