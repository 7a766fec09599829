package lookupbench

import (
	"runtime"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// The names of the structures in a report.
const (
	TB2F      = "tb2f"
	Trie      = "trie"
	BloomHash = "bloom-hash"
	HashTable = "hash-table"
	GoMap     = "map"
)

// structure is a contender. Each starts from the same encoded bytes, and does its
// own parsing and hashing. Values are never zero.
type structure interface {
	insert(prefix ndn.Name, value uint32)
	delete(prefix ndn.Name)
	longest(name ndn.Name) lookup.Match
	// matchAll finds every stored prefix of a batch of names, which is what the daemon needs.
	matchAll(queries *Names, first, count int, answers *tally)
	bytes() int
}

// filtered is a structure with Bloom filters. It counts the queries about absent
// prefixes that they answered, and those that they got wrong.
type filtered interface {
	filterCounts() (absent, falsePositives uint64)
}

func newStructure(name string, splitLevel int, key ndn.HashKey, expected int) structure {
	switch name {
	case Trie:
		return newTrie(key, expected)
	case BloomHash:
		return newBloomHash(key, expected)
	case HashTable:
		return newHashTable(key, expected)
	case GoMap:
		return &goMap{heapBefore: liveHeap(), values: map[string]uint32{}}
	}
	return &tb2f{table: lookup.New(key, splitLevel), batch: newBatch(key)}
}

type tb2f struct {
	table   *lookup.Table
	reader  lookup.Reader
	batch   batch
	matches []lookup.Match
}

func (t *tb2f) hash(name ndn.Name) *ndn.HashedName {
	t.batch.names[0].Set(name)
	return t.batch.names[0]
}

func (t *tb2f) insert(prefix ndn.Name, value uint32) { t.table.Insert(t.hash(prefix), value) }
func (t *tb2f) delete(prefix ndn.Name)               { t.table.Delete(t.hash(prefix)) }
func (t *tb2f) bytes() int                           { return t.table.Bytes() }

func (t *tb2f) longest(name ndn.Name) lookup.Match {
	match, _ := t.table.Longest(&t.reader, t.hash(name))
	return match
}

// matchAll makes the calls that a worker makes for a line of Interests.
func (t *tb2f) matchAll(queries *Names, first, count int, answers *tally) {
	names := t.batch.hash(queries, first, count)
	t.table.LookAhead(&t.reader, names)
	for i, name := range names {
		t.matches = t.table.AppendMatches(&t.reader, t.matches[:0], name)
		for _, match := range t.matches {
			answers.addAny(i, match)
		}
	}
}

func (t *tb2f) filterCounts() (absent, falsePositives uint64) {
	return t.reader.FilterQueries - t.reader.FilterMatches, t.reader.FalsePositives
}

// goMap is a plain map, probed longest prefix first at the lengths that it has held.
type goMap struct {
	values     map[string]uint32
	lengths    uint64
	ends       [lookup.MaxDepth + 1]int
	heapBefore int
}

func (m *goMap) split(name ndn.Name) (components int) {
	for end := 0; end < len(name) && components < lookup.MaxDepth; m.ends[components] = end {
		end += componentSize(name[end:])
		components++
	}
	return components
}

func (m *goMap) insert(prefix ndn.Name, value uint32) {
	m.values[string(prefix)] = value
	m.lengths |= 1 << m.split(prefix)
}

func (m *goMap) delete(prefix ndn.Name) { delete(m.values, string(prefix)) }

func (m *goMap) longest(name ndn.Name) lookup.Match {
	for length := m.split(name); length >= 0; length-- {
		if m.lengths>>length&1 == 0 {
			continue
		}
		if value, found := m.values[string(name[:m.ends[length]])]; found {
			return lookup.Match{Len: length, Value: value}
		}
	}
	return lookup.Match{Len: -1}
}

// matchAll cannot prefetch, since a map hides its memory.
func (m *goMap) matchAll(queries *Names, first, count int, answers *tally) {
	for i := range count {
		name := queries.at(first + i)
		for length := m.split(name); length >= 0; length-- {
			if m.lengths>>length&1 == 0 {
				continue
			}
			if value, found := m.values[string(name[:m.ends[length]])]; found {
				answers.addAny(i, lookup.Match{Len: length, Value: value})
			}
		}
	}
}

func (m *goMap) bytes() int { return max(0, liveHeap()-m.heapBefore) }

func liveHeap() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}
