package host

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/test/rig"
)

// asNFD returns a link to the binary under NFD's name.
func asNFD(t testing.TB) string {
	path := filepath.Join(rig.TempDir(t), "nfd")
	check(t, os.Symlink(rig.Binary(t), path))
	return path
}

func withSocket(conf, socket string) []byte {
	return []byte(strings.ReplaceAll(conf, "/run/nfd/nfd.sock", socket))
}

// startAsNFD starts the binary as Mini-NDN does, and returns how to run fwd's commands against it.
func startAsNFD(t *testing.T, host *rig.Host, conf string) (*rig.Process, func(args ...string) *exec.Cmd) {
	socket := filepath.Join(rig.TempDir(t), "a.sock")
	p := rig.Spawn(t, host.Command(asNFD(t), "--config", rig.WriteFile(t, "nfd.conf", withSocket(conf, socket))))
	c, err := p.Connect(t.Context(), socket)
	check(t, err)
	c.Close()
	return p, func(args ...string) *exec.Cmd {
		return exec.Command(rig.Binary(t), append(args, "--socket", socket)...)
	}
}

func TestAnNFDConfIsObeyed(t *testing.T) {
	t.Parallel()
	here, _ := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
	// Mini-NDN's trip through JSON keeps only the last of two subnets.
	conf := strings.Replace(readCheckout(t, "internal/config/nfdconf/testdata/nfd.conf"), "subnet 127.0.0.0/8", "", 1)
	p, fwd := startAsNFD(t, here.Host, conf)
	rig.Contains(t, rig.Run(t, fwd("face", "channels")), "tcp4://0.0.0.0:6363", "udp6://[::]:6364", "ws://0.0.0.0:9696", "dev://eth0")
	rig.Contains(t, rig.Run(t, fwd("face", "list")), "udp4://224.0.23.171:5000", "ether://[01:00:5e:00:17:ab]")
	rig.Contains(t, rig.Run(t, fwd("strategy", "list")), "asf")
	rig.Run(t, rig.Unprivileged(t, fwd("strategy", "set", "/granted", "access")))
	rig.Contains(t, rig.Fail(t, rig.Unprivileged(t, fwd("cs", "config", "--admit", "off"))), "403")

	var conn net.Conn
	check(t, here.Host.Do(func() (err error) {
		conn, err = net.Dial("tcp", "127.0.0.1:6363")
		return err
	}))
	defer conn.Close()
	rig.Eventually(t, "loopback TCP has a face that is not local", func() bool {
		return strings.Contains(rig.Run(t, fwd("face", "list", "--scheme", "tcp4", "--json")), `"non-local"`)
	})
	check(t, p.Stop())
	if count := strings.Count(p.Output(), "log.Forwarder"); count != 1 {
		t.Errorf("an ignored setting is named %d times", count)
	}
}

func TestListenNoGivesAStrangerNoFace(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{Config: "face_system { unix { } udp { listen no } }"})
	stranger := rig.Start(t, rig.Options{})
	stranger.Link("/d", "udp://"+d.Address)
	stranger.Spawn("fwd", "ping", "-c", "1", "/d")
	rig.Eventually(t, "its packet is dropped", func() bool { return d.Metrics().Sum("fwd_drops_total", `reason="face_limit"`) > 0 })
	d.Link("/stranger", "udp://"+stranger.Address)
	stranger.Put("/stranger/file", []byte("ours to ask"))
	d.ExpectGet("/stranger/file", []byte("ours to ask"))
}

func TestConvertWritesTheSameConfiguration(t *testing.T) {
	t.Parallel()
	conf := inCheckout("internal/config/nfdconf/testdata/nfd.conf")
	converted, notes, err := rig.Try(exec.Command(rig.Binary(t), "config", "convert", conf))
	check(t, err)
	rig.Contains(t, notes, "nfd.conf:8: log.Forwarder is ignored")
	yaml := rig.WriteFile(t, "fwd.yaml", []byte(converted))
	before, errBefore := config.Load(conf)
	after, errAfter := config.Load(yaml)
	check(t, errors.Join(errBefore, errAfter))
	if len(before.Changes(after)) > 0 {
		t.Errorf("converting changed %v", before.Changes(after))
	}
	rig.Contains(t, rig.Fail(t, exec.Command(rig.Binary(t), "config", "convert", yaml)), "not in NFD's format")
	refused := rig.WriteFile(t, "nfd.conf", []byte("general { user no-such-user }"))
	rig.Contains(t, rig.Fail(t, exec.Command(asNFD(t), "-c", refused, "--metrics", "off")), `nfd.conf:1: user: there is no user "no-such-user"`)
}

// stockSample returns the sample file of an NFD that is on PATH.
func stockSample(t testing.TB) string {
	rig.NeedPeers(t, "nfdc")
	nfdc, _ := exec.LookPath("nfdc")
	for _, path := range []string{filepath.Join(nfdc, "../../etc/ndn/nfd.conf.sample"), "/etc/ndn/nfd.conf.sample"} {
		if text, err := os.ReadFile(path); err == nil {
			return string(text)
		}
	}
	t.Skip("this test runs when NFD's nfd.conf.sample is installed")
	return ""
}

func TestNFDsOwnSample(t *testing.T) {
	t.Parallel()
	sample := stockSample(t)
	_, fwd := startAsNFD(t, rig.NewHost(t), sample)
	rig.Run(t, rig.Unprivileged(t, fwd("face", "create", "udp://127.0.0.1:7000")))

	// A hub: the commented rules, and no propagation.
	rules := regexp.MustCompile(`(?s)  ; localhop_security\n  ; \{.*?\n  ; \}`).FindString(sample)
	anchor := filepath.Join(rig.TempDir(t), "anchor.cert")
	d := &rig.Daemon{Dir: filepath.Dir(anchor)}
	check(t, os.WriteFile(anchor, []byte(rig.Run(t, d.Command("ndnsec", "key-gen", "/site"))), 0o644))
	hub := "rib {" + strings.Replace(strings.ReplaceAll("\n"+rules, "\n  ;", "\n"), "keys/default.ndncert", anchor, 1) + "\n}"
	rig.Contains(t, rig.Run(t, exec.Command(rig.Binary(t), "config", "convert", rig.WriteFile(t, "nfd.conf", []byte(hub)))), anchor, "key_regex")
}

// BenchmarkStartAsNFD measures the time from exec to the first answered request, on a host with one link.
func BenchmarkStartAsNFD(b *testing.B) {
	here, _ := rig.Connect(rig.NewHost(b), rig.NewHost(b), 1)
	conf, err := os.ReadFile(inCheckout("internal/config/nfdconf/testdata/nfd.conf"))
	check(b, err)
	socket := filepath.Join(rig.TempDir(b), "a.sock")
	program, file := asNFD(b), rig.WriteFile(b, "nfd.conf", withSocket(string(conf), socket))
	var times []time.Duration
	for b.Loop() {
		start := time.Now()
		p := rig.Spawn(b, here.Host.Command(program, "--config", file))
		c, err := p.Connect(b.Context(), socket)
		times = append(times, time.Since(start))
		check(b, err)
		check(b, errors.Join(c.Close(), p.Stop()))
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(times[len(times)-1].Seconds()*1000, "worst-ms")
}
