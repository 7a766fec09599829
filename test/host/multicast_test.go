package host

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/test/rig"
)

const (
	filmSize      = 100_000_000
	filmReceivers = 8
	filmTimeout   = 25 * time.Second
)

// lan is a source and its receivers behind one switch.
type lan struct {
	hosts   []*rig.Host // the source first
	film    string
	content []byte
}

// newLAN has the switch drop a percentage of the frames on their way to each port.
func newLAN(b testing.TB, receivers, size, loss int) *lan {
	l, bridge := &lan{content: rig.Content(size)}, rig.NewHost(b)
	l.film = rig.WriteFile(b, "film", l.content)
	bridge.Run("ip link add br0 up type bridge mcast_snooping 0")
	for i := range 1 + receivers {
		host := rig.NewHost(b)
		port, _ := rig.Connect(bridge, host, i+1)
		bridge.Run("ip link set %s master br0", port.Name)
		host.Run("ip address flush dev eth0 scope global")
		host.Run("ip address add 10.0.0.%d/24 dev eth0", i+1)
		host.Run("ip link set eth0 gso_max_segs 1") // so that a loss is of one frame
		host.Run("ip route add 224.0.0.0/4 dev eth0")
		host.Run("sysctl -qw net.ipv4.ipfrag_high_thresh=67108864") // else lost fragments of uftp's large blocks fill the kernel's table
		l.hosts = append(l.hosts, host)
	}
	if loss > 0 {
		bridge.Run("nft add table bridge lossy")
		bridge.Run("nft add chain bridge lossy pass { type filter hook forward priority 0 ; }")
		bridge.Run("nft add rule bridge lossy pass numgen random mod 100 < %d drop", loss)
	}
	return l
}

// await returns the time from now until every copy is whole, and removes the copies; or else filmTimeout.
func (l *lan) await(b testing.TB, copies []string) time.Duration {
	began := time.Now()
	for _, path := range copies {
		for info, err := os.Stat(path); err != nil || info.Size() < int64(len(l.content)); info, err = os.Stat(path) {
			if time.Since(began) > filmTimeout {
				return filmTimeout
			}
			time.Sleep(5 * time.Millisecond)
		}
	}
	took := time.Since(began)
	for _, path := range copies {
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, l.content) {
			b.Fatalf("%s differs from the file: %v", path, err)
		}
		_ = os.Remove(path)
	}
	return took
}

// sendWithFwd starts the daemons anew, so that their caches are as cold as a user's.
func (l *lan) sendWithFwd(b testing.TB, group string, pubFlags ...string) time.Duration {
	var daemons []*rig.Daemon
	for i, host := range l.hosts {
		d := rig.Start(b, rig.Options{Host: host, Args: []string{"--router", fmt.Sprint("/h", i), "--trust-any", "--strategy", "/tv=gram"}})
		defer d.Kill()
		daemons = append(daemons, d)
	}
	rig.Eventually(b, "the routers have met", func() bool { return strings.Count(daemons[0].Fwd("route", "neighbors"), "up for") == len(daemons)-1 })
	var copies []string
	for _, d := range daemons[1:] {
		sub := d.Command("fwd", "sub", group, "--stream")
		copied, err := os.Create(filepath.Join(d.Dir, "film"))
		if err != nil {
			b.Fatal(err)
		}
		defer copied.Close()
		sub.Stdout, copies = copied, append(copies, copied.Name())
		process := rig.Spawn(b, sub)
		defer process.Kill()
		process.Expect("subscribed")
	}
	film, err := os.Open(l.film)
	if err != nil {
		b.Fatal(err)
	}
	defer film.Close()
	pub := daemons[0].Command("fwd", append([]string{"pub", group, "--stream"}, pubFlags...)...)
	pub.Stdin = film
	defer rig.Spawn(b, pub).Kill()
	took := l.await(b, copies)
	if took == filmTimeout {
		b.Fatalf("the copies of %s are not whole after %v", group, took)
	}
	return took
}

// sendWithUFTP names its receivers and the round trip, which spares it the waits of its announcement.
// Under loss it sometimes gives up, and that run counts as filmTimeout.
func (l *lan) sendWithUFTP(b *testing.B, settings string) time.Duration {
	const buffer = "4194304"
	var copies, receivers []string
	for i, host := range l.hosts[1:] {
		dir, id := rig.TempDir(b), fmt.Sprintf("0x%08x", i+1)
		copies, receivers = append(copies, filepath.Join(dir, "film")), append(receivers, id)
		uftpd := rig.Spawn(b, host.Command("uftpd", "-d", "-t", "-U", id, "-I", "eth0", "-B", buffer, "-c", "20971520", "-D", dir))
		defer uftpd.Kill()
		uftpd.Expect("UFTP version")
	}
	time.Sleep(time.Second) // it makes a key before it listens
	args := []string{"-Y", "none", "-I", "eth0", "-B", buffer, "-H", strings.Join(receivers, ","), "-r", "0.01:0.01:0.05", "-s", "50", "-x", "1"}
	defer rig.Spawn(b, l.hosts[0].Command("uftp", slices.Concat(args, strings.Fields(settings), []string{l.film})...)).Kill()
	return l.await(b, copies)
}

func TestASourceOnASwitchSendsAFileOnce(t *testing.T) {
	const receivers, size = 4, 8_000_000
	for _, group := range []string{"/tv/film", "/icm/sim/film"} {
		l := newLAN(t, receivers, size, 0)
		l.sendWithFwd(t, group, "--rate", "20M") // so that all have joined early in the file
		port := rig.Interface{Host: l.hosts[0], Name: "eth0"}
		sent := port.Link().Attrs().Statistics.TxBytes
		t.Logf("%s: the source sent %.2f times the file", group, float64(sent)/size)
		if sent > receivers*size*3/4 {
			t.Fail()
		}
	}
}

// BenchmarkFileToEightReceivers reports the median seconds until all have the file. Run it with -benchtime 3x.
func BenchmarkFileToEightReceivers(b *testing.B) {
	rig.NeedTools(b, "uftp", "uftpd")
	for _, loss := range []int{0, 1} {
		b.Run(fmt.Sprint("loss=", loss), func(b *testing.B) {
			l, times := newLAN(b, filmReceivers, filmSize, loss), map[string][]time.Duration{}
			for b.Loop() {
				for name, group := range map[string]string{"gram": "/tv/film", "icm-sim": "/icm/sim/film", "icm-rim": "/icm/rim/film"} {
					times[name] = append(times[name], l.sendWithFwd(b, group))
					b.Log(name, times[name])
				}
				for _, settings := range []string{"-R -1 -b 1400", "-R -1 -b 4300", "-R -1 -b 8700"} {
					name := "uftp" + strings.ReplaceAll(settings, " ", "")
					times[name] = append(times[name], l.sendWithUFTP(b, settings))
					b.Log(name, times[name])
				}
			}
			for name, all := range times {
				slices.Sort(all)
				b.ReportMetric(all[len(all)/2].Seconds(), "s/"+name)
			}
			b.ReportMetric(0, "ns/op")
		})
	}
}
