package table

import (
	"sync"
	"time"

	"ndnfwd/internal/ndn"
)

// MART is CCN-GRAM's multicast anonymous routing table: one entry for each
// group, of a fixed size apart from its members. It is sharded by group name.
type MART struct {
	shards []MARTShard

	// Only joining and leaving take this lock, and always after a shard's.
	accounts sync.Mutex
	groups   Ledger // with all bytes; a group is charged to one of its members
	members  Ledger
}

// MARTLimits bound the MART and the GMT together.
type MARTLimits struct{ Groups, Members, Bytes int }

// MARTShard is the groups of some names. Lock it to use them.
type MARTShard struct {
	sync.Mutex
	mart      *MART
	index     index
	groups    pool[*Group]
	receivers int
	// The last group erased hands its Former on to a new entry of its name.
	erasedHash uint64
	erased     Stated
	_          cacheLinePad
}

// Stated is a distance that a router put in its Interests until some time.
type Stated struct {
	Distance uint64
	Until    time.Duration
}

// Refusals are the next hops that have refused a group.
type Refusals struct {
	Faces  [4]uint32 // 0 for none
	At     time.Duration
	Routes uint64 // the FIB entry's fingerprint at the time
	Cause  uint8  // of the last
}

// Any reports whether a next hop has refused.
func (r *Refusals) Any() bool { return r.Faces[0] != 0 }

// Group is a MART entry.
type Group struct {
	CounterWindow
	Members []Member // in order of face
	Name    ndn.Name
	Owner   uint32 // the strategy instance

	Upstream uint32 // the face that Interests go to, or 0
	Source   uint32 // the application that was last the upstream, or 0
	Distance uint64 // to the source by Upstream

	Former Stated // the distance before it last fell

	// When an Interest, and a join, last went upstream, and when the counter last rose.
	Sent, JoinSent, Advanced time.Duration
	Deferred                 bool // some requests have been noted, but not sent
	Eager                    bool // some member is not paced
	Unfinished               bool // some member is
	Probing                  bool // that join is unanswered

	// MissingUntil is how long an unfinished branch that was cut off is expected back.
	MissingUntil time.Duration

	Refusals Refusals
	Hearing  Hearing

	Run     uint64 // of the source, as its last object named it; 0 if it names none
	Objects uint64 // delivered

	account Account
	hash    uint64
	self    ref
}

const (
	groupSize = 328
	groupCost = groupSize + 8 + 16 // with its place in the pool and its slots in the index
)

func costOfGroup(name ndn.Name, blocks int) int {
	return groupCost + len(name) + blocks*counterBlockSize
}

func (g *Group) cost() int { return costOfGroup(g.Name, len(g.blocks)) }

// NewMART returns an empty table.
func NewMART(limits MARTLimits, shards int) *MART {
	m := &MART{shards: make([]MARTShard, shards)}
	m.SetLimits(limits)
	for i := range m.shards {
		m.shards[i].mart = m
	}
	return m
}

// SetLimits changes the limits. Entries beyond them stay until they expire.
func (m *MART) SetLimits(limits MARTLimits) {
	m.groups.Limit, m.members.Limit = Limit{Entries: limits.Groups, Bytes: limits.Bytes}, Limit{Entries: limits.Members}
}

// Shard returns the shard of a group name's hash.
func (m *MART) Shard(hash uint64) *MARTShard { return &m.shards[hash>>32*uint64(len(m.shards))>>32] }

// Shards returns all shards.
func (m *MART) Shards() []MARTShard { return m.shards }

// Len counts the groups. The table must not be in use.
func (m *MART) Len() int { return m.groups.Used().Entries }

func (m *MART) admitGroup(a Account, bytes int) bool {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	if !m.groups.Admits(a, bytes+memberCost) || !m.members.Admits(a, 0) {
		return false
	}
	m.groups.Add(a, 1, bytes+memberCost)
	m.members.Add(a, 1, 0)
	return true
}

// admitMember refuses an owner that has its share of groups too, since it may inherit this one.
func (m *MART) admitMember(a Account) bool {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	mayInherit := m.groups.Held(a.Owner).Entries == 0 || m.groups.Admits(a, memberCost)
	if !mayInherit || !m.groups.AdmitsBytes(a, memberCost) || !m.members.Admits(a, 0) {
		return false
	}
	m.groups.Add(a, 0, memberCost)
	m.members.Add(a, 1, 0)
	return true
}

func (m *MART) admitBytes(a Account, bytes int) bool {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	if !m.groups.AdmitsBytes(a, bytes) {
		return false
	}
	m.groups.Add(a, 0, bytes)
	return true
}

func (m *MART) releaseMember(member *Member) {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	m.groups.Add(member.Account, 0, -memberCost-member.Wanted.Bytes())
	m.members.Add(member.Account, -1, 0)
}

func (m *MART) transfer(g *Group, to Account) {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	m.groups.Add(g.account, -1, -g.cost())
	m.groups.Add(to, 1, g.cost())
	g.account = to
}

// Find returns the group named by the first length components of name, or nil.
func (s *MARTShard) Find(name *ndn.HashedName, length int) *Group {
	for r := range s.index.under(name.Hash(length)) {
		if g := *s.groups.at(r); g.Name.Equal(name.Prefix(length)) {
			return g
		}
	}
	return nil
}

// Insert adds a group with its first member. It returns nil if its owner has had its share of the table.
func (s *MARTShard) Insert(name *ndn.HashedName, length, window int, account Account) *Group {
	if !s.mart.admitGroup(account, costOfGroup(name.Prefix(length), windowBlocks(window))) {
		return nil
	}
	self, place := s.groups.take()
	g := &Group{CounterWindow: newCounterWindow(window), Name: name.Prefix(length).Clone(), account: account, hash: name.Hash(length), self: self}
	if g.hash == s.erasedHash {
		g.Former = s.erased
	}
	g.add(account)
	*place = g
	s.index.add(g.hash, self)
	return g
}

// Erase removes a group and its members.
func (s *MARTShard) Erase(g *Group) {
	s.Leave(g, func(*Member) bool { return true })
	s.erasedHash, s.erased = g.hash, g.Former
	s.index.remove(g.hash, g.self)
	s.groups.release(g.self)
	s.mart.accounts.Lock()
	defer s.mart.accounts.Unlock()
	s.mart.groups.Add(g.account, -1, -g.cost())
}

// Scan visits the groups in up to count places from a cursor, which starts at 0, and
// returns the next cursor, or 0 at the end. The visitor may erase its group.
func (s *MARTShard) Scan(cursor, count int, visit func(*Group)) int {
	for ; cursor < int(s.groups.last); cursor++ {
		count--
		if count < 0 {
			return cursor
		}
		if g := *s.groups.at(ref(cursor + 1)); g != nil {
			visit(g)
		}
	}
	return 0
}

// Usage returns the sizes of the MART, with its next hops, and of the GMT. The table must not be in use.
func (m *MART) Usage() (mart, gmt Usage, nextHops int) {
	receivers := 0
	for i := range m.shards {
		receivers += m.shards[i].receivers
	}
	mart, gmt = UsageOf(&m.groups.Quota), UsageOf(&m.members.Quota)
	nextHops = gmt.Entries - receivers
	gmt.Entries, gmt.Bytes = receivers, receivers*memberCost
	mart.Bytes -= gmt.Bytes
	return mart, gmt, nextHops
}
