// Package rig runs the real fwd binary, and its peers, for tests.
//
//	a, b := rig.Start(t, rig.Options{}), rig.Start(t, rig.Options{})
//	a.Fwd("route", "add", "/example", "udp://"+b.Address)
//	b.Put("/example/file", content)
//	a.ExpectGet("/example/file", content)
//
// Daemons listen only on loopback or inside a Host, a network namespace of the
// test's own. Everything ends with the test, and every helper fails it on an error.
package rig

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"ndnfwd/internal/lab/launch"
)

// Root is the top of the checkout.
var Root = sync.OnceValue(func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
})

// Build builds bin/test/fwd, once per process, and returns its path.
var Build = sync.OnceValues(func() (string, error) { return build("fwd", "CGO_ENABLED=0") })

var buildRace = sync.OnceValues(func() (string, error) { return build("fwd-race", "CGO_ENABLED=1", "-race") })

func build(name, cgo string, flags ...string) (string, error) {
	path := filepath.Join(Root(), "bin", "test", name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return "", err
	}
	// Packages are tested in parallel, and only the first needs to link.
	lock, err := os.Create(path + ".lock")
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	cmd := exec.Command("go", append(append([]string{"build", "-buildvcs=false", "-ldflags=-s -w", "-o", path}, flags...), "./cmd/fwd")...)
	cmd.Dir, cmd.Env = Root(), append(os.Environ(), cgo)
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return path, touchSources()
}

// touchSources makes a cached test result depend on the program's sources:
// Go's test cache watches the directories that a test has read.
func touchSources() error {
	for _, dir := range []string{"cmd", "internal", "client"} {
		err := filepath.WalkDir(filepath.Join(Root(), dir), func(string, fs.DirEntry, error) error { return nil })
		if err != nil {
			return err
		}
	}
	return nil
}

// Binary is the path of the program under test.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := Build()
	check(t, err)
	return path
}

// RaceBinary is Binary with the race detector, which makes it exit non-zero after a race.
func RaceBinary(t testing.TB) string {
	t.Helper()
	NeedTools(t, "gcc")
	path, err := buildRace()
	check(t, err)
	return path
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Unavailable skips the test, except in CI, which must provide everything.
func Unavailable(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// NeedRoot skips the test for other users, except in CI.
func NeedRoot(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Unavailable(t, "this test needs root; run it with sudo")
	}
}

// NeedTools skips the test if a program is not on PATH, except in CI.
func NeedTools(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Unavailable(t, "this test needs %s; install it", program)
		}
	}
}

// NeedPeers skips the test, even in CI, if another project's program is not on PATH.
func NeedPeers(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("this test runs when %s is on PATH", program)
		}
	}
}

// Eventually waits for a condition, which what describes.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(launch.Patience); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Content returns size bytes that look random and depend only on size.
func Content(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8), byte(size >> 16)}).Read(content)
	return content
}

// TempDir is t.TempDir with a path short enough for a socket, and open to other users.
func TempDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "fwd")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	check(t, os.Chmod(dir, 0o755))
	return dir
}

// WriteFile writes a temporary file and returns its path.
func WriteFile(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(TempDir(t), name)
	check(t, os.WriteFile(path, content, 0o644))
	return path
}

// FreeAddress returns a loopback ADDR:PORT that is free for UDP and TCP.
func FreeAddress(t testing.TB) string {
	t.Helper()
	address, err := launch.FreeAddress()
	check(t, err)
	return address
}
