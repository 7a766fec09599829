// Package demo shows fwd at work with real daemons on loopback, and checks the outcome.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
)

// Demo is a story that runs on a Stage and fails if it does not end as told.
type Demo struct {
	Name    string
	Summary string
	play    func(ctx context.Context, stage *Stage) error
}

// All lists the demos. The first is the default.
func All() []Demo {
	return []Demo{
		{"transfer", "move a file across three daemons, then fetch it again from a cache", playTransfer},
		{"self-learning", "learn routes in a ring, then lose no ping to a silent cable or a server that moves", playSelfLearning},
		{"gram", "multicast a stream to two branches, one joining late, with no state for each Interest", playGram},
		{"icm", "chat in a group with no rendezvous point, and go on when its root dies", playICM},
		{"trust", "enrol three hosts, refuse a stranger, replace a key with no loss, and revoke one", playTrust},
	}
}

// Find returns the demo of a name.
func Find(name string) (Demo, error) {
	var names []string
	for _, demo := range All() {
		if demo.Name == name {
			return demo, nil
		}
		names = append(names, demo.Name)
	}
	return Demo{}, fmt.Errorf("there is no demo %q; choose from %s", name, strings.Join(names, ", "))
}

// Run plays the demo with the fwd binary at program, tells it to out, and leaves nothing behind.
func (d Demo) Run(ctx context.Context, program string, out io.Writer) error {
	dir, err := os.MkdirTemp("", "fwd-demo-")
	if err != nil {
		return fmt.Errorf("%w; set TMPDIR to a writable directory", err)
	}
	defer os.RemoveAll(dir)
	stage := &Stage{program: program, dir: dir, out: out}
	err = d.play(ctx, stage)
	if err = errors.Join(err, stage.clear()); ctx.Err() != nil {
		return errors.New("interrupted")
	} else if err != nil {
		return fmt.Errorf("the demo failed: %w", err)
	}
	stage.Say("The demo passed.")
	return nil
}
