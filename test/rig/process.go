package rig

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"ndnfwd/internal/lab/launch"
)

// Process is a program that runs in the background until the test ends.
type Process struct {
	*launch.Process
	t testing.TB
}

// Spawn starts a command. A failed test logs the end of its output.
func Spawn(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p, err := launch.Start(cmd)
	check(t, err)
	t.Cleanup(func() {
		p.Kill()
		if output := p.Output(); t.Failed() && output != "" {
			t.Logf("output of %v:\n%s", cmd, output[max(len(output)-6000, 0):])
		}
	})
	return &Process{p, t}
}

// Expect waits until the program has printed a text.
func (p *Process) Expect(text string) {
	p.t.Helper()
	if err := p.Until(p.t.Context(), func() bool { return strings.Contains(p.Output(), text) }); err != nil {
		p.t.Fatalf("%q was not printed: %v", text, err)
	}
}

// Try runs a command to its end.
func Try(cmd *exec.Cmd) (stdout, stderr string, err error) {
	var out bytes.Buffer
	cmd.Stdout = &out
	p, err := launch.Start(cmd)
	if err != nil {
		return "", "", err
	}
	err = p.Wait()
	return out.String(), p.Output(), err
}

// Run runs a command that must succeed, and returns its standard output.
func Run(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	stdout, stderr, err := Try(cmd)
	if err != nil {
		t.Fatalf("%v: %v\n%.500q\n%s", cmd, err, stdout, stderr)
	}
	return stdout
}

// Fail runs a command that must exit non-zero, and returns its standard error.
func Fail(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	stdout, stderr, err := Try(cmd)
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() <= 0 || strings.Contains(stderr, "goroutine ") {
		t.Fatalf("%v should have failed cleanly, but: %v\n%.500q\n%s", cmd, err, stdout, stderr)
	}
	return stderr
}

// Contains fails the test unless text holds every one of the parts.
func Contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// Unprivileged makes a command run from a copy outside the checkout and, under root, as nobody.
func Unprivileged(t testing.TB, cmd *exec.Cmd) *exec.Cmd {
	t.Helper()
	copied := filepath.Join(TempDir(t), filepath.Base(cmd.Path))
	// Written by this process, the copy could be open in a parallel test's child, and so be busy.
	Run(t, exec.Command("install", cmd.Path, copied))
	cmd.Path = copied
	if os.Geteuid() == 0 {
		const nobody = 65534
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}
