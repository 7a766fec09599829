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
	limits   MARTLimits
	used     MARTLimits
	held     map[uint32]holding // by face
}

// MARTLimits bound the MART and the GMT together. A face may join a group while
// it holds less than is free, so one face gets half of the table at most.
type MARTLimits struct{ Groups, Members, Bytes int }

// holding is a face's memberships. Each counts its whole group's bytes, since any one keeps the group.
type holding struct{ groups, bytes int }

// MARTShard is the groups of some names. Lock it to use them.
type MARTShard struct {
	sync.Mutex
	mart   *MART
	index  index
	groups pool[*Group]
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
	Probing                  bool // that join is unanswered

	Refusals Refusals

	Run     uint64 // of the source, as its last object named it; 0 if it names none
	Objects uint64 // delivered

	hash uint64
	self ref
}

const (
	groupSize = 264
	groupCost = groupSize + 8 + 16 // with its place in the pool and its slots in the index
)

func costOfGroup(name ndn.Name, blocks int) int {
	return groupCost + len(name) + blocks*counterBlockSize
}

func (g *Group) cost() int { return costOfGroup(g.Name, len(g.blocks)) }

// NewMART returns an empty table.
func NewMART(limits MARTLimits, shards int) *MART {
	m := &MART{shards: make([]MARTShard, shards), limits: limits, held: map[uint32]holding{}}
	for i := range m.shards {
		m.shards[i].mart = m
	}
	return m
}

// SetLimits changes the limits. Entries beyond them stay until they expire.
func (m *MART) SetLimits(limits MARTLimits) { m.limits = limits }

// Shard returns the shard of a group name's hash.
func (m *MART) Shard(hash uint64) *MARTShard { return &m.shards[hash>>32*uint64(len(m.shards))>>32] }

// Shards returns all shards.
func (m *MART) Shards() []MARTShard { return m.shards }

// Len counts the groups. The table must not be in use.
func (m *MART) Len() int { return m.used.Groups }

// charge admits one membership, and with it a new group of groupBytes unless that is 0.
func (m *MART) charge(face uint32, groupBytes, heldBytes int) bool {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	held := m.held[face]
	if held.groups >= m.limits.Members-m.used.Members || held.bytes >= m.limits.Bytes-m.used.Bytes-groupBytes-memberCost ||
		groupBytes > 0 && held.groups >= m.limits.Groups-m.used.Groups {
		return false
	}
	m.held[face] = holding{held.groups + 1, held.bytes + heldBytes}
	m.used.Members++
	m.used.Bytes += groupBytes + memberCost
	if groupBytes > 0 {
		m.used.Groups++
	}
	return true
}

func (m *MART) refund(face uint32, heldBytes int) {
	m.accounts.Lock()
	defer m.accounts.Unlock()
	if held := m.held[face]; held.groups > 1 {
		m.held[face] = holding{held.groups - 1, held.bytes - heldBytes}
	} else {
		delete(m.held, face)
	}
	m.used.Members--
	m.used.Bytes -= memberCost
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

// Insert adds a group with its first member. It returns nil if that face has had its share of the table.
func (s *MARTShard) Insert(name *ndn.HashedName, length, window int, face uint32) *Group {
	cost := costOfGroup(name.Prefix(length), windowBlocks(window))
	if !s.mart.charge(face, cost, cost+memberCost) {
		return nil
	}
	self, place := s.groups.take()
	g := &Group{CounterWindow: newCounterWindow(window), Name: name.Prefix(length).Clone(), hash: name.Hash(length), self: self}
	if g.hash == s.erasedHash {
		g.Former = s.erased
	}
	g.add(face)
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
	s.mart.used.Groups--
	s.mart.used.Bytes -= g.cost()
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
	for i := range m.shards {
		m.shards[i].Scan(0, m.used.Groups+int(m.shards[i].groups.last), func(g *Group) {
			for j := range g.Members {
				if g.Members[j].Receiver {
					gmt.Entries++
				}
			}
		})
	}
	gmt.Bytes, gmt.Limit = gmt.Entries*memberCost, Limit{Entries: m.limits.Members}
	mart = Usage{Entries: m.used.Groups, Bytes: m.used.Bytes - gmt.Bytes, Limit: Limit{m.limits.Groups, m.limits.Bytes}}
	return mart, gmt, m.used.Members - gmt.Entries
}
