package test

import (
	"context"
	"errors"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/coder/websocket"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func TestNetworkClientsCannotManage(t *testing.T) {
	t.Parallel()
	webAddress := rig.FreeAddress(t)
	d := rig.Start(t, rig.Options{Config: "faces: {websocket: {listen: '" + webAddress + "'}}"})
	victim, _ := strconv.ParseUint(d.Link("/a", "udp://"+rig.FreeAddress(t)), 10, 64)
	state := func() string { return d.Fwd("route") + d.Fwd("strategy") }
	before, name := state(), client.MustName("/a")
	commands := map[string]client.Parameters{
		"faces/create":        {URI: "udp4://" + rig.FreeAddress(t)},
		"faces/destroy":       {FaceID: &victim},
		"strategy-choice/set": {Name: name, Strategy: client.MustName("/localhost/nfd/strategy/multicast")},
		"rib/register":        {Name: name, FaceID: &victim},
		"rib/unregister":      {Name: name, FaceID: &victim, Origin: new(client.Origin(255))},
	}
	tcp, errTCP := net.Dial("tcp", d.Address)
	udp, errUDP := net.Dial("udp", d.Address)
	web, _, errWeb := websocket.Dial(t.Context(), "ws://"+webAddress, nil)
	if err := errors.Join(errTCP, errUDP, errWeb); err != nil {
		t.Fatal(err)
	}
	local, remote := []*client.Client{client.New(tcp), client.New(websocket.NetConn(t.Context(), web, websocket.MessageBinary))}, client.New(udp)
	defer remote.Close()
	for _, c := range local {
		for path, parameters := range commands {
			_, err := c.Command(t.Context(), path, parameters)
			if refusal, ok := errors.AsType[*client.CommandError](err); !ok || refusal.Code != 403 {
				t.Errorf("%s: %v", path, err)
			}
		}
		c.Close()
	}
	for path, parameters := range commands {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		if _, err := remote.Command(ctx, path, parameters); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s over UDP was answered: %v", path, err)
		}
		cancel()
	}
	rig.Eventually(t, "each remote command is a counted drop", func() bool {
		return d.Metrics().Sum("fwd_drops_total", `reason="scope"`) == float64(len(commands))
	})
	if after, faces := state(), d.Faces(client.FaceQueryFilter{Scheme: "udp4"}); after != before || len(faces) != 2 {
		t.Errorf("there are %d UDP faces, want the victim and the sender; and\n%s\nbecame\n%s", len(faces), before, after)
	}
}

func TestNamesPutNoControlCharacterInATerminalOrALog(t *testing.T) {
	t.Parallel()
	const escapes = "\x1b[2J\a\r\u009b"
	d := rig.Start(t, rig.Options{Args: []string{"--log-level", "debug", "--router", "/r", "--trust-any"}})
	hostile := client.MustName("/x").Append(client.Generic(escapes))
	if _, err := d.Dial().Serve(t.Context(), hostile, func(*client.Request) {}); err != nil {
		t.Fatal(err)
	}
	if _, err := d.Dial().NewPublisher(t.Context(), client.MustName("/icm/sim").Join(hostile), client.PublisherOptions{}); err != nil {
		t.Fatal(err)
	}
	d.Fwd("strategy", "set", hostile.String(), "multicast")
	outputs := []string{d.Fwd("route"), d.Fwd("route", "fib"), d.Fwd("route", "lookup", hostile.String()), d.Fwd("strategy"), d.Fwd("group")}
	for _, output := range outputs {
		rig.Contains(t, output, "%1B%5B2J")
	}
	outputs = append(outputs, d.FwdFails("strategy", "set", "/", "best-route/"+escapes+"~1"), d.FwdFails("face", "create", "udp://"+escapes), d.Output())
	for _, output := range outputs {
		if strings.ContainsFunc(output, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }) {
			t.Errorf("there is a control character in %q", output)
		}
	}
}
