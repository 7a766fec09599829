package study

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/lab/bench/lookupbench"
)

func newBenchLookupCommand() *cobra.Command {
	var (
		options                  lookupbench.Options
		sizes                    []string
		queries, names, plotsDir string
	)
	cmd := &cobra.Command{
		Use:   "lookup",
		Short: "Compare the TB²F name table with a trie, Bloom-Hash and a Go map",
		Long: `Compare the TB²F name table with a name prefix trie, Bloom-Hash and a Go map, on
one core, and recommend a split level. It needs no daemon.

Prefixes follow the distributions in the TB²F paper, or come from a file with a
name (/com/example/a) or a URL (https://example.com/a) at the start of each line.
Allow about 20 seconds for each million prefixes.`,
		Example: `  fwd bench lookup
  fwd bench lookup --prefixes 1M,5M,10M,20M --plots plots
  fwd bench lookup --names urls.txt`,
		Args: command.Arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			options.Queries, err = parseQuantity(queries)
			if err != nil {
				return fmt.Errorf("--queries: %w", err)
			}
			options.Sizes = make([]int, len(sizes))
			for i, size := range sizes {
				options.Sizes[i], err = parseQuantity(size)
				if err != nil {
					return fmt.Errorf("--prefixes: %w", err)
				}
			}
			if names != "" {
				options.Names, err = readBenchNames(names)
				if err != nil {
					return err
				}
				if !cmd.Flags().Changed("prefixes") {
					options.Sizes = []int{options.Names.Len()}
				}
			}
			return benchLookup(cmd, options, plotsDir)
		},
	}
	structures := []string{lookupbench.TB2F, lookupbench.Trie, lookupbench.BloomHash, lookupbench.HashTable, lookupbench.GoMap}
	flags := cmd.Flags()
	flags.StringSliceVar(&sizes, "prefixes", []string{"1M"}, "table `sizes`, such as 500k,10M; with --names, the whole file unless given")
	flags.IntSliceVar(&options.SplitLevels, "split-levels", []int{1, 2, 3, 4, 5, 6}, "TB²F's split `levels`")
	flags.StringSliceVar(&options.Structures, "structures", structures, "the `structures` to measure")
	flags.StringVar(&queries, "queries", "2M", "the `number` of different lookups")
	flags.Uint64Var(&options.Seed, "seed", 1, "the seed for prefixes, queries and hashing")
	flags.StringVar(&names, "names", "", "take prefixes from a `file` of names or URLs")
	flags.StringVar(&plotsDir, "plots", "", "write SVG plots to a `directory`")
	command.CompleteFlag(cmd, "structures", structures...)
	return cmd
}

func benchLookup(cmd *cobra.Command, options lookupbench.Options, plotsDir string) error {
	if plotsDir != "" {
		if err := os.MkdirAll(plotsDir, 0o755); err != nil {
			return fmt.Errorf("--plots: %w", err)
		}
	}
	options.Progress = func(step string) { fmt.Fprintln(cmd.ErrOrStderr(), step) }
	result, err := lookupbench.Run(cmd.Context(), options)
	if cmd.Context().Err() != nil {
		return errors.New("interrupted")
	} else if err != nil {
		return err
	}
	if err := display.Report(cmd, result, func(w io.Writer) { printLookupBench(w, result) }); err != nil || plotsDir == "" {
		return err
	}
	return result.SavePlots(plotsDir)
}

func readBenchNames(path string) (*lookupbench.Names, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return lookupbench.ReadNames(path, file)
}

// parseQuantity reads a count such as 2000, 500k or 1.5M.
func parseQuantity(text string) (int, error) {
	number, err := strconv.ParseFloat(strings.NewReplacer("k", "e3", "m", "e6").Replace(strings.ToLower(text)), 64)
	if err != nil || number < 1 || number > math.MaxInt32 || number != math.Trunc(number) {
		return 0, fmt.Errorf("%q is not a usable count; write one such as 2000, 500k or 1.5M", text)
	}
	return int(number), nil
}

func printLookupBench(w io.Writer, r *lookupbench.Report) {
	fmt.Fprintf(w, "One core of %s, %d queries\n", r.Processor, r.Queries)
	for _, size := range r.Sizes {
		fmt.Fprintf(w, "\n%d prefixes of %.1f bytes on average; %.0f%% of queries match none\n",
			size.Prefixes, size.MeanNameBytes, 100*size.MissRate)
		goMap := slices.IndexFunc(size.Results, func(r lookupbench.Result) bool { return r.Structure == lookupbench.GoMap })
		lookups := func(perSecond float64) string {
			switch {
			case perSecond == 0:
				return "-"
			case goMap < 0:
				return fmt.Sprintf("%.2fM", perSecond/1e6)
			}
			return fmt.Sprintf("%.2fM (%.1f×)", perSecond/1e6, perSecond/size.Results[goMap].LookupsPerSecond)
		}
		t := display.NewTable(w, "STRUCTURE", "SINGLE/S", "BATCHED/S", "UPDATES/S", "BYTES/PREFIX", "FALSE POSITIVES", "GC")
		for _, result := range size.Results {
			falsePositives := "-"
			if result.FalsePositiveRate != nil {
				falsePositives = fmt.Sprintf("%.2f%%", 100**result.FalsePositiveRate)
			}
			t.Row(result.Title(), lookups(result.LookupsPerSecond), lookups(result.BatchedLookupsPerSecond),
				fmt.Sprintf("%.2fM", result.UpdatesPerSecond/1e6), fmt.Sprintf("%.1f", result.BytesPerPrefix),
				falsePositives, fmt.Sprintf("%d ms", result.GCTime.Milliseconds()))
		}
		t.Flush()
	}
	if r.RecommendedSplitLevel != 0 {
		fmt.Fprintf(w, "\nRecommended split level: %d (the smallest table within 5%% of the best batched rate)\n", r.RecommendedSplitLevel)
	}
}
