package lookupbench

import (
	"hash/maphash"
	"math/rand/v2"

	"ndnfwd/internal/ndn"
)

// Names is a list of encoded names, laid end to end as packets in a buffer are.
type Names struct {
	bytes []byte
	ends  []int
}

// Len counts the names.
func (n *Names) Len() int { return len(n.ends) }

func (n *Names) at(i int) ndn.Name {
	start := 0
	if i > 0 {
		start = n.ends[i-1]
	}
	return n.bytes[start:n.ends[i]]
}

func (n *Names) add(name ndn.Name) {
	n.bytes = append(n.bytes, name...)
	n.ends = append(n.ends, len(n.bytes))
}

func (n *Names) first(count int) *Names { return &Names{n.bytes[:n.ends[count-1]], n.ends[:count]} }

// sample returns count different names, in random order.
func (n *Names) sample(random *rand.Rand, count int) *Names {
	sample := &Names{bytes: make([]byte, 0, len(n.bytes)/n.Len()*count), ends: make([]int, 0, count)}
	for _, i := range random.Perm(n.Len())[:count] {
		sample.add(n.at(i))
	}
	return sample
}

// distinct builds a list without repeats.
type distinct struct {
	Names
	seen *slots
	seed maphash.Seed
}

func newDistinct(expected int) *distinct {
	return &distinct{Names{ends: make([]int, 0, expected)}, newSlots(expected), maphash.MakeSeed()}
}

func (d *distinct) add(name ndn.Name) (added bool) {
	hash := maphash.Bytes(d.seed, name)
	if _, found := d.seen.find(hash, func(number uint32) bool { return d.at(int(number - 1)).Equal(name) }); found {
		return false
	}
	d.Names.add(name)
	d.seen = d.seen.add(hash, uint32(d.Len()))
	return true
}
