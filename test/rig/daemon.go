package rig

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"ndnfwd/client"
)

// Options say how to start a daemon. The zero value gives one on loopback.
type Options struct {
	Host    *Host    // run here with the default listeners, instead of on a loopback port
	Config  string   // YAML
	Args    []string // more flags for fwd run
	Socket  string   // by default a new path
	Race    bool     // use the race detector
	Program string   // another build of fwd, for the daemon and its commands
	Address string   // of UDP and TCP on loopback; by default a free port
}

// Daemon is a running forwarder.
type Daemon struct {
	*Process
	Host           *Host
	Dir            string // temporary, and the home of the programs that Command runs
	Socket         string
	Address        string // of UDP and TCP, on loopback
	MetricsAddress string
	Client         *client.Client // connected for the whole test

	program string
	ended   bool
}

// Start starts fwd and waits until it answers. Unless the test has ended it, it
// must stop cleanly when the test does.
func Start(t testing.TB, options Options) *Daemon {
	t.Helper()
	binary := cmp.Or(options.Program, Binary(t))
	if options.Race {
		binary = RaceBinary(t)
	}
	d := newDaemon(t, options.Host, options.Socket)
	d.program = options.Program
	args := []string{"run", "--socket", d.Socket}
	if d.Host == nil {
		d.Address, d.MetricsAddress = cmp.Or(options.Address, FreeAddress(t)), FreeAddress(t)
		args = append(args, "--listen", d.Address, "--metrics", d.MetricsAddress)
	}
	if options.Config != "" {
		args = append(args, "--config", WriteFile(t, "fwd.yaml", []byte(options.Config)))
	}
	d.start(t, d.Command(binary, append(args, options.Args...)...))
	t.Cleanup(func() {
		if d.ended {
			return
		}
		if err := d.Stop(); err != nil {
			t.Errorf("the daemon did not stop cleanly: %v", err)
		}
	})
	return d
}

// StartNFD starts NFD with UDP, TCP and Ethernet inside a host or, for a nil
// host, with only its Unix socket. It skips the test if nfd is not on PATH.
func StartNFD(t testing.TB, host *Host) *Daemon {
	t.Helper()
	NeedPeers(t, "nfd")
	d := newDaemon(t, host, "")
	faces := ""
	if host != nil {
		faces = "tcp {\n}\nudp {\nmcast yes\n}\nether {\nmcast yes\n}\n"
	}
	config := fmt.Sprintf("face_system {\nunix {\npath %s\n}\n%s}\n", d.Socket, faces) +
		"authorizations {\nauthorize {\ncertfile any\nprivileges {\nfaces\nfib\ncs\nstrategy-choice\n}\n}\n}\n" +
		"rib {\nlocalhost_security {\ntrust-anchor {\ntype any\n}\n}\n" +
		"prefix_announcement_validation {\ntrust-anchor {\ntype any\n}\n}\n}\n"
	d.start(t, d.Command("nfd", "--config", WriteFile(t, "nfd.conf", []byte(config))))
	return d
}

func newDaemon(t testing.TB, host *Host, socket string) *Daemon {
	d := &Daemon{Host: host, Dir: TempDir(t), Socket: socket}
	if socket == "" {
		d.Socket = filepath.Join(d.Dir, "nfd.sock")
	}
	if host != nil {
		d.Address, d.MetricsAddress = "127.0.0.1:6363", "127.0.0.1:9363"
	}
	return d
}

func (d *Daemon) start(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	d.Process = Spawn(t, cmd)
	var err error
	d.Client, err = d.Connect(t.Context(), d.Socket)
	check(t, err)
	t.Cleanup(func() { d.Client.Close() })
}

// Stop sends SIGTERM and waits for the daemon to end.
func (d *Daemon) Stop() error {
	d.ended = true
	return d.Process.Stop()
}

// Kill ends the daemon as a crash would.
func (d *Daemon) Kill() {
	d.ended = true
	d.Process.Kill()
}

// Dial returns another client.
func (d *Daemon) Dial() *client.Client {
	d.t.Helper()
	c, err := client.Dial(d.t.Context(), d.Socket)
	check(d.t, err)
	d.t.Cleanup(func() { c.Close() })
	return c
}

// Command returns a command that runs on the daemon's host and finds it as NDN
// applications do. The program "fwd" is the one under test.
func (d *Daemon) Command(program string, args ...string) *exec.Cmd {
	if program == "fwd" {
		program = cmp.Or(d.program, Binary(d.t))
	}
	cmd := d.Host.Command(program, args...)
	cmd.Env = append(os.Environ(), "NDN_CLIENT_TRANSPORT=unix://"+d.Socket, "HOME="+d.Dir)
	return cmd
}

// Run runs a program that must succeed, and returns its standard output.
func (d *Daemon) Run(program string, args ...string) string {
	d.t.Helper()
	return Run(d.t, d.Command(program, args...))
}

// Spawn starts a program in the background.
func (d *Daemon) Spawn(program string, args ...string) *Process {
	d.t.Helper()
	return Spawn(d.t, d.Command(program, args...))
}

// Fwd runs one of fwd's commands, which must succeed, and returns its standard output.
func (d *Daemon) Fwd(args ...string) string {
	d.t.Helper()
	return d.Run("fwd", args...)
}

// FwdFails runs one of fwd's commands, which must fail, and returns its standard error.
func (d *Daemon) FwdFails(args ...string) string {
	d.t.Helper()
	return Fail(d.t, d.Command("fwd", args...))
}

// JSON runs one of fwd's commands with --json and decodes what it prints.
func JSON[T any](d *Daemon, args ...string) (result T) {
	d.t.Helper()
	check(d.t, json.Unmarshal([]byte(d.Fwd(append(args, "--json")...)), &result))
	return result
}

// Link creates a face and routes a prefix to it. The flags are those of fwd face
// create. It returns the face's number.
func (d *Daemon) Link(prefix, uri string, flags ...string) string {
	d.t.Helper()
	face := JSON[client.Parameters](d, append([]string{"face", "create", uri}, flags...)...)
	id := strconv.FormatUint(*face.FaceID, 10)
	d.Fwd("route", "add", prefix, id)
	return id
}

// Face returns a face by its number or remote URI.
func (d *Daemon) Face(reference string) client.FaceStatus {
	d.t.Helper()
	return JSON[client.FaceStatus](d, "face", "show", reference)
}

// Faces lists the faces that pass a filter.
func (d *Daemon) Faces(filter client.FaceQueryFilter) []client.FaceStatus {
	d.t.Helper()
	faces, err := d.Client.Faces(d.t.Context(), filter)
	check(d.t, err)
	return faces
}

// HasRoute reports whether the RIB has a route on exactly a prefix.
func (d *Daemon) HasRoute(prefix string) bool {
	d.t.Helper()
	entries, err := d.Client.Routes(d.t.Context())
	check(d.t, err)
	return slices.ContainsFunc(entries, func(e client.RIBEntry) bool { return e.Prefix.Equal(client.MustName(prefix)) })
}

// AwaitRoute waits until the RIB has a route on exactly a prefix.
func (d *Daemon) AwaitRoute(prefix string) {
	d.t.Helper()
	Eventually(d.t, prefix+" has a route", func() bool { return d.HasRoute(prefix) })
}

// Put starts fwd put and waits until it serves the content.
func (d *Daemon) Put(name string, content []byte, flags ...string) *Process {
	d.t.Helper()
	p := d.Spawn("fwd", append([]string{"put", name, WriteFile(d.t, "content", content)}, flags...)...)
	p.Expect("serving")
	return p
}

// ExpectGet runs fwd get, which must fetch exactly the content.
func (d *Daemon) ExpectGet(name string, content []byte, flags ...string) (stats client.FetchStats) {
	d.t.Helper()
	got, summary, err := Try(d.Command("fwd", append([]string{"get", name, "--json"}, flags...)...))
	if err != nil || !bytes.Equal([]byte(got), content) {
		d.t.Fatalf("fwd get %s wrote %d bytes that are not the %d expected: %v\n%s", name, len(got), len(content), err, summary)
	}
	check(d.t, json.Unmarshal([]byte(summary), &stats))
	return stats
}
