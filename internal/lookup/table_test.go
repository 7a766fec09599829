package lookup

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"ndnfwd/internal/ndn"
)

func TestRootPrefix(t *testing.T) {
	c := newChecked(t, seededKey(1), DefaultSplitLevel)
	names := []ndn.Name{nil, ndn.MustName("/a"), ndn.MustName("/b/c"), ndn.MustName(strings.Repeat("/a", 2900))}
	c.lookUp(names...)
	c.delete(nil)
	c.insert(nil, 1)
	c.insert(nil, 2)
	c.insert(names[1], 3)
	c.lookUp(names...)
	c.delete(nil)
	c.lookUp(names...)
}

func TestLongestPrefixesThatFitAPacket(t *testing.T) {
	for level := 1; level <= 2; level++ {
		c := newChecked(t, seededKey(1), level)
		for i := range 40 {
			name := ndn.MustName("/a/" + strings.Repeat("x", ndn.MaxPacketSize-10-150*i))
			c.insert(name, uint32(i))
			c.lookUp(name)
		}
		c.drain()
	}
}

func TestCollisionsSaturateCountersAndLoseNothing(t *testing.T) {
	c := newChecked(t, collidingKey(), 1)
	name := func(i int) ndn.Name { return ndn.MustName("/leaf").Append(colliding(i)) }
	const count = 2 * maxSegments
	for i := range count {
		c.insert(name(i), uint32(i))
	}
	absent := c.key.Hashed(name(count))
	leaf, key := c.table.partFor(c.table.find(c.table.roots.at(0), absent.Hash(1), absent.Prefix(1)).leaf(), absent.Hash(2))
	if word, mask := c.table.filter(leaf).counters(key); leaf.count != count || *word != 3*mask {
		t.Fatalf("%d segments collide, with counters %x; want all, saturated", leaf.count, *word)
	}
	if _, found := c.table.Longest(&c.reader, absent); found || c.reader.FalsePositives != 1 {
		t.Fatalf("found = %v with %d false positives, want none with 1", found, c.reader.FalsePositives)
	}
	for i := range count {
		c.delete(absent.Name)
		c.delete(name(i))
		c.lookUp(name(i), name(i+1), name(count-1))
	}
	c.drain()
}

func TestFilterCounts(t *testing.T) {
	f, key := make(filter, 2), uint32(0x9e3779b9)
	f.add(key)
	f.add(key)
	if !f.remove(key) || !f.mayContain(key) || !f.remove(key) || f.mayContain(key) {
		t.Fatalf("two adds and two removes leave %x", f)
	}
	for range 5 {
		f.add(key)
	}
	if f.remove(key) || !f.mayContain(key) {
		t.Fatalf("a saturated counter was decremented: %x", f)
	}
}

// numbered makes names that end in a number, without allocating.
type numbered struct {
	parent ndn.Name
	hashed ndn.HashedName
}

func (n *numbered) name(i int) *ndn.HashedName {
	n.hashed.Set(ndn.AppendUint(append(n.hashed.Name[:0], n.parent...), ndn.TypeSegment, uint64(i)))
	return &n.hashed
}

func TestAMillionUnderOneParent(t *testing.T) {
	const million = 1_000_000
	for what, level := range map[string]int{"siblings": 3, "B-segments": 2} {
		t.Run(what, func(t *testing.T) {
			key := seededKey(7)
			table, names := New(key, level), numbered{ndn.MustName("/example/video"), ndn.HashedName{Key: key}}
			for i := range million {
				if _, replaced := table.Insert(names.name(i), uint32(i)); replaced {
					t.Fatalf("%d was there already", i)
				}
			}
			full := table.Bytes()
			if full > 48*million {
				t.Errorf("holds %d bytes a prefix", full/million)
			}
			for i := 0; i < million; i += 2 {
				if old, found := table.Delete(names.name(i)); !found || old != uint32(i) {
					t.Fatalf("Delete(%d) = %d, %v", i, old, found)
				}
			}
			var r Reader
			for i := range million {
				if match, found := table.Longest(&r, names.name(i)); found != (i%2 == 1) || found && match != (Match{3, uint32(i)}) {
					t.Fatalf("Longest(%d) = %v, %v", i, match, found)
				}
			}
			if inFilters := level == 2; inFilters != (r.FalsePositives > 0) || r.FalsePositives > million/2/40 {
				t.Errorf("%d false positives for half a million absent names", r.FalsePositives)
			}
			var sum uint64
			for c := new(Cursor); !table.Walk(c, 1000, func(_ ndn.Name, value uint32) { sum += uint64(value) }); {
			}
			if sum != million/2*million/2 {
				t.Errorf("the walk's values add up to %d", sum)
			}
			for i := range million / 2 {
				table.Insert(names.name(million+i), 0)
			}
			if table.Bytes() > full*11/10 {
				t.Errorf("replacing half of the prefixes grew the table from %d to %d bytes", full, table.Bytes())
			}
		})
	}
}

func TestMemoryFreedByShortPrefixesServesLongOnes(t *testing.T) {
	c := newChecked(t, seededKey(1), DefaultSplitLevel)
	for i := range 20000 {
		c.insert(ndn.MustName(fmt.Sprint("/a/", i)), 1)
	}
	c.drain()
	held := c.table.Bytes()
	for i := range held / 3 / 1000 {
		c.insert(ndn.MustName(fmt.Sprintf("/b/%0900d", i)), 1)
	}
	if c.table.Bytes() != held {
		t.Errorf("grew from %d to %d bytes", held, c.table.Bytes())
	}
}

func TestBytesIsTheMemoryHeld(t *testing.T) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	key, tables := seededKey(1), make([]*Table, 2000)
	before := heap()
	for i := range tables {
		tables[i] = New(key, DefaultSplitLevel)
		for route := range 20 {
			tables[i].Insert(key.Hashed(ndn.MustName(fmt.Sprint("/site/router", route))), 1)
		}
	}
	each := (heap() - before) / len(tables)
	if claimed := tables[0].Bytes(); each > 4096 || claimed < each*9/10 || claimed > each*11/10 {
		t.Errorf("a table of 20 prefixes takes %d bytes and claims %d", each, claimed)
	}
	runtime.KeepAlive(tables)
}

func filledWith(t *testing.T, s shape) (c *checked, names []ndn.Name) {
	c, random := newChecked(t, s.key, 3), rand.New(rand.NewPCG(1, 1))
	for i := range 1000 {
		names = append(names, s.draw(random))
		c.insert(names[i], uint32(i))
	}
	return c, names
}

func TestAnAnswerFoundAheadEndsWithAChange(t *testing.T) {
	c, names := filledWith(t, shapes[3])
	name := c.key.Hashed(names[0])
	for change, apply := range map[string]func(){
		"a delete":     func() { c.table.Delete(name) },
		"an insert":    func() { c.table.Insert(name, 12345) },
		"another name": func() { name.Set(names[1]) },
	} {
		name.Set(names[0])
		c.table.Insert(name, 1)
		c.table.searchTogether(&c.reader, []*ndn.HashedName{name})
		apply()
		if got, want := c.table.AppendMatches(&c.reader, nil, name), c.table.AppendMatches(new(Reader), nil, name); !slices.Equal(got, want) {
			t.Errorf("after %s: got %v, want %v", change, got, want)
		}
	}
}

func TestSteadyUseDoesNotAllocate(t *testing.T) {
	c, names := filledWith(t, shapes[3])
	var batch []*ndn.HashedName
	for _, name := range names {
		batch = append(batch, c.key.Hashed(name))
	}
	out := make([]Match, len(batch))
	allocations := testing.AllocsPerRun(5, func() {
		c.table.searchTogether(&c.reader, batch)
		for _, name := range batch {
			c.table.Longest(&c.reader, name)
			c.table.AppendMatches(&c.reader, out[:0], name)
			c.table.Get(name)
			c.table.Delete(name)
			c.table.Insert(name, 1)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a run", allocations)
	}
}

func TestReadersShareATable(t *testing.T) {
	c, names := filledWith(t, shapes[0])
	var readers sync.WaitGroup
	for i := range 4 {
		readers.Go(func() {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				(&checked{T: t, table: c.table, model: c.model, key: c.key}).lookUp(names...)
			})
		})
	}
	readers.Wait()
}

func TestMoreEntriesThanANodeHolds(t *testing.T) {
	c := newChecked(t, seededKey(1), DefaultSplitLevel)
	var names []ndn.Name
	for i := 0; len(names) < 200; i++ {
		if name := ndn.MustName(fmt.Sprint("/", i)); c.key.Name(name)%64 == 0 { // all have one root
			names = append(names, name)
			c.insert(name, uint32(i))
		}
	}
	if root := c.table.roots.at(0); bits.OnesCount64(root.internal) != maxEntries || root.external&^root.internal == 0 {
		t.Fatalf("the root is not full: %+v", root)
	}
	for _, name := range names {
		c.lookUp(names...)
		c.delete(name)
	}
	c.drain()
}

// The tables of the other tests are too small to be prefetched.
func TestLargeTableAgreesWithModel(t *testing.T) {
	s := shape{key: seededKey(8), depth: 8, component: func(random *rand.Rand, level int) ndn.Component {
		return ndn.Generic(fmt.Sprint(random.IntN([]int{2, 300, 3, 2, 2, 4, 10, 10}[level])))
	}}
	for level := 1; level <= 6; level++ {
		h := history{checked: newChecked(t, s.key, level), shape: s, random: rand.New(rand.NewPCG(uint64(level), 3))}
		for i := 0; h.table.fitsInCache(); i++ {
			h.insert(h.name(), uint32(i))
		}
		for i := range 5000 {
			h.insert(h.name(), uint32(i))
			h.insert(h.name(), uint32(i))
			h.delete(h.name())
		}
		h.lookUp(h.seen[len(h.seen)-10000:]...)
		h.drain()
	}
}
