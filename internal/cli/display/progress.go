package display

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

func IsTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// NewByteBar returns a bar, or a spinner if total is -1.
func NewByteBar(total int64) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionShowBytes(true),
		progressbar.OptionShowCount(), progressbar.OptionShowTotalBytes(true), progressbar.OptionFullWidth(),
		progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionThrottle(50*time.Millisecond))
}

// ShowProgress returns a writer that moves a bar by the bytes written, if standard error is a terminal.
func ShowProgress(what string, total int64) (progress io.Writer, finish func()) {
	if !IsTerminal(os.Stderr) || total == 0 {
		return io.Discard, func() {}
	}
	bar := NewByteBar(total)
	bar.Describe(what)
	return ignoringErrors{bar}, func() { _ = bar.Clear() }
}

// ignoringErrors keeps a bar that overflows, when a file grows, from failing the work.
type ignoringErrors struct{ io.Writer }

func (w ignoringErrors) Write(b []byte) (int, error) {
	_, _ = w.Writer.Write(b)
	return len(b), nil
}
