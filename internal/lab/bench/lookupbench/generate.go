package lookupbench

import (
	"context"
	"math/rand/v2"

	"ndnfwd/internal/ndn"
)

// The paper's Observations 1, 2 and 4 fix a few points of each distribution; the
// values between them are interpolated.
var (
	// Percent of components by characters: 39 have three, and 91 have fewer than ten.
	componentSizes = percentiles(0, 2, 7, 39, 9, 9, 8, 7, 6, 4, 2, 2, 1, 1, 0, 1, 0, 1, 0, 0, 0, 0, 1)
	// Percent of prefixes by components: 40 have up to four, and 75 up to five.
	prefixDepths = percentiles(0, 0, 5, 13, 22, 35, 10, 6, 4, 2, 1, 1, 1)
	// Directories (prefixes that others extend) at each depth, per 100 prefixes. They
	// aggregate by 95% or more up to five components, and quickly less after that.
	directoryPercent = []int{2: 2, 3, 4, 5, 10, 20, 20, 20, 20, 20}
)

const (
	topLevelDirectories = 256
	// Percent of the prefixes drawn that are directories, so that prefixes nest.
	nestedPercent = 3
	// Percent of queries in which one component of the stored prefix is replaced.
	strayPercent = 25
)

// percentiles returns 100 values, each i repeated percent[i] times.
func percentiles(percent ...int) (values [100]uint8) {
	filled := values[:0]
	for value, share := range percent {
		for range share {
			filled = append(filled, uint8(value))
		}
	}
	return [100]uint8(filled)
}

func appendRandomComponent(name ndn.Name, source *rand.PCG) ndn.Name {
	const alphabet = "abcdefghijklmnopqrstuvwxyz012345"
	size := componentSizes[source.Uint64()%100]
	name = append(name, ndn.TypeGeneric, size)
	for range size {
		name = append(name, alphabet[source.Uint64()%32])
	}
	return name
}

// hierarchy is a tree of directories that is computed rather than stored.
type hierarchy struct {
	seed     uint64
	prefixes int
}

// appendDirectory appends a directory of that depth. Some are far more popular than
// others, the more so at the top.
func (h hierarchy) appendDirectory(name ndn.Name, depth int, choice uint64) ndn.Name {
	if depth == 0 {
		return name
	}
	uniform := float64(choice>>11) / (1 << 53)
	skewed, count := uniform*uniform, h.prefixes*directoryPercent[depth]/100
	if depth == 1 {
		skewed, count = skewed*skewed, topLevelDirectories
	}
	var directory rand.PCG
	directory.Seed(h.seed+uint64(depth), uint64(skewed*float64(count)))
	return appendRandomComponent(h.appendDirectory(name, depth-1, directory.Uint64()), &directory)
}

// generate returns different prefixes that follow the paper's distributions.
func generate(ctx context.Context, count int, seed uint64) (*Names, error) {
	tree, source, names := hierarchy{seed, count}, rand.NewPCG(seed, 0), newDistinct(count)
	var name ndn.Name
	for names.Len() < count {
		if names.Len()%sliceSize == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		// A repeat is drawn again at the same depth, to keep the distribution.
		for depth, added := int(prefixDepths[source.Uint64()%100]), false; !added; added = names.add(name) {
			if source.Uint64()%100 < nestedPercent && depth < len(directoryPercent) {
				name = tree.appendDirectory(name[:0], depth, source.Uint64())
			} else {
				name = appendRandomComponent(tree.appendDirectory(name[:0], depth-1, source.Uint64()), source)
			}
		}
	}
	return &Names{names.bytes, names.ends}, nil
}

// drawQueries returns names that extend evenly chosen prefixes by one to three
// components. A stray one matches a shorter prefix, or none.
func drawQueries(prefixes *Names, count int, source *rand.PCG) *Names {
	random, queries := rand.New(source), &Names{ends: make([]int, 0, count)}
	var name ndn.Name
	for range count {
		prefix := prefixes.at(random.IntN(prefixes.Len()))
		if len(prefix) > 0 && random.IntN(100) < strayPercent {
			replaced := random.IntN(prefix.Len())
			name = appendRandomComponent(append(name[:0], prefix.Prefix(replaced)...), source)
			name = append(name, prefix[len(prefix.Prefix(replaced+1)):]...)
		} else {
			name = append(name[:0], prefix...)
		}
		for range 1 + random.IntN(3) {
			name = appendRandomComponent(name, source)
		}
		queries.add(name)
	}
	return queries
}
