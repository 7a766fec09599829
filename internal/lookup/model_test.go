package lookup

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ndnfwd/internal/ndn"
)

// checked is a table beside a plain map that must always give the same answers.
type checked struct {
	*testing.T
	table  *Table
	model  map[string]uint32
	key    ndn.HashKey
	reader Reader
}

func newChecked(t *testing.T, key ndn.HashKey, splitLevel int) *checked {
	return &checked{T: t, table: New(key, splitLevel), model: map[string]uint32{}, key: key}
}

func (c *checked) insert(prefix ndn.Name, value uint32) {
	want, present := c.model[string(prefix)]
	c.model[string(prefix)] = value
	if old, replaced := c.table.Insert(c.key.Hashed(prefix), value); old != want || replaced != present || c.table.Len() != len(c.model) {
		c.Fatalf("Insert(%v) = %d, %v, leaving %d; want %d, %v, %d", prefix, old, replaced, c.table.Len(), want, present, len(c.model))
	}
}

func (c *checked) delete(prefix ndn.Name) {
	want, present := c.model[string(prefix)]
	delete(c.model, string(prefix))
	if old, found := c.table.Delete(c.key.Hashed(prefix)); old != want || found != present || c.table.Len() != len(c.model) {
		c.Fatalf("Delete(%v) = %d, %v, leaving %d; want %d, %v, %d", prefix, old, found, c.table.Len(), want, present, len(c.model))
	}
}

// lookUp asks about each name in every way there is.
func (c *checked) lookUp(names ...ndn.Name) {
	var batch []*ndn.HashedName
	for _, name := range names {
		batch = append(batch, c.key.Hashed(name))
	}
	for i, name := range batch {
		if i%MaxBatch == 0 {
			c.table.searchTogether(&c.reader, batch[i:])
		}
		kept := Match{-7, 7}
		want := []Match{kept}
		for n := name.Len(); n >= 0; n-- {
			if value, ok := c.model[string(name.Prefix(n))]; ok {
				want = append(want, Match{n, value})
			}
		}
		if got := c.table.AppendMatches(&c.reader, []Match{kept}, name); !slices.Equal(got, want) {
			c.Fatalf("AppendMatches(%v) = %v, want %v", name.Name, got, want)
		}
		if got := c.table.AppendMatches(new(Reader), []Match{kept}, name); !slices.Equal(got, want) {
			c.Fatalf("AppendMatches(%v) = %v alone, want %v", name.Name, got, want)
		}
		longest := append(want, Match{Len: -1})[1]
		if got, ok := c.table.Longest(&c.reader, name); got != longest || ok != (len(want) > 1) {
			c.Fatalf("Longest(%v) = %v, %v; want %v", name.Name, got, ok, longest)
		}
		value, present := c.model[string(name.Name)]
		if got, found := c.table.Get(name); got != value || found != present {
			c.Fatalf("Get(%v) = %d, %v; want %d, %v", name.Name, got, found, value, present)
		}
	}
}

// drain deletes every prefix, which must free every block.
func (c *checked) drain() {
	for _, prefix := range slices.Sorted(maps.Keys(c.model)) {
		c.delete(ndn.Name(prefix))
	}
	if c.table.used != 0 || c.table.entries != 0 || c.table.lengths != 0 {
		c.Fatalf("an empty table uses %d granules and has %d entries", c.table.used, c.table.entries)
	}
}

type words []uint64

func (w *words) Uint64() (word uint64) {
	word, *w = (*w)[0], (*w)[1:]
	return word
}

// collidingKey gives every colliding component one hash, whatever precedes it.
func collidingKey() ndn.HashKey {
	return ndn.NewHashKey(&words{1, binary.LittleEndian.Uint64(ndn.Name{}.Append(colliding(0))), 3})
}

func colliding(n int) ndn.Component { return ndn.Generic(fmt.Sprintf("collid%03d", n)) }

func seededKey(seed uint64) ndn.HashKey { return ndn.NewHashKey(rand.NewPCG(seed, 1)) }

// shape is a way to draw names, narrow enough that they often share prefixes.
type shape struct {
	name      string
	key       ndn.HashKey
	depth     int
	component func(random *rand.Rand, level int) ndn.Component
}

var shapes = []shape{
	{"narrow", seededKey(1), 9, func(random *rand.Rand, _ int) ndn.Component {
		return ndn.Generic("ab"[:random.IntN(3)])
	}},
	{"wide", seededKey(2), 8, func(random *rand.Rand, level int) ndn.Component {
		return ndn.Number(ndn.TypeSegment, random.Uint64N([]uint64{1, 2, 1, 1, 2, 1, 400, 400}[level]))
	}},
	{"siblings", seededKey(3), 3, func(random *rand.Rand, level int) ndn.Component {
		return ndn.Generic(fmt.Sprint(random.IntN([]int{300, 4, 2}[level])))
	}},
	{"sizes", seededKey(4), 7, func(random *rand.Rand, _ int) ndn.Component {
		size := []int{0, 5, 6, 7, 9, 10, 300, 1200}[random.IntN(8)]
		return ndn.Component{Type: []uint64{8, 8, 8, 700}[random.IntN(4)], Value: []byte(strings.Repeat("\x00", size))}
	}},
	{"deep", seededKey(5), MaxDepth, func(random *rand.Rand, _ int) ndn.Component {
		return ndn.Generic(fmt.Sprint(random.IntN(12) / 11))
	}},
	{"colliding", collidingKey(), 8, func(random *rand.Rand, level int) ndn.Component {
		return colliding(random.IntN([]int{2, 1, 2, 1, 2, 1, 30, 30}[level]))
	}},
}

func (s shape) draw(random *rand.Rand) (name ndn.Name) {
	for level := range random.IntN(s.depth + 1) {
		name = name.Append(s.component(random, level))
	}
	return name
}

// history draws operations, often on a name that it has drawn before.
type history struct {
	*checked
	shape  shape
	random *rand.Rand
	seen   []ndn.Name
}

func (h *history) name() ndn.Name {
	if len(h.seen) > 0 && h.random.IntN(3) == 0 {
		return h.seen[h.random.IntN(len(h.seen))]
	}
	h.seen = append(h.seen, h.shape.draw(h.random))
	return h.seen[len(h.seen)-1]
}

func forEachHistory(t *testing.T, run func(h *history)) {
	for _, shape := range shapes {
		for level := 1; level <= MaxSplitLevel; level++ {
			t.Run(fmt.Sprintf("%s/split=%d", shape.name, level), func(t *testing.T) {
				run(&history{checked: newChecked(t, shape.key, level), shape: shape, random: rand.New(rand.NewPCG(uint64(level), 2))})
			})
		}
	}
}

func TestAgreesWithModel(t *testing.T) {
	forEachHistory(t, func(h *history) {
		// Small tables fork and prune the most; a large one divides its filters.
		for _, inserts := range []int{5, 10, 20, 20, 50, 100, 3000} {
			h.seen = nil
			for range inserts {
				h.insert(h.name(), h.random.Uint32())
				if h.random.IntN(3) == 0 {
					h.delete(h.name())
				}
				h.lookUp(h.name().Join(h.shape.draw(h.random)))
			}
			h.lookUp(h.seen...)
			h.random.Shuffle(len(h.seen), func(i, j int) { h.seen[i], h.seen[j] = h.seen[j], h.seen[i] })
			for _, name := range h.seen[:len(h.seen)*3/4] {
				h.delete(name)
				h.lookUp(name)
			}
			h.lookUp(h.seen...)
			h.drain()
		}
	})
}

func TestWalkVisitsLastingPrefixesOnce(t *testing.T) {
	forEachHistory(t, func(h *history) {
		for _, inserts := range []int{0, 3, 5, 10, 10, 10, 30, 30, 100, 2500} {
			h.seen = nil
			for range inserts {
				h.insert(h.name(), h.random.Uint32())
			}
			lasting, visited := maps.Clone(h.model), map[string]bool{}
			var cursor Cursor
			for done := false; !done; {
				limit, before := 1+h.random.IntN(3), len(visited)
				var last ndn.Name
				done = h.table.Walk(&cursor, limit, func(prefix ndn.Name, value uint32) {
					if want, ok := h.model[string(prefix)]; !ok || value != want || visited[string(prefix)] {
						h.Fatalf("visited %v = %d; stored %v as %d, visited before %v", prefix, value, ok, want, visited[string(prefix)])
					}
					visited[string(prefix)], last = true, prefix.Clone()
				})
				count := len(visited) - before
				if h.shape.name != "colliding" && count >= limit+maxSegments {
					h.Fatalf("visited %d prefixes with a limit of %d", count, limit)
				}
				for _, name := range [][]ndn.Name{nil, {last}, {h.name(), h.name()}}[h.random.IntN(3)] {
					h.delete(name)
					delete(lasting, string(name))
				}
				h.insert(h.name(), h.random.Uint32())
			}
			for prefix := range lasting {
				if !visited[prefix] {
					h.Fatalf("never visited %v", ndn.Name(prefix))
				}
			}
			h.drain()
		}
	})
}

// FuzzTable reads its input as operations on names of up to seven components.
func FuzzTable(f *testing.F) {
	f.Add([]byte("\x03\x07abcdefg\x06abcdeh\x02ab\x87abcdefg\x00\x82ab"))
	f.Add([]byte("\x01\x03\x80\x81\x82\x03\x80\x81\x83\x83\x80\x81\x82"))
	f.Fuzz(func(t *testing.T, input []byte) {
		if len(input) == 0 {
			return
		}
		c := newChecked(t, collidingKey(), 1+int(input[0])%MaxSplitLevel)
		for input = input[1:]; len(input) > 0; {
			operation, end := input[0], min(len(input), 1+int(input[0]%8))
			var name ndn.Name
			for _, b := range input[1:end] {
				if b < 0x80 {
					name = name.Append(ndn.Generic(string(rune(b))))
				} else {
					name = name.Append(colliding(int(b)))
				}
			}
			input = input[end:]
			if operation < 0x80 {
				c.insert(name, uint32(len(input)))
			} else {
				c.delete(name)
			}
			c.lookUp(name, name.Join(name))
		}
		c.drain()
	})
}
