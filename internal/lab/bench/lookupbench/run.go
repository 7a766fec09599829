// Package lookupbench compares TB²F with its paper's two baselines, a plain hash table and a Go map.
package lookupbench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// Options says what to measure.
type Options struct {
	Sizes       []int    // in prefixes
	Structures  []string // TB2F, Trie, BloomHash, HashTable or GoMap
	SplitLevels []int
	Queries     int
	Seed        uint64
	// Names supplies the prefixes. If nil, they follow the paper's distributions.
	Names *Names
	// Progress, if set, is told of each step as it starts.
	Progress func(step string)
}

// The paper deletes and inserts a fifth of the prefixes.
const updatedShare, maxUpdated = 5, 1_000_000

// workload is what every structure is given at one size.
type workload struct {
	key                        ndn.HashKey
	prefixes, queries, updated *Names
	// The first structure's answers, which all others must give too.
	answers *tally
}

// tally sums up a run of answers.
type tally struct {
	checksum  uint64
	misses    int
	unordered uint64 // of all matches, which a batch may find in any order
}

func (t *tally) add(match lookup.Match) {
	t.checksum = t.checksum*31 + uint64(match.Value)<<8 + uint64(match.Len)
	t.misses += int(uint64(match.Len) >> 63) // a branch would charge for mispredictions
}

func (t *tally) addAny(place int, match lookup.Match) {
	t.unordered += uint64(place+1) * (uint64(match.Value)<<8 + uint64(match.Len))
}

// Run measures every structure at every size, on one goroutine.
func Run(ctx context.Context, o Options) (*Report, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	if o.Progress == nil {
		o.Progress = func(string) {}
	}
	report := newReport(o)
	for _, size := range slices.Compact(slices.Sorted(slices.Values(o.Sizes))) {
		o.Progress(fmt.Sprintf("%d prefixes: preparing names", size))
		w, err := o.workload(ctx, size)
		if err != nil {
			return nil, err
		}
		results := o.contenders()
		for i := range results {
			o.Progress(fmt.Sprintf("%d prefixes: %s", size, results[i].Title()))
			if err := w.measure(ctx, &results[i]); err != nil {
				return nil, err
			}
		}
		report.Sizes = append(report.Sizes, Size{
			Prefixes:      size,
			MeanNameBytes: float64(len(w.prefixes.bytes)) / float64(size),
			MissRate:      float64(w.answers.misses) / float64(o.Queries),
			Results:       results,
		})
	}
	report.RecommendedSplitLevel = recommend(report.Sizes[len(report.Sizes)-1].Results)
	return report, nil
}

func (o Options) check() error {
	const most = 100_000_000
	if len(o.Sizes) == 0 || len(o.contenders()) == 0 {
		return fmt.Errorf("nothing to measure: give a number of prefixes, a structure and a split level")
	}
	if o.Queries < 1 || o.Queries > most {
		return fmt.Errorf("cannot run %d queries: choose from 1 to %d", o.Queries, most)
	}
	for _, size := range o.Sizes {
		if size < 1 || size > most {
			return fmt.Errorf("cannot measure %d prefixes: choose from 1 to %d", size, most)
		}
		if o.Names != nil && size > o.Names.Len() {
			return fmt.Errorf("cannot measure %d prefixes: the file has only %d different names", size, o.Names.Len())
		}
	}
	for _, level := range o.SplitLevels {
		if level < 1 || level > lookup.MaxSplitLevel {
			return fmt.Errorf("there is no split level %d: choose from 1 to %d", level, lookup.MaxSplitLevel)
		}
	}
	for _, name := range o.Structures {
		if !slices.Contains([]string{TB2F, Trie, BloomHash, HashTable, GoMap}, name) {
			return fmt.Errorf("there is no structure %q: choose from %s, %s, %s, %s and %s", name, TB2F, Trie, BloomHash, HashTable, GoMap)
		}
	}
	return nil
}

func (o Options) contenders() (results []Result) {
	for _, name := range o.Structures {
		levels := []int{0}
		if name == TB2F {
			levels = o.SplitLevels
		}
		for _, level := range levels {
			if result := (Result{Structure: name, SplitLevel: level}); !slices.Contains(results, result) {
				results = append(results, result)
			}
		}
	}
	return results
}

func (o Options) workload(ctx context.Context, size int) (w *workload, err error) {
	source := rand.NewPCG(o.Seed, 1)
	w = &workload{key: ndn.NewHashKey(source)}
	if o.Names != nil {
		w.prefixes = o.Names.first(size)
	} else {
		w.prefixes, err = generate(ctx, size, o.Seed)
		if err != nil {
			return nil, err
		}
	}
	w.queries = drawQueries(w.prefixes, o.Queries, source)
	w.updated = w.prefixes.sample(rand.New(source), min(size/updatedShare+1, size, maxUpdated))
	return w, nil
}

func (w *workload) measure(ctx context.Context, result *Result) error {
	debug.FreeOSMemory() // the previous structure's
	size := w.prefixes.Len()
	s := newStructure(result.Structure, result.SplitLevel, w.key, size)
	defer runtime.KeepAlive(s)
	insertAll := func(names *Names) timing {
		return timeSlices(ctx, names, func(first, end int) {
			for i := first; i < end; i++ {
				s.insert(names.at(i), uint32(i+1))
			}
		})
	}
	insertAll(w.prefixes)
	result.BytesPerPrefix = float64(s.bytes()) / float64(size)
	runtime.GC() // so that the next is timed alone
	start := time.Now()
	runtime.GC()
	result.GCTime = time.Since(start)

	// Updates come first, so that lookups see a used structure and check the updates.
	updates := append(timeSlices(ctx, w.updated, func(first, end int) {
		for i := first; i < end; i++ {
			s.delete(w.updated.at(i))
		}
	}), insertAll(w.updated)...)
	result.UpdatesPerSecond = updates.meanRate()
	runtime.GC()

	var answers tally
	result.LookupsPerSecond = timeSlices(ctx, w.queries, func(first, end int) {
		for i := first; i < end; i++ {
			answers.add(s.longest(w.queries.at(i)))
		}
	}).medianRate()
	if f, ok := s.(filtered); ok {
		absent, falsePositives := f.filterCounts()
		result.FalsePositiveRate = new(float64(falsePositives) / float64(max(absent, 1)))
		result.FalsePositivesPerLookup = new(float64(falsePositives) / float64(w.queries.Len()))
	}
	result.BatchedLookupsPerSecond = timeSlices(ctx, w.queries, func(first, end int) {
		for ; first < end; first += lookup.MaxBatch {
			s.matchAll(w.queries, first, min(lookup.MaxBatch, end-first), &answers)
		}
	}).medianRate()

	if w.answers == nil {
		w.answers = &answers
	}
	if ctx.Err() == nil && answers != *w.answers {
		return fmt.Errorf("%s gave different answers from the others at %d prefixes; please report this bug", result.Title(), size)
	}
	return ctx.Err()
}
