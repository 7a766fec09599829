package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ndnfwd/client"
)

func newGetCommand() *cobra.Command {
	var options client.FetchOptions
	var path string
	var retries uint16
	var quiet bool
	cmd := withJSON(&cobra.Command{
		Use:     "get NAME",
		Short:   "Fetch a file that 'fwd put' or ndnserve offers",
		Long:    "Fetch a segmented object, in its latest version unless NAME ends with one.\nThe summary goes to standard error while the content goes to standard output.",
		Example: "  fwd get /example/file -o copy\n  fwd get /example/archive | tar x",
		Args:    arguments(1, 1),
		RunE: named(func(cmd *cobra.Command, c *client.Client, name client.Name, _ []string) error {
			options.Retries = cmp.Or(int(retries), -1)
			toStdout := path == "" || path == "-"
			var bar transferBar
			if !quiet && isTerminal(os.Stderr) && (!toStdout || !isTerminal(os.Stdout)) {
				options.Progress = bar.update
			}
			var stats client.FetchStats
			fetch := func(w io.Writer) (err error) {
				defer bar.clear()
				stats, err = c.Fetch(cmd.Context(), name, w, options)
				return err
			}
			var err error
			if toStdout {
				err = fetch(cmd.OutOrStdout())
				cmd.SetOut(cmd.ErrOrStderr())
			} else {
				err = writeWhole(path, fetch)
			}
			if err != nil || quiet && !wantsJSON(cmd) {
				return err
			}
			return report(cmd, stats, func(w io.Writer) { printTransfer(w, stats) })
		}),
	})
	flags := cmd.Flags()
	flags.StringVarP(&path, "output", "o", "", "write to this `file`, which appears only when it is whole")
	flags.BoolVarP(&options.MustBeFresh, "fresh", "f", false, "refuse stale segments from caches")
	addPeriod(cmd, &options.Lifetime, "lifetime", "l", 4*time.Second, "each Interest's lifetime")
	flags.Uint16VarP(&retries, "retries", "r", client.DefaultRetries, "how often to ask again for a segment")
	flags.IntVar(&options.MaxWindow, "max-window", client.DefaultMaxWindow, "the most `segments` in flight")
	flags.BoolVarP(&options.NoDiscovery, "no-version-discovery", "D", false, "the segments lie directly under NAME")
	flags.BoolVarP(&quiet, "quiet", "q", false, "print no progress and no summary")
	return cmd
}

func printTransfer(w io.Writer, s client.FetchStats) {
	fmt.Fprintf(w, "fetched %v: %s in %v (%s), %s, %s, %s\n",
		s.Name, withUnit(float64(s.Bytes), "B"), s.Elapsed.Round(100*time.Microsecond),
		withUnit(8*float64(s.Bytes)/max(s.Elapsed, time.Microsecond).Seconds(), "bit/s"),
		counted(s.Segments, "segment"), counted(s.Retransmissions, "retransmission"), counted(s.CongestionMarks, "congestion mark"))
}

// writeWhole replaces a file only once write has succeeded. Devices and pipes are written in place.
func writeWhole(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	partial, flags, mode := fmt.Sprintf("%s/.fwd-%08x.part", filepath.Dir(path), rand.Uint32()), os.O_CREATE|os.O_EXCL, os.FileMode(0o666)
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		mode = info.Mode().Perm()
	} else if err == nil {
		partial, flags = path, 0
	}
	file, err := os.OpenFile(partial, os.O_WRONLY|flags, mode)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	if err = cmp.Or(write(file), file.Close()); partial == path {
		return err
	}
	defer os.Remove(partial)
	if err != nil {
		return err
	}
	return os.Rename(partial, path)
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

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
		t.bar = newByteBar(total)
	}
	t.drawnAt = s.Elapsed
	_ = t.bar.Set64(s.Bytes)
}

func (t *transferBar) clear() {
	if t.bar != nil {
		_ = t.bar.Clear()
	}
}

// newByteBar returns a bar, or a spinner if total is -1.
func newByteBar(total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionShowBytes(true),
		progressbar.OptionShowCount(), progressbar.OptionShowTotalBytes(true), progressbar.OptionFullWidth(),
		progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionThrottle(50*time.Millisecond))
}
