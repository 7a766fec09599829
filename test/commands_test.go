package test

import (
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// againstBoth runs a test of fwd's tools against fwd and against NFD, which shows
// that the two behave alike.
func againstBoth(t *testing.T, test func(t *testing.T, d *rig.Daemon)) {
	t.Parallel()
	t.Run("fwd", func(t *testing.T) { test(t, rig.Start(t, rig.Options{})) })
	t.Run("nfd", func(t *testing.T) {
		rig.NeedPeers(t, "nfd")
		test(t, rig.StartNFD(t, rig.NewHost(t)))
	})
}

// squeezed undoes the alignment of columns.
func squeezed(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestStatusCommand(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		rig.Contains(t, squeezed(d.Fwd("status")), "version", "uptime", "of 65536 packets")
		status := rig.JSON[client.GeneralStatus](d, "status")
		if status.Version == "" || status.CurrentTime.Before(status.StartTime) || time.Since(status.StartTime) > time.Hour {
			t.Errorf("got %+v", status)
		}
		rig.Contains(t, d.Fwd("status", "--watch", "-i", "10ms", "-c", "2"), "INT IN/s", "bit/s")

		d.Spawn("fwd", "ping", "/nowhere", "-i", "1ms", "-q", "-c", "60000")
		rig.Eventually(t, "the rates show the Nacks", func() bool {
			return rig.JSON[map[string]any](d, "status", "-i", "50ms", "-c", "1")["out_nacks_per_second"].(float64) > 0
		})
	})
}

func TestFaceCommands(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		address := rig.FreeAddress(t)
		uri, canonical := "udp://"+address, "udp4://"+address
		rig.Contains(t, d.Fwd("face", "channels"), "udp4://", "tcp4://", "unix://"+d.Socket)
		events := d.Spawn("fwd", "face", "events")
		rig.Eventually(t, "events are watched", func() bool { d.Dial().Close(); return strings.Contains(events.Output(), "face") })

		rig.Contains(t, d.Fwd("face", "create", uri, "--mtu", "1200"), "created face", canonical, "persistent", "mtu 1200")
		rig.Contains(t, d.Fwd("face", "create", strings.Replace(uri, "127.0.0.1", "localhost", 1), "--persistency", "permanent"), "kept face", "permanent")
		id := fmt.Sprint(d.Face(uri).ID)
		events.Expect("created   face " + id + " to " + canonical)
		d.Fwd("face", "update", id, "--mtu", "900", "--congestion-marking", "off", "--congestion-threshold", "5000", "--congestion-interval", "20ms")
		f := d.Face(id)
		if *f.MTU != 900 || f.Flags != 0 || *f.CongestionThreshold != 5000 || *f.CongestionInterval != 20*time.Millisecond || f.Persistency != client.Permanent {
			t.Errorf("got %s", d.Fwd("face", "show", id))
		}
		rig.Contains(t, squeezed(d.Fwd("face")), id+" "+canonical, "unix://"+d.Socket)
		rig.Contains(t, squeezed(d.Fwd("face", "show", id)), "non-local, point-to-point, permanent", "mtu 900")
		if faces := rig.JSON[[]client.FaceStatus](d, "face", "list", "--scheme", "udp4"); len(faces) != 1 {
			t.Errorf("got %+v", faces)
		}

		rig.Contains(t, d.FwdFails("face", "update", id, "--mtu", "1"), "409")
		rig.Contains(t, d.FwdFails("face", "create", "tcp://"+address), "cannot create a face to tcp4://"+address, "504")
		rig.Contains(t, d.Fwd("face", "destroy", uri), "destroyed face "+id)
		events.Expect("destroyed face " + id + " ")
		rig.Contains(t, d.FwdFails("face", "destroy", id), "there is no face "+id)
		if err := events.Stop(); err != nil {
			t.Error(err)
		}
	})
}

func TestRouteCommands(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		near, far := "udp4://"+rig.FreeAddress(t), "udp4://"+rig.FreeAddress(t)
		rig.Contains(t, d.Fwd("route", "add", "/a", near, "--cost", "5"), "added /a", near, "origin static, cost 5, expires never")
		d.Fwd("route", "add", "/a/b", far, "--cost", "7", "--origin", "nlsr", "--expires", "1h")
		d.Fwd("route", "add", "/a/c", far, "--capture", "--no-inherit")
		nearID, farID := d.Face(near).ID, d.Face(far).ID
		rig.Contains(t, squeezed(d.Fwd("route")), fmt.Sprintf("/a %d %s static 5 child-inherit never", nearID, near),
			fmt.Sprintf("/a/b %d %s nlsr 7 child-inherit", farID, far), fmt.Sprintf("/a/c %d %s static 0 capture never", farID, far))
		for flags, want := range map[string]int{"/a": 3, "/a/b": 1, "/x": 0, "--face " + far: 2, "--origin nlsr": 1} {
			if rows := rig.JSON[[]any](d, append([]string{"route", "list"}, strings.Fields(flags)...)...); len(rows) != want || rows == nil {
				t.Errorf("route list %s: got %v", flags, rows)
			}
		}
		for prefix, want := range map[string]int{"/a/b": 2, "/a/c": 1} {
			if fib := rig.JSON[[]client.FIBEntry](d, "route", "fib", prefix); len(fib) != 1 || len(fib[0].NextHops) != want {
				t.Errorf("the FIB at %s is %v", prefix, fib)
			}
		}
		rig.Contains(t, squeezed(d.Fwd("route", "fib")), fmt.Sprintf("/a/b %d %s 5", nearID, near))

		rig.Contains(t, d.FwdFails("route", "remove", "/a/b"), "no such route", "--origin")
		rig.Contains(t, d.FwdFails("route", "add", "/a", "99999"), "there is no face 99999")
		d.Fwd("route", "remove", "/a/b", far, "--origin", "nlsr")
		d.Fwd("route", "remove", "/a")
		d.Fwd("face", "destroy", far)
		d.Fwd("route", "add", "/brief", near, "--expires", "50ms")
		rig.Eventually(t, "the routes have gone", func() bool {
			return len(rig.JSON[[]any](d, "route", "list", "/a")) == 0 && !d.HasRoute("/brief")
		})
	})
}

func TestLongDatasets(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		const routes = 150
		for i := range routes {
			name := client.MustName(fmt.Sprintf("/many/%s/%d", strings.Repeat("x", 200), i))
			if _, err := d.Client.Command(t.Context(), "rib/register", client.Parameters{Name: name}); err != nil {
				t.Fatal(err)
			}
		}
		rig.Eventually(t, "every route is listed", func() bool { return len(rig.JSON[[]any](d, "route", "list", "/many")) == routes })
	})
}

func TestRouteLookup(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	wide, narrow := "udp4://"+rig.FreeAddress(t), "udp4://"+rig.FreeAddress(t)
	rig.Contains(t, squeezed(d.Fwd("route", "lookup", "/")), "next hop none")
	d.Fwd("route", "add", "/a", wide)
	d.Fwd("route", "add", "/a/b", narrow, "--capture", "--cost", "3")
	d.Fwd("strategy", "set", "/a", "multicast")
	lookup := rig.JSON[client.Lookup](d, "route", "lookup", "/a/b/seg=1")
	if len(lookup.NextHops) != 1 || lookup.NextHops[0].URI != narrow || len(lookup.Routes) != 2 || !lookup.Routes[0].Used || lookup.Routes[1].Used {
		t.Errorf("got %+v", lookup)
	}
	rig.Contains(t, squeezed(d.Fwd("route", "lookup", "/a/b/c")), "multicast", "chosen at /a ", narrow+", cost 3", wide+" static 0 no: ", "capture")
}

func TestStrategyCommands(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		rig.Contains(t, d.Fwd("strategy", "set", "/a", "multicast"), "/a uses multicast/v=")
		d.Fwd("strategy", "set", "/b", "/localhost/nfd/strategy/best-route")
		rig.Contains(t, squeezed(d.Fwd("strategy")), "/ best-route", "/a multicast", "/b best-route")
		before := len(rig.JSON[[]client.StrategyChoice](d, "strategy", "list"))
		d.Fwd("strategy", "unset", "/a")
		if after := rig.JSON[[]client.StrategyChoice](d, "strategy"); len(after) != before-1 {
			t.Errorf("got %v", after)
		}
		rig.Contains(t, d.FwdFails("strategy", "set", "/a", "fastest"), "fastest", "404")
		rig.Contains(t, d.FwdFails("strategy", "unset", "/"), "must have a strategy")
	})
}

func TestCSCommands(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		content := rig.Content(60_000)
		producer := d.Put("/f/v=1", content, "--size", "100")
		d.ExpectGet("/f/v=1", content)
		if err := producer.Stop(); err != nil {
			t.Error(err)
		}
		d.ExpectGet("/f/v=1", content)
		if info := rig.JSON[client.CSInfo](d, "cs"); info.Hits < 600 || info.Entries < 600 {
			t.Errorf("got %+v", info)
		}
		rig.Contains(t, squeezed(d.Fwd("cs", "config", "--serve", "off", "--capacity", "5000")), "capacity 5000", "flags admit hits")
		rig.Contains(t, d.FwdFails("get", "/f/v=1"), "NoRoute")
		d.Fwd("cs", "config", "--serve", "on")
		rig.Contains(t, d.Fwd("cs", "erase", "/other"), "erased 0 ")
		rig.Contains(t, d.Fwd("cs", "erase", "/f", "--count", "300"), "erased 300 ")
		rig.Contains(t, d.Fwd("cs", "erase", "/f"), "erased 300 ")
	})
}

func TestPingCommands(t *testing.T) {
	againstBoth(t, func(t *testing.T, d *rig.Daemon) {
		rig.Contains(t, d.FwdFails("ping", "/host", "-c", "1"), "/host did not answer", "NoRoute", "fwd route lookup")
		server := d.Spawn("fwd", "pingserver", "/host", "--satisfy", "5", "--size", "1000")
		server.Expect("answering")
		rig.Contains(t, d.Fwd("ping", "/host", "-c", "2", "-i", "5", "-n", "7", "-p", "me"), "content from /host: seq=8", "2 sent, 2 received", "rtt min")
		if summary := rig.JSON[map[string]any](d, "ping", "/host", "-c", "3", "-i", "1ms"); summary["received"] != 3.0 {
			t.Errorf("got %v", summary)
		}
		if err := server.Wait(); err != nil {
			t.Error(err)
		}
		rig.Contains(t, server.Output(), "/host/ping/me/7", "5 pings answered")

		d.Fwd("route", "add", "/silent", "udp://"+silentPeer(t, d))
		rig.Contains(t, d.FwdFails("ping", "/silent", "-c", "1", "-o", "20ms"), "no answer")
	})
}

// silentPeer returns a UDP address that takes packets and answers none.
func silentPeer(t *testing.T, d *rig.Daemon) (address string) {
	err := d.Host.Do(func() error {
		conn, err := net.ListenPacket("udp4", "127.0.0.1:0")
		if err == nil {
			address = conn.LocalAddr().String()
			t.Cleanup(func() { conn.Close() })
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return address
}

func TestMistakesAreExplained(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	for command, want := range map[string]string{
		"stats":                                   "status",
		"face craete":                             "it has channels, create",
		"route add /a":                            "missing FACE",
		"status now":                              `unexpected argument "now"`,
		"status --wach":                           "fwd status --help",
		"status --socket " + d.Dir + "/none":      "start one with 'fwd run'",
		"status --socket udp://127.0.0.1":         "unix:///PATH",
		"get /a//b":                               "three periods",
		"get /a -o " + d.Dir + "/none/file":       "cannot write",
		"put /a " + d.Dir:                         "is a directory",
		"put /a " + d.Dir + "/none":               "no such file",
		"put /a /dev/null --size 9000":            "do not fit",
		"pingserver /a --size 9000":               "does not fit",
		"ping /a -i 0":                            "at least 1ms",
		"face create 127.0.0.1":                   "udp://",
		"face create udp://127.0.0.1:70000":       "65535",
		"face create udp6://127.0.0.1":            "not an IPv6 address",
		"face create ether://[02:0:0:0:0:1]":      "MAC",
		"face create ether://[02:00:00:00:00:01]": "--local",
		"face update 1 --reliability yes":         "on or off",
		"route add /a 1 --origin me":              "static",
		"route add /a 1 --cost -1":                "whole number",
		"demo none":                               "transfer",
	} {
		if got := d.FwdFails(strings.Fields(command)...); !strings.Contains(got, want) {
			t.Errorf("fwd %s says %q, which lacks %q", command, got, want)
		}
	}
}

func TestVersionAndCompletion(t *testing.T) {
	t.Parallel()
	run := func(args ...string) string { return rig.Run(t, exec.Command(rig.Binary(t), args...)) }
	var about map[string]string
	if err := json.Unmarshal([]byte(run("version", "--json")), &about); err != nil || about["version"] == "" {
		t.Errorf("got %v, %v", about, err)
	}
	rig.Contains(t, run("version"), "fwd "+about["version"])
	rig.Contains(t, run("completion", "bash"), "__start_fwd")
	rig.Contains(t, run("__complete", "face", "create", "--persistency", ""), "permanent")
}
