package client

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/internal/base/sockpath"
)

func TestTransports(t *testing.T) {
	for transport, want := range map[string]string{
		"/run/a.sock": "unix /run/a.sock", "a.sock": "unix a.sock", "unix:///run/a.sock": "unix /run/a.sock",
		"tcp://host": "tcp host:6363", "tcp4://127.0.0.1:1/": "tcp4 127.0.0.1:1", "tcp6://[::1]": "tcp6 [::1]:6363",
		"udp://host": " ", "unix://": " ",
	} {
		if network, address, err := parseTransport(transport); network+" "+address != want || (err != nil) != (want == " ") {
			t.Errorf("%s: got %s %s, %v", transport, network, address, err)
		}
	}
}

func TestTransportPrecedence(t *testing.T) {
	dir := t.TempDir()
	paths := []string{filepath.Join(dir, "user"), filepath.Join(dir, "system")}
	expect := func(want string) {
		t.Helper()
		if got, _, err := findTransport(paths); got != want || err != nil {
			t.Errorf("got %q, %v, want %q", got, err, want)
		}
	}
	t.Setenv("NDN_CLIENT_TRANSPORT", "")
	expect(DefaultTransport)
	_ = os.WriteFile(paths[1], []byte("\ufeff; comment\r\npib=x\r\n transport = tcp://system \r\n"), 0o600)
	expect("tcp://system")
	_ = os.WriteFile(paths[0], []byte("; caf\xe9\ntransport=tcp://latin"), 0o600)
	expect("tcp://latin")
	_ = os.WriteFile(paths[0], []byte("\xff\xfe"+strings.Join(strings.Split("transport=tcp://wide\r\n", ""), "\x00")+"\x00"), 0o600)
	expect("tcp://wide")
	_ = os.WriteFile(paths[0], []byte(";transport=tcp://user\n[section]\ntransport=tcp://other"), 0o600)
	expect(DefaultTransport)
	_ = os.WriteFile(paths[0], []byte("\ntransport tcp://user"), 0o600)
	if _, _, err := findTransport(paths); err == nil || !strings.Contains(err.Error(), "user: line 2") {
		t.Errorf("got %v", err)
	}
	t.Setenv("NDN_CLIENT_TRANSPORT", "tcp://variable")
	expect("tcp://variable")
}

// Permissions do not stop root, so a link to itself and a directory stand in for them.
func TestUnreadableClientConfIsSkipped(t *testing.T) {
	t.Setenv("NDN_CLIENT_TRANSPORT", "")
	unreadable := t.TempDir()
	unreachable, system := filepath.Join(unreadable, "loop"), filepath.Join(unreadable, "system")
	if err := errors.Join(os.Symlink(unreachable, unreachable), os.WriteFile(system, []byte("transport=tcp://system"), 0o600)); err != nil {
		t.Fatal(err)
	}
	for user, want := range map[string]string{unreachable: "tcp://system", unreadable: "unix://" + sockpath.Find()} {
		if got, _, err := findTransport([]string{user, system}); got != want || err != nil {
			t.Errorf("%s: got %q, %v, want %q", user, got, err, want)
		}
	}
}

func TestDial(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "none.sock")
	t.Setenv("NDN_CLIENT_TRANSPORT", "unix://"+missing)
	if _, err := Dial(t.Context(), ""); err == nil || !strings.Contains(err.Error(), missing+" (from NDN_CLIENT_TRANSPORT)") {
		t.Errorf("got %v", err)
	}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	must(Dial(t.Context(), "tcp://"+listener.Addr().String())).Close()
}

func FuzzClientConf(f *testing.F) {
	f.Add("; comment\ntransport=unix:///a\n[x]\n")
	f.Add("transport=tcp6://[::1]:1\r")
	f.Fuzz(func(t *testing.T, text string) {
		transport, err := configuredTransport(text)
		if err != nil || transport == "" {
			return
		}
		if _, address, err := parseTransport(transport); strings.ContainsAny(transport, "\r\n") || err == nil && address == "" {
			t.Errorf("%q gives %q", text, transport)
		}
	})
}
