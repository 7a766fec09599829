package lookupbench

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

var allStructures = []string{TB2F, Trie, BloomHash, HashTable, GoMap}

func TestGeneratedNamesFollowThePaper(t *testing.T) {
	const count = 100_000
	names, err := generate(t.Context(), count, 1)
	if err != nil {
		t.Fatal(err)
	}
	var upToFour, upToFive, components, ofThree, underTen float64
	different, directories := map[string]bool{}, map[string]bool{}
	for i := range count {
		name := names.at(i)
		different[string(name)] = true
		if name.Len() <= 4 {
			upToFour++
		}
		if name.Len() <= 5 {
			upToFive++
		} else {
			directories[string(name.Prefix(5))] = true
		}
		// The few at the top are too popular to be a fair sample.
		for c := range name[len(name.Prefix(1)):].Components() {
			components++
			if len(c.Value) == 3 {
				ofThree++
			}
			if len(c.Value) < 10 {
				underTen++
			}
		}
	}
	for _, share := range []struct {
		what                string
		got, least, highest float64
	}{
		{"different names", float64(len(different)) / count, 1, 1},
		{"names of up to four components", upToFour / count, 0.39, 0.41},
		{"names of up to five components", upToFive / count, 0.74, 0.76},
		{"components of three characters", ofThree / components, 0.37, 0.41},
		{"components of under ten characters", underTen / components, 0.89, 0.93},
		{"directories at depth five", float64(len(directories)) / count, 0.03, 0.05},
	} {
		if share.got < share.least || share.got > share.highest {
			t.Errorf("the share of %s is %.3f, want %.2f to %.2f", share.what, share.got, share.least, share.highest)
		}
	}
}

func TestBaselinesAgreeWithTheMap(t *testing.T) {
	for _, name := range []string{Trie, BloomHash, HashTable} {
		random := rand.New(rand.NewPCG(1, 1))
		key := ndn.NewHashKey(random)
		s, model := newStructure(name, 0, key, 1), newStructure(GoMap, 0, key, 1)
		draw := func() (name ndn.Name) {
			for range random.IntN(6) {
				name = name.Append(ndn.Generic(strings.Repeat("x", []int{0, 1, 5, 300}[random.IntN(4)])))
			}
			return name
		}
		for i := range 20000 {
			if prefix := draw(); random.IntN(2) == 0 {
				s.insert(prefix, uint32(i+1))
				model.insert(prefix, uint32(i+1))
			} else {
				s.delete(prefix)
				model.delete(prefix)
			}
			if query := draw(); s.longest(query) != model.longest(query) {
				t.Fatalf("%s matches %v with %v, want %v", name, query, s.longest(query), model.longest(query))
			}
		}
	}
}

func TestRunReportsEveryFigure(t *testing.T) {
	report, err := Run(t.Context(), Options{Sizes: []int{20000, 1}, Structures: allStructures, SplitLevels: []int{2, 5, 2}, Queries: 5000})
	if err != nil {
		t.Fatal(err)
	}
	size := report.Sizes[1]
	if size.Prefixes != 20000 || len(size.Results) != 6 || size.MissRate < 0.1 || size.MissRate > 0.25 {
		t.Fatalf("got %+v", size)
	}
	for _, r := range size.Results {
		hasFilter := r.Structure == TB2F || r.Structure == BloomHash
		if r.LookupsPerSecond <= 0 || r.UpdatesPerSecond <= 0 || r.BytesPerPrefix < 20 ||
			r.BatchedLookupsPerSecond <= 0 || (r.FalsePositiveRate != nil) != hasFilter ||
			hasFilter && (*r.FalsePositiveRate <= 0 || *r.FalsePositiveRate > 0.03) {
			t.Errorf("got %+v", r)
		}
	}
	directory := t.TempDir()
	if err := report.SavePlots(directory); err != nil {
		t.Fatal(err)
	}
	for _, plot := range []string{"single", "batched", "updates", "memory", "false-positives"} {
		if svg, _ := os.ReadFile(filepath.Join(directory, "lookup-"+plot+".svg")); !strings.Contains(string(svg), "TB²F, split 5") {
			t.Errorf("the %s plot lacks a series", plot)
		}
	}
}

func TestWrongAnswersAndInterruptionsStopTheRun(t *testing.T) {
	w, _ := Options{Queries: 10}.workload(t.Context(), 10)
	w.answers = &tally{checksum: 1}
	if err := w.measure(t.Context(), &Result{Structure: Trie}); err == nil {
		t.Error("different answers went unnoticed")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := w.measure(ctx, &Result{Structure: TB2F, SplitLevel: 1}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRecommendsTheSmallestOfTheFastest(t *testing.T) {
	result := func(level int, rate, bytes float64) Result {
		return Result{Structure: TB2F, SplitLevel: level, BatchedLookupsPerSecond: rate, BytesPerPrefix: bytes}
	}
	results := []Result{result(3, 80, 40), result(4, 97, 50), result(5, 100, 55), {Structure: Trie, BytesPerPrefix: 1}}
	if several, one := recommend(results), recommend(results[2:]); several != 4 || one != 0 {
		t.Errorf("recommended %d of several and %d of one, want 4 and none", several, one)
	}
}

func TestReadNames(t *testing.T) {
	for text, want := range map[string][]string{
		"\ufeff/a/b\r\n\n# note\n  ndn:/c udp://192.0.2.1 10\n/a/b": {"/a/b", "/c"},
		"\xff\xfe/\x00a\x00\n\x00":                                  {"/a"},
		"HTTPS://user@WWW.Example.com:8080/A%20b//c/?q=/x#y":        {"/com/example/www/A%20b/c"},
		"example.org\nexample.org/100%/http://x":                    {"/org/example", "/org/example/100%25/http%3A/x"},
		strings.Repeat("/a", 40):                                    {strings.Repeat("/a", lookup.MaxDepth)},
	} {
		names, err := ReadNames("names", strings.NewReader(text))
		if err != nil {
			t.Fatalf("%q: %v", text, err)
		}
		var got []string
		for i := range names.Len() {
			got = append(got, names.at(i).String())
		}
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"# nothing":                         "no names",
		"/a\n1,example.com":                 "names:2",
		"/a\n/b\n/caf\xe9":                  "names:3",
		"a.org/" + strings.Repeat("x", 1e4): "longer than",
	} {
		if _, err := ReadNames("names", strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q gives %v, want %q", text, err, want)
		}
	}
}

func FuzzReadNames(f *testing.F) {
	f.Add("/a/seg=1\nhttps://example.com/a%20b?c\n# note\n/\n[::1]:80/x")
	f.Fuzz(func(t *testing.T, text string) {
		names, err := ReadNames("names", strings.NewReader(text))
		for i := 0; err == nil && i < names.Len(); i++ {
			if name := names.at(i); !name.Valid() || name.Len() > lookup.MaxDepth {
				t.Errorf("read the unusable name %x", []byte(name))
			}
		}
	})
}
