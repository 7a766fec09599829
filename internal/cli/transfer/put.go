package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// NewPutCommand returns fwd put.
func NewPutCommand() *cobra.Command {
	var options client.PublishOptions
	var quiet bool
	cmd := display.WithJSON(&cobra.Command{
		Use:     "put NAME [FILE]",
		Short:   "Offer a file, or standard input, until interrupted",
		Long:    "Offer a file as a segmented object, for 'fwd get' or ndnget, until interrupted.\nUnless NAME ends with a version, the time becomes its version.",
		Example: "  fwd put /example/file report.pdf\n  tar c docs | fwd put /example/archive",
		Args:    command.Arguments(1, 2),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, name client.Name, args []string) error {
			content, err := openContent(cmd.Context(), append(args, "-")[0], !quiet)
			if err != nil {
				return err
			}
			defer content.file.Close()
			ctx, fail := context.WithCancelCause(cmd.Context())
			defer fail(nil)
			options.OnError = fail
			if err := cmp.Or(outlastRestarts(cmd, c), c.ServeCertificates(ctx)); err != nil {
				return err
			}
			object, err := c.Publish(ctx, name, content, content.size(), options)
			if err != nil {
				return err
			}
			if !quiet || display.WantsJSON(cmd) {
				summary := map[string]any{"name": object.Name, "bytes": content.size(), "segments": object.Segments}
				err = display.Report(cmd, summary, func(w io.Writer) {
					fmt.Fprintf(w, "serving %v: %s in %s\n", object.Name, display.WithUnit(float64(content.size()), "B"), display.Counted(object.Segments, "segment"))
				})
			}
			if err != nil {
				return err
			}
			return command.UnlessInterrupted(cmd, cmp.Or(serveUntilDone(ctx, c), context.Cause(ctx)))
		}),
	})
	cmd.Flags().IntVarP(&options.SegmentSize, "size", "s", 0, "`bytes` of content per segment (default 8000)")
	command.AddPeriod(cmd, &options.Freshness, "freshness", "f", client.DefaultFreshness, "how long a cached segment stays fresh")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "print no progress and no summary")
	return cmd
}

// stableFile refuses to be read once it has changed: one version must never name two contents.
type stableFile struct {
	file   *os.File
	opened os.FileInfo
	start  int64 // standard input may have been read in part
}

func (f stableFile) size() int64 { return max(f.opened.Size()-f.start, 0) }

func (f stableFile) ReadAt(b []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(b, f.start+offset)
	if now, err := f.file.Stat(); err != nil || now.Size() != f.opened.Size() || !now.ModTime().Equal(f.opened.ModTime()) {
		return 0, fmt.Errorf("%s has changed; run this again to offer it as a new version", f.file.Name())
	}
	return n, err
}

// openContent opens a file or, for "-", standard input. What cannot be read at any
// offset is copied to a temporary file first.
func openContent(ctx context.Context, path string, showProgress bool) (content stableFile, err error) {
	content.file = os.Stdin
	if path != "-" {
		content.file, err = os.Open(path)
		if err != nil {
			return content, err
		}
	}
	content.opened, err = content.file.Stat()
	if err != nil {
		return content, err
	}
	if content.opened.IsDir() {
		return content, fmt.Errorf("%s is a directory; offer an archive of it: tar c %[1]s | fwd put NAME", path)
	}
	// Files of /proc and /sys state a size that is not theirs, and a small one.
	if content.opened.Mode().IsRegular() && content.opened.Size() > 1<<20 {
		content.start, err = content.file.Seek(0, io.SeekCurrent)
		return content, err
	}
	defer content.file.Close()
	return spool(ctx, content.file, showProgress)
}

func spool(ctx context.Context, source *os.File, showProgress bool) (content stableFile, err error) {
	content.file, err = os.CreateTemp("", "fwd-put-")
	if err != nil {
		return content, fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	os.Remove(content.file.Name())
	var sink io.Writer = content.file
	if display.IsTerminal(source) {
		fmt.Fprintln(os.Stderr, "reading the content from the terminal; end it with Ctrl-D")
	} else if showProgress && display.IsTerminal(os.Stderr) {
		bar := display.NewByteBar(-1)
		defer func() { _ = bar.Clear() }()
		sink = io.MultiWriter(sink, bar)
	}
	copied := make(chan error, 1)
	go func() { // a read of standard input cannot be interrupted
		_, err := io.Copy(sink, source)
		copied <- err
	}()
	select {
	case <-ctx.Done():
		return content, ctx.Err()
	case err = <-copied:
	}
	var statErr error
	content.opened, statErr = content.file.Stat()
	return content, errors.Join(err, statErr)
}
