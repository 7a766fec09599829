package demo

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"ndnfwd/internal/lab/launch"
)

// Pipe is Spawn with standard input from one file on the stage and standard output to another. Either may be "".
func (n *Node) Pipe(ctx context.Context, input, output, ready string, args ...string) (*launch.Process, error) {
	s := n.stage
	cmd := exec.Command(s.program, append(args, "--socket", n.socket())...)
	shown := strings.Join(cmd.Args[1:], " ")
	cmd.Dir = s.dir
	if input != "" {
		file, err := os.Open(s.Path(input))
		if err != nil {
			return nil, err
		}
		defer file.Close()
		cmd.Stdin, shown = file, shown+" < "+input
	}
	if output != "" {
		file, err := os.Create(s.Path(output))
		if err != nil {
			return nil, err
		}
		defer file.Close()
		cmd.Stdout, shown = file, shown+" > "+output
	}
	fmt.Fprintf(s.out, "  $ fwd %s &\n", shown)
	p, err := launch.Start(cmd)
	if err != nil {
		return nil, err
	}
	s.processes = append(s.processes, p)
	return p, p.Until(ctx, func() bool { return strings.Contains(p.Output(), ready) })
}
