// Package transfer has the commands that send and receive.
package transfer

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// NewGetCommand returns fwd get.
func NewGetCommand() *cobra.Command {
	var options client.FetchOptions
	var path string
	var retries uint16
	var quiet bool
	var anchors anchorFlag
	cmd := display.WithJSON(&cobra.Command{
		Use:     "get NAME",
		Short:   "Fetch a file that 'fwd put' or ndnserve offers",
		Long:    "Fetch a segmented object, in its latest version unless NAME ends with one.\nThe summary goes to standard error while the content goes to standard output.",
		Example: "  fwd get /example/file -o copy\n  fwd get /example/archive | tar x",
		Args:    command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, name client.Name, _ []string) error {
			verifier, err := anchors.verifier(c)
			if err != nil {
				return err
			}
			options.Verifier = verifier
			options.Retries = cmp.Or(int(retries), -1)
			toStdout := path == "" || path == "-"
			var bar transferBar
			if !quiet && display.IsTerminal(os.Stderr) && (!toStdout || !display.IsTerminal(os.Stdout)) {
				options.Progress = bar.update
			}
			var stats client.FetchStats
			fetch := func(w io.Writer) (err error) {
				defer bar.clear()
				stats, err = c.Fetch(cmd.Context(), name, w, options)
				return err
			}
			if toStdout {
				err = fetch(cmd.OutOrStdout())
				cmd.SetOut(cmd.ErrOrStderr())
			} else {
				err = display.WriteWhole(path, fetch)
			}
			if err != nil {
				return explainFailure(cmd, c, name, err)
			}
			if quiet && !display.WantsJSON(cmd) {
				return err
			}
			return display.Report(cmd, stats, func(w io.Writer) { printTransfer(w, stats) })
		}),
	})
	anchors.add(cmd)
	flags := cmd.Flags()
	flags.StringVarP(&path, "output", "o", "", "write to this `file`, which appears only when it is whole")
	flags.BoolVarP(&options.MustBeFresh, "fresh", "f", false, "refuse stale segments from caches")
	command.AddPeriod(cmd, &options.Lifetime, "lifetime", "l", 4*time.Second, "each Interest's lifetime")
	flags.Uint16VarP(&retries, "retries", "r", client.DefaultRetries, "how often to ask again for a segment")
	flags.IntVar(&options.MaxWindow, "max-window", client.DefaultMaxWindow, "the most `segments` in flight")
	flags.BoolVarP(&options.NoDiscovery, "no-version-discovery", "D", false, "the segments lie directly under NAME")
	flags.BoolVarP(&quiet, "quiet", "q", false, "print no progress and no summary")
	return cmd
}

func printTransfer(w io.Writer, s client.FetchStats) {
	fmt.Fprintf(w, "fetched %v: %s in %v (%s), %s, %s, %s\n",
		s.Name, display.WithUnit(float64(s.Bytes), "B"), s.Elapsed.Round(100*time.Microsecond),
		display.WithUnit(8*float64(s.Bytes)/max(s.Elapsed, time.Microsecond).Seconds(), "bit/s"),
		display.Counted(s.Segments, "segment"), display.Counted(s.Retransmissions, "retransmission"), display.Counted(s.CongestionMarks, "congestion mark"))
}

// transferBar draws progress on standard error, from the first segment on.
type transferBar struct {
	bar     *progressbar.ProgressBar
	drawnAt time.Duration
}

func (t *transferBar) update(s client.FetchStats) {
	if s.Segments == 0 || s.Elapsed < t.drawnAt+100*time.Millisecond {
		return
	}
	if t.bar == nil {
		total := int64(-1)
		if s.TotalSegments > 0 { // all segments but the last are usually of one size
			total = max(s.Bytes/int64(s.Segments)*int64(s.TotalSegments), 1)
		}
		t.bar = display.NewByteBar(total)
	}
	t.drawnAt = s.Elapsed
	_ = t.bar.Set64(s.Bytes)
}

func (t *transferBar) clear() {
	if t.bar != nil {
		_ = t.bar.Clear()
	}
}
