package strategy

import (
	"reflect"
	"sync"
	"time"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Measurements are bounded, and the ones written longest ago go first.
const (
	measurementShards = 8
	generationSize    = 4096
	leastGeneration   = 64
)

// MeasurementStore holds one kind of measurement for all instances of a strategy,
// so that its memory does not grow with the number of strategy choices.
type MeasurementStore[T any] struct {
	shards     [measurementShards]measurementShard[T]
	generation int
	longest    time.Duration // of its users' lifetimes
	users      int
	serial     uint64
}

// Measurements is what a strategy instance remembers from one Interest to the next, by a
// keyed hash. Workers may use it at the same time; of two that update one value
// together, one wins, which costs a measurement and nothing else.
type Measurements[T any] struct {
	Lifetime time.Duration // of a value, from its last Put
	store    *MeasurementStore[T]
	salt     uint64 // keeps the instances' keys apart
}

// Open returns an instance's part of the store. Close it with the instance.
func (s *MeasurementStore[T]) Open(c plane.Exclusive, lifetime time.Duration) Measurements[T] {
	c.Observe(s)
	s.users++
	s.serial++
	s.generation, s.longest = c.Scale().Of(generationSize, leastGeneration), max(s.longest, lifetime)
	return Measurements[T]{Lifetime: lifetime, store: s, salt: c.HashKey().Mix(s.serial, 1)}
}

// Close empties the store after its last user.
func (m *Measurements[T]) Close(c plane.Exclusive) {
	m.store.users--
	if m.store.users == 0 {
		c.Unobserve(m.store)
		*m.store = MeasurementStore[T]{}
	}
}

// measurementShard writes to young. When that is full or a lifetime old, it takes the place of old.
type measurementShard[T any] struct {
	sync.Mutex
	young, old map[uint64]measurement[T]
	turned     time.Duration
}

type measurement[T any] struct {
	value   T
	expires time.Duration
}

// Get returns a copy of a value, or the zero value.
func (m *Measurements[T]) Get(key uint64, now time.Duration) (value T, ok bool) {
	key ^= m.salt
	shard := &m.store.shards[key%measurementShards]
	shard.Lock()
	found, ok := shard.young[key]
	if !ok {
		found = shard.old[key]
	}
	shard.Unlock()
	if found.expires <= now {
		return value, false
	}
	return found.value, true
}

// Put stores a value.
func (m *Measurements[T]) Put(key uint64, now time.Duration, value T) {
	key ^= m.salt
	shard := &m.store.shards[key%measurementShards]
	shard.Lock()
	defer shard.Unlock()
	if len(shard.young) >= m.store.generation || now-shard.turned >= m.store.longest {
		clear(shard.old)
		shard.young, shard.old, shard.turned = shard.old, shard.young, now
	}
	if shard.young == nil {
		shard.young = map[uint64]measurement[T]{}
	}
	delete(shard.old, key)
	shard.young[key] = measurement[T]{value, now + m.Lifetime}
}

// Report implements plane.Reporter.
func (s *MeasurementStore[T]) Report(_ plane.Exclusive, r *plane.Report) {
	usage := table.Usage{Limit: table.Limit{Entries: 2 * s.generation * measurementShards},
		Sharing: "a measurement that is lost is taken again, and no packet is"}
	for i := range s.shards {
		usage.Entries += len(s.shards[i].young) + len(s.shards[i].old)
	}
	usage.Bytes = usage.Entries * int(8+reflect.TypeFor[measurement[T]]().Size())
	r.Table("measurements", usage)
}
