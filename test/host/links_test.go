package host

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ndnfwd/internal/cli/dump"
	"ndnfwd/test/rig"
)

// lose drops every tenth UDP datagram that comes to a host.
func lose(t *testing.T, h *rig.Host) {
	rig.NeedTools(t, "nft")
	rig.Run(t, h.Command("nft", "add table inet lossy; add chain inet lossy in { type filter hook input priority 0; };"+
		"add rule inet lossy in udp dport 6363 numgen inc mod 10 == 0 drop"))
}

func TestLinkReliability(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(testing.TB, *rig.Host) *rig.Daemon{
		"fwd": func(t testing.TB, h *rig.Host) *rig.Daemon { return rig.Start(t, rig.Options{Host: h}) },
		"NFD": rig.StartNFD,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hereEnd, thereEnd := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
			here, there := rig.Start(t, rig.Options{Host: hereEnd.Host}), start(t, thereEnd.Host)
			here.Link("/there", "udp://"+thereEnd.IPv4, "--reliability", "on", "--mtu", "1400")
			there.Link("/here", "udp://"+hereEnd.IPv4, "--reliability", "on", "--mtu", "1400")
			lose(t, here.Host)
			lose(t, there.Host)
			for _, way := range []struct {
				from, to *rig.Daemon
				prefix   string
			}{{here, there, "/there"}, {there, here, "/here"}} {
				// A reply takes three frames, and nothing but the link sends anything twice.
				way.to.Spawn("fwd", "pingserver", way.prefix, "--size", "3000")
				way.to.AwaitRoute(way.prefix + "/ping")
				out, _, _ := rig.Try(way.from.Command("fwd", "ping", "-c", "60", "-i", "10", way.prefix))
				if !slices.ContainsFunc([]string{"58", "59", "60"}, func(n string) bool { return strings.Contains(out, "60 sent, "+n+" received") }) {
					t.Errorf("without reliability a third would be lost, but with it:\n%s", out)
				}
			}
			if resent := here.Metrics().Sum("fwd_link_retransmissions_total"); resent == 0 {
				t.Error("no retransmission was counted")
			}
		})
	}
}

func TestASlowLinkIsMarked(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "tc")
	for _, scheme := range []string{"udp", "tcp", "ether"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			near, far := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
			consumer, producer := rig.Start(t, rig.Options{Host: near.Host}), rig.Start(t, rig.Options{Host: far.Host})
			rig.Run(t, far.Host.Command("tc", "qdisc", "add", "dev", far.Name, "root", "tbf", "rate", "8mbit", "burst", "16k", "limit", "8m"))
			if scheme == "ether" {
				consumer.Link("/file", far.Ether(), "--local", near.Name)
			} else {
				consumer.Link("/file", scheme+"://"+far.IPv4)
			}
			content := rig.Content(2_000_000)
			producer.Put("/file", content)
			if stats := consumer.ExpectGet("/file", content); stats.CongestionMarks == 0 || producer.Metrics().Sum("fwd_congestion_marks_total") == 0 {
				t.Errorf("the consumer saw no mark of the producer's forwarder: %+v", stats)
			}
		})
	}
}

func TestDump(t *testing.T) {
	t.Parallel()
	near, far := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
	consumer, producer := rig.Start(t, rig.Options{Host: near.Host}), rig.Start(t, rig.Options{Host: far.Host})
	consumer.Link("/keep/udp4", "udp://"+far.IPv4)
	consumer.Link("/keep/udp6", "udp://["+far.IPv6+"]")
	consumer.Link("/keep/tcp", "tcp://"+far.IPv4)
	consumer.Link("/keep/ether", far.Ether(), "--local", near.Name)
	consumer.Link("/skip", "udp://"+far.IPv4)
	saved := filepath.Join(consumer.Dir, "trace.pcapng")
	live := consumer.Spawn("fwd", "dump", "-i", near.Name, "-w", saved, "-c", "8", "/keep")
	live.Expect("capturing on eth0")
	for _, prefix := range []string{"/skip", "/keep/udp4", "/keep/udp6", "/keep/tcp", "/keep/ether"} {
		producer.Spawn("fwd", "pingserver", prefix, "--size", "8000")
		producer.AwaitRoute(prefix + "/ping")
		consumer.Fwd("ping", "-c", "1", prefix)
	}
	if err := live.Wait(); err != nil || strings.Contains(live.Output(), "/skip") {
		t.Fatalf("%v:\n%s", err, live.Output())
	}
	rig.Contains(t, live.Output(), "eth0 udp 10.0.1.1:6363 > 10.0.1.2:6363 INTEREST /keep/udp4/ping/", "DATA /keep/ether/ping/", "fragments=6")

	var got []string
	for line := range bytes.Lines([]byte(consumer.Fwd("dump", "-r", saved, "--json"))) {
		var r dump.Record
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		} else if r.Kind != dump.Fragment {
			got = append(got, string(r.Kind)+" "+r.Name.At(1).String())
		}
	}
	if want := "interest udp4,data udp4,interest udp6,data udp6,interest tcp,data tcp,interest ether,data ether"; strings.Join(got, ",") != want {
		t.Errorf("the saved file holds %q", got)
	}
	rig.Contains(t, consumer.FwdFails("dump", "-r", rig.WriteFile(t, "notes.txt", []byte("no capture"))), "not a pcap or pcapng file")
	rig.Contains(t, consumer.FwdFails("dump", "-r", saved, "-w", saved), "is the file being read")
	rig.Contains(t, consumer.FwdFails("dump", "-i", "eth9"), `there is no interface "eth9"`)
	rig.Contains(t, rig.Fail(t, rig.Unprivileged(t, exec.Command(rig.Binary(t), "dump", "-i", "lo"))), "run as root")
}
