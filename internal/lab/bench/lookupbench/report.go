package lookupbench

import (
	"fmt"
	"path/filepath"
	"runtime"
	"time"

	"ndnfwd/internal/lab/bench"
	"ndnfwd/internal/lab/chart"
)

// Report is the outcome of Run.
type Report struct {
	Processor string `json:"processor"`
	Go        string `json:"go"`
	Seed      uint64 `json:"seed"`
	Queries   int    `json:"queries"`
	Sizes     []Size `json:"sizes"`
	// RecommendedSplitLevel is zero unless several levels were measured.
	RecommendedSplitLevel int `json:"recommended_split_level,omitempty"`
}

// Size holds the results for one number of prefixes.
type Size struct {
	Prefixes      int      `json:"prefixes"`
	MeanNameBytes float64  `json:"mean_name_bytes"`
	MissRate      float64  `json:"miss_rate"` // the share of queries that match no prefix
	Results       []Result `json:"results"`
}

// Result is one structure's figures. Those that do not apply to it are zero or nil.
type Result struct {
	Structure               string        `json:"structure"`
	SplitLevel              int           `json:"split_level,omitempty"`
	LookupsPerSecond        float64       `json:"lookups_per_second"`
	BatchedLookupsPerSecond float64       `json:"batched_lookups_per_second,omitempty"`
	UpdatesPerSecond        float64       `json:"updates_per_second"`
	BytesPerPrefix          float64       `json:"bytes_per_prefix"`
	GCTime                  time.Duration `json:"gc_ns"` // of one garbage collection
	// FalsePositiveRate is the share of absent prefixes that a filter passed.
	FalsePositiveRate       *float64 `json:"false_positive_rate,omitempty"`
	FalsePositivesPerLookup *float64 `json:"false_positives_per_lookup,omitempty"`
}

// Title names the structure for people.
func (r Result) Title() string {
	if r.Structure == TB2F {
		return fmt.Sprint("TB²F, split ", r.SplitLevel)
	}
	return map[string]string{Trie: "Name prefix trie", BloomHash: "Bloom-Hash", HashTable: "Hash table", GoMap: "Go map"}[r.Structure]
}

func newReport(o Options) *Report {
	return &Report{Processor: bench.Processor(), Go: runtime.Version(), Seed: o.Seed, Queries: o.Queries}
}

// recommend returns the smallest structure's split level, among those whose batched
// lookups are within noise of the fastest.
func recommend(results []Result) (splitLevel int) {
	const noise = 0.05
	var fastest float64
	var measured int
	for _, r := range results {
		if r.Structure == TB2F {
			fastest, measured = max(fastest, r.BatchedLookupsPerSecond), measured+1
		}
	}
	if measured < 2 {
		return 0
	}
	var best Result
	for _, r := range results {
		if r.Structure == TB2F && r.BatchedLookupsPerSecond >= (1-noise)*fastest && (best.SplitLevel == 0 || r.BytesPerPrefix < best.BytesPerPrefix) {
			best = r
		}
	}
	return best.SplitLevel
}

// SavePlots draws each figure against the number of prefixes, in a directory that exists.
func (r *Report) SavePlots(directory string) error {
	plots := map[string]*chart.Chart{}
	for _, size := range r.Sizes {
		for _, result := range size.Results {
			add := func(file, title, unit string, y float64) {
				if plots[file] == nil {
					plots[file] = &chart.Chart{Title: title, X: chart.Axis{Label: "million prefixes"}, Y: chart.Axis{Label: unit}}
				}
				plots[file].Add(result.Title(), float64(size.Prefixes)/1e6, y)
			}
			const rate = "million a second"
			add("single", "Single lookups", rate, result.LookupsPerSecond/1e6)
			add("updates", "Updates", rate, result.UpdatesPerSecond/1e6)
			add("memory", "Memory, names included", "bytes a prefix", result.BytesPerPrefix)
			add("batched", "Batched lookups", rate, result.BatchedLookupsPerSecond/1e6)
			if result.FalsePositivesPerLookup != nil {
				add("false-positives", "False positives", "per 100 lookups", *result.FalsePositivesPerLookup*100)
			}
		}
	}
	for file, plot := range plots {
		if err := plot.Save(filepath.Join(directory, "lookup-"+file+".svg")); err != nil {
			return err
		}
	}
	return nil
}
