package client_test

import (
	"context"
	"flag"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ndnfwd/internal/lab/launch"
	"ndnfwd/test/rig"
)

// TestMain gives the examples a daemon of their own, on loopback.
func TestMain(m *testing.M) {
	flag.Parse()
	if flag.Lookup("test.fuzz").Value.String() != "" {
		_ = flag.Set("test.skip", "^Example")
		m.Run()
	} else if err := runWithDaemon(m); err != nil {
		log.Fatal(err)
	}
}

func runWithDaemon(m *testing.M) error {
	program, err := rig.Build()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "fwd")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	socket := filepath.Join(dir, "nfd.sock")
	daemon, err := launch.Start(exec.Command(program, "run", "--socket", socket, "--listen", "127.0.0.1:0", "--metrics", "off"))
	if err != nil {
		return err
	}
	defer daemon.Kill()
	c, err := daemon.Connect(context.Background(), socket)
	if err != nil {
		return err
	}
	c.Close()
	os.Setenv("NDN_CLIENT_TRANSPORT", "unix://"+socket)
	m.Run()
	return nil
}
