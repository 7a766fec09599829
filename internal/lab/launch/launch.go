// Package launch starts and stops daemons and tools as child processes, for demos and tests.
package launch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"ndnfwd/client"
)

// Patience bounds every wait. It is long so that a busy machine fails nothing.
const Patience = 60 * time.Second

// Process is a running child.
type Process struct {
	Cmd    *exec.Cmd
	output lockedBuffer
	done   chan struct{}
	err    error
}

// Start starts a command and collects whichever of its outputs has no other
// destination. The child does not outlive this process.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{Cmd: cmd, done: make(chan struct{})}
	if cmd.Stdout == nil {
		cmd.Stdout = &p.output
	}
	if cmd.Stderr == nil {
		cmd.Stderr = &p.output
	}
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	// In its own group the child misses a terminal's Ctrl-C, so the parent decides the order of stopping.
	cmd.SysProcAttr.Pdeathsig, cmd.SysProcAttr.Setpgid, cmd.WaitDelay = syscall.SIGKILL, true, 5*time.Second
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		p.err = cmd.Wait()
		close(p.done)
	}()
	return p, nil
}

// Output is what the child has printed so far.
func (p *Process) Output() string { return p.output.String() }

// Done is closed when the child has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Wait waits for the child to end, and kills it once Patience has run out.
func (p *Process) Wait() error {
	select {
	case <-p.done:
		return p.err
	case <-time.After(Patience):
		p.Kill()
		return fmt.Errorf("%s did not end within %v", filepath.Base(p.Cmd.Path), Patience)
	}
}

// Stop sends SIGTERM and waits.
func (p *Process) Stop() error {
	_ = p.Cmd.Process.Signal(syscall.SIGTERM)
	return p.Wait()
}

// Kill ends the child as a crash would.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Kill()
	<-p.done
}

// Until polls a condition for as long as the child runs.
func (p *Process) Until(ctx context.Context, condition func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	for !condition() {
		select {
		case <-p.done:
			if condition() {
				return nil
			}
			return fmt.Errorf("%s ended early (%v):\n%s", filepath.Base(p.Cmd.Path), p.Cmd.ProcessState, p.Output())
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s: %w", filepath.Base(p.Cmd.Path), ctx.Err())
		case <-time.After(5 * time.Millisecond):
		}
	}
	return nil
}

// Connect waits until the child, a forwarder, answers on its socket.
func (p *Process) Connect(ctx context.Context, socket string) (c *client.Client, err error) {
	limit := 50 * time.Millisecond // NFD drops what arrives while it starts
	err = p.Until(ctx, func() bool {
		var err error
		c, err = client.Dial(ctx, socket)
		if err != nil {
			return false
		}
		limit *= 2
		attempt, cancel := context.WithTimeout(ctx, limit)
		defer cancel()
		if _, err = c.Routes(attempt); err != nil {
			c.Close()
		}
		return err == nil
	})
	return c, err
}

// FreeAddress returns a loopback ADDR:PORT that is free for both UDP and TCP. The port
// lies below the ephemeral range, so no outgoing connection takes it meanwhile.
func FreeAddress() (string, error) {
	var failure error
	for range 100 {
		address := fmt.Sprintf("127.0.0.1:%d", 10000+rand.IntN(22000))
		tcp, tcpErr := net.Listen("tcp4", address)
		if tcpErr == nil {
			tcp.Close()
		}
		udp, udpErr := net.ListenPacket("udp4", address)
		if udpErr == nil {
			udp.Close()
		}
		failure = errors.Join(tcpErr, udpErr)
		if failure == nil {
			return address, nil
		}
	}
	return "", fmt.Errorf("no free port on loopback: %w", failure)
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(text []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(text)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
