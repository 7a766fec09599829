package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"ndnfwd/client"
	"ndnfwd/internal/lab/launch"
)

// Stage is a temporary directory and the processes that run in it. Commands are
// shown as a user would type them there.
type Stage struct {
	program   string
	dir       string
	out       io.Writer
	processes []*launch.Process
	nodes     []*Node
}

// Node is a daemon on the stage.
type Node struct {
	*launch.Process
	Name    string
	Address string // of UDP and TCP
	Client  *client.Client
	stage   *Stage
}

// Say prints a paragraph of the story.
func (s *Stage) Say(format string, args ...any) { fmt.Fprintf(s.out, "\n"+format+"\n", args...) }

// Path is where a file on the stage lies.
func (s *Stage) Path(name string) string { return filepath.Join(s.dir, name) }

// start shows a command and starts it.
func (s *Stage) start(suffix string, args ...string) (*launch.Process, error) {
	fmt.Fprintf(s.out, "  $ fwd %s%s\n", strings.Join(args, " "), suffix)
	cmd := exec.Command(s.program, args...)
	cmd.Dir = s.dir
	p, err := launch.Start(cmd)
	if err == nil {
		s.processes = append(s.processes, p)
	}
	return p, err
}

func (s *Stage) show(output string) {
	for line := range strings.Lines(output) {
		fmt.Fprint(s.out, "    ", line)
	}
}

// StartNode starts a daemon on loopback, with more flags for fwd run, and waits until it answers.
func (s *Stage) StartNode(ctx context.Context, name string, flags ...string) (n *Node, err error) {
	n = &Node{Name: name, stage: s}
	n.Address, err = launch.FreeAddress()
	if err != nil {
		return nil, err
	}
	if len(s.Path(n.socket())) > maxSocketPath {
		return nil, fmt.Errorf("%s is too long a path for sockets; set TMPDIR to a shorter one", s.dir)
	}
	args := append([]string{"run", "--socket", n.socket(), "--listen", n.Address, "--metrics", "off"}, flags...)
	n.Process, err = s.start(" &", args...)
	if err != nil {
		return nil, err
	}
	n.Client, err = n.Connect(ctx, s.Path(n.socket()))
	if err != nil {
		return nil, err
	}
	s.nodes = append(s.nodes, n)
	return n, nil
}

const maxSocketPath = 107

func (n *Node) socket() string { return n.Name + ".sock" }

// Run runs one of fwd's commands against the node, and shows what it prints.
func (n *Node) Run(ctx context.Context, args ...string) error {
	p, err := n.stage.start("", append(args, "--socket", n.socket())...)
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, p.Kill)()
	err = p.Wait()
	n.stage.show(p.Output())
	if err != nil {
		return fmt.Errorf("fwd %s: %w", args[0], err)
	}
	return nil
}

// Spawn starts one of fwd's commands against the node, and waits until it has printed ready.
func (n *Node) Spawn(ctx context.Context, ready string, args ...string) (*launch.Process, error) {
	p, err := n.stage.start(" &", append(args, "--socket", n.socket())...)
	if err != nil {
		return nil, err
	}
	if err := p.Until(ctx, func() bool { return strings.Contains(p.Output(), ready) }); err != nil {
		return nil, err
	}
	n.stage.show(p.Output())
	return p, nil
}

// clear stops whatever still runs, latest first.
func (s *Stage) clear() (err error) {
	for _, n := range s.nodes {
		n.Client.Close()
	}
	for _, p := range slices.Backward(s.processes) {
		select {
		case <-p.Done():
		default:
			if stopErr := p.Stop(); stopErr != nil {
				err = errors.Join(err, fmt.Errorf("fwd %s did not stop cleanly: %w\n%s", p.Cmd.Args[1], stopErr, p.Output()))
			}
		}
	}
	return err
}
