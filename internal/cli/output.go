package cli

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"
)

// stalledFor is how long an interrupted command waits for the reader of its output.
const stalledFor = time.Second

// watchedOutput is standard output. A write to that cannot be interrupted.
type watchedOutput struct{ begun, ended atomic.Uint64 }

func (o *watchedOutput) Write(b []byte) (int, error) {
	o.begun.Add(1)
	defer o.ended.Add(1)
	return os.Stdout.Write(b)
}

// exitOnceStalled ends the process if any one write takes too long.
func (o *watchedOutput) exitOnceStalled() {
	for {
		begun := o.begun.Load()
		time.Sleep(stalledFor)
		if o.ended.Load() < begun {
			fmt.Fprintln(os.Stderr, "fwd: interrupted, with output that was never read")
			os.Exit(1)
		}
	}
}
