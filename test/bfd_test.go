package test

import (
	"context"
	"flag"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

var soakPeriod = flag.Duration("soak", 10*time.Minute, "how long BenchmarkBFDOnABusyMachine runs")

// watchedLink is two daemons with BFD on an Ethernet and a UDP face, through a bridge that can lose all frames.
type watchedLink struct {
	t      testing.TB
	a, b   *rig.Daemon
	ether  string
	middle *rig.Host
	port   rig.Interface
}

func startWatchedLink(t testing.TB) *watchedLink {
	hostA, hostB := rig.NewHost(t), rig.NewHost(t)
	l := &watchedLink{t: t, middle: rig.NewHost(t)}
	endA, portA := rig.Connect(hostA, l.middle, 1)
	endB, portB := rig.Connect(hostB, l.middle, 2)
	l.ether, l.port = endB.Ether(), portA
	l.must(l.middle.Netlink.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "bridge", Flags: 1}}))
	l.must(l.middle.Netlink.LinkSetMaster(portB.Link(), l.bridge()))
	l.must(l.middle.Netlink.LinkSetMaster(portA.Link(), l.bridge()))
	address, _ := netlink.ParseAddr("10.0.1.3/24")
	l.must(hostB.Netlink.AddrAdd(endB.Link(), address))

	l.a = rig.Start(t, rig.Options{Host: hostA, Config: "bfd: {mode: on}"})
	l.b = rig.Start(t, rig.Options{Host: hostB})
	l.a.Link("/b", l.ether, "--local", endA.Name)
	l.a.Link("/udp", "udp://10.0.1.3")
	l.await("up", l.a, l.b)
	return l
}

func (l *watchedLink) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *watchedLink) bridge() netlink.Link {
	bridge, err := l.middle.Netlink.LinkByName("bridge")
	l.must(err)
	return bridge
}

func (l *watchedLink) cut()  { l.must(l.middle.Netlink.LinkSetNoMaster(l.port.Link())) }
func (l *watchedLink) mend() { l.must(l.middle.Netlink.LinkSetMaster(l.port.Link(), l.bridge())) }

func (l *watchedLink) sessions(d *rig.Daemon, state string) int {
	links, err := d.Client.Links(l.t.Context())
	l.must(err)
	return len(slices.DeleteFunc(links, func(link client.LinkStatus) bool { return link.BFD == nil || link.BFD.State != state }))
}

func (l *watchedLink) await(state string, daemons ...*rig.Daemon) {
	l.t.Helper()
	for _, d := range daemons {
		rig.Eventually(l.t, "both sessions are "+state, func() bool { return l.sessions(d, state) == 2 })
	}
}

func TestASilentLinkGoesDownAndComesBack(t *testing.T) {
	t.Parallel()
	l := startWatchedLink(t)
	rig.Contains(t, l.a.Fwd("face", "show", l.ether), "interval 5ms")
	l.cut()
	l.await("down", l.a, l.b)
	rig.Contains(t, l.a.Fwd("face", "list"), "silent")
	rig.Contains(t, l.a.Fwd("face", "show", l.ether, "--json"), `"state": "silent"`, `"state": "down"`)
	rig.Contains(t, l.a.FwdFails("get", "/b/file"), "NoRoute")
	if m := l.a.Metrics(); m.Sum("fwd_bfd_sessions", `state="down"`) != 2 || m.Sum("fwd_bfd_failures_total") < 2 {
		t.Errorf("the metrics do not show two failed links: %v", m)
	}
	l.mend()
	l.await("up", l.a, l.b)
	l.b.Put("/b/file", rig.Content(100))
	l.a.ExpectGet("/b/file", rig.Content(100))
}

func TestADaemonThatWasStoppedRecoversItsLinks(t *testing.T) {
	t.Parallel()
	l := startWatchedLink(t)
	l.must(l.a.Cmd.Process.Signal(syscall.SIGSTOP))
	l.await("down", l.b)
	l.must(l.a.Cmd.Process.Signal(syscall.SIGCONT))
	l.await("up", l.b, l.a)
}

func TestNFDIsNotTakenForDead(t *testing.T) {
	t.Parallel()
	hostA, hostB := rig.NewHost(t), rig.NewHost(t)
	_, endB := rig.Connect(hostA, hostB, 1)
	nfd, a := rig.StartNFD(t, hostB), rig.Start(t, rig.Options{Host: hostA, Config: "bfd: {mode: on}"})
	id := a.Link("/b", "udp://"+endB.IPv4)
	const tenProbes = 10 * 23 // which take ten times the timeout
	rig.Eventually(t, "NFD has ignored ten probes", func() bool { return a.Face(id).OutBytes >= tenProbes })
	rig.Contains(t, a.Fwd("face", "show", id), "probing")
	nfd.Put("/b/file", rig.Content(100))
	a.ExpectGet("/b/file", rig.Content(100))
}

// BenchmarkBFDOnABusyMachine keeps every processor busy, and fails on any false failure at the default timers.
func BenchmarkBFDOnABusyMachine(b *testing.B) {
	l := startWatchedLink(b)
	ctx, stop := context.WithTimeout(b.Context(), *soakPeriod)
	defer stop()
	for range runtime.NumCPU() {
		go func() {
			for ctx.Err() == nil {
				continue
			}
		}()
	}
	stall, failures := 0.0, 0.0
	for ; ctx.Err() == nil; time.Sleep(time.Second) {
		one, other := l.a.Metrics(), l.b.Metrics()
		stall = max(stall, one.Sum("fwd_bfd_stall_seconds"), other.Sum("fwd_bfd_stall_seconds"))
		failures = one.Sum("fwd_bfd_failures_total") + other.Sum("fwd_bfd_failures_total")
	}
	b.ReportMetric(failures, "false-failures")
	b.ReportMetric(stall*1000, "worst-stall-ms")
	if failures > 0 {
		b.Errorf("%v false failures in %v; the worst stall was %.0f ms", failures, *soakPeriod, stall*1000)
	}
}

// BenchmarkBFDDetection measures the time from a silent cut until the daemon shows it.
func BenchmarkBFDDetection(b *testing.B) {
	l := startWatchedLink(b)
	var times []time.Duration
	for b.Loop() {
		l.await("up", l.a, l.b)
		time.Sleep(100 * time.Millisecond)
		l.cut()
		start := time.Now()
		for l.sessions(l.a, "down") < 2 && time.Since(start) < 5*time.Second {
			time.Sleep(time.Millisecond)
		}
		times = append(times, time.Since(start))
		l.mend()
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(times[len(times)-1].Seconds()*1000, "worst-ms")
}
