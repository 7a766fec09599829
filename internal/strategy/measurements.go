package strategy

import (
	"reflect"
	"sync"
	"time"

	"ndnfwd/internal/table"
)

// A strategy's measurements are bounded, and the ones written longest ago go first.
const (
	measurementShards = 8
	generationSize    = 4096
)

// Measurements is what a strategy remembers from one Interest to the next, by a
// keyed hash. Workers may use it at the same time; of two that update one value
// together, one wins, which costs a measurement and nothing else.
type Measurements[T any] struct {
	Lifetime time.Duration // of a value, from its last Put
	shards   [measurementShards]measurementShard[T]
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
	shard := &m.shards[key%measurementShards]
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
	shard := &m.shards[key%measurementShards]
	shard.Lock()
	defer shard.Unlock()
	if len(shard.young) >= generationSize || now-shard.turned >= m.Lifetime {
		clear(shard.old)
		shard.young, shard.old, shard.turned = shard.old, shard.young, now
	}
	if shard.young == nil {
		shard.young = map[uint64]measurement[T]{}
	}
	delete(shard.old, key)
	shard.young[key] = measurement[T]{value, now + m.Lifetime}
}

// Usage returns the table's size. Call it on the control plane.
func (m *Measurements[T]) Usage() table.Usage {
	usage := table.Usage{Limit: table.Limit{Entries: 2 * generationSize * measurementShards}}
	for i := range m.shards {
		usage.Entries += len(m.shards[i].young) + len(m.shards[i].old)
	}
	usage.Bytes = usage.Entries * int(8+reflect.TypeFor[measurement[T]]().Size())
	return usage
}
