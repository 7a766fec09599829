package test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/test/rig"
)

func learningArgs() []string { return []string{"--strategy", "/=self-learning", "--trust-any"} }

func learnedRoutes(d *rig.Daemon, prefix string) (remotes []string) {
	for _, route := range rig.JSON[[]struct{ Remote, Origin string }](d, "route", "list", prefix) {
		if route.Origin == "prefixann" {
			remotes = append(remotes, route.Remote)
		}
	}
	return remotes
}

func TestSelfLearningIsRefusedWithoutTrust(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	rig.Contains(t, d.FwdFails("strategy", "set", "/", "self-learning"), "trust.anchors", "--trust-any")
	rig.Contains(t, d.FwdFails("report", "/a"), "self-learning")
}

func TestTheSelfLearningDemo(t *testing.T) {
	demo := exec.Command(rig.Binary(t), "demo", "self-learning")
	demo.Dir = rig.TempDir(t)
	if err := os.Chmod(demo.Dir, 0o777); err != nil {
		t.Fatal(err)
	}
	demo.Env = []string{"TMPDIR=" + demo.Dir}
	rig.Contains(t, rig.Run(t, rig.Unprivileged(t, demo)), "prefixann", "keeps the old path", "The demo passed.")
}

func TestThePapersExperimentsOnSelfLearning(t *testing.T) {
	t.Parallel()
	for _, args := range [][]string{
		{"link-failure.yaml"},
		{"file-access.yaml", "--set", "length=2m"},
		{"diversion.yaml", "--set", "length=200s", "--set", "local_rate=1.25", "--variant", "self-learning,diversion"},
	} {
		args[0] = filepath.Join(rig.Root(), "configs", "self-learning", args[0])
		rig.Contains(t, rig.Run(t, exec.Command(rig.Binary(t), append([]string{"sim", "-q"}, args...)...)), " 0 not met")
	}
}

// The chain is fwd, NFD, fwd, NFD. Nobody is told of a neighbour, so floods go by Ethernet multicast.
func TestAMixedChainWithNFDLearnsBothWays(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nfd")
	hosts := []*rig.Host{rig.NewHost(t), rig.NewHost(t), rig.NewHost(t), rig.NewHost(t)}
	for i := range hosts[1:] {
		rig.Connect(hosts[i], hosts[i+1], i)
	}
	var chain []*rig.Daemon
	for i, host := range hosts {
		if i%2 == 0 {
			chain = append(chain, rig.Start(t, rig.Options{Host: host, Args: learningArgs()}))
		} else {
			chain = append(chain, rig.StartNFD(t, host))
			chain[i].Fwd("strategy", "set", "/", "self-learning")
		}
	}
	for _, prefix := range []string{"/from-fwd", "/from-nfd"} {
		chain[0].Spawn("fwd", "pingserver", prefix, "-q").Expect("answering")
		rig.Contains(t, chain[3].Fwd("ping", prefix, "-c", "1", "-o", "30s"), "1 received")
		for _, d := range chain[1:] {
			rig.Eventually(t, prefix+" is learned", func() bool { return len(learnedRoutes(d, prefix)) > 0 })
		}
		rig.Contains(t, chain[3].Fwd("ping", prefix, "-c", "5", "-i", "10ms", "-o", "30s"), "5 received")
		slices.Reverse(chain)
	}
}

// startRogue is a UDP neighbour that overhears a producer's announcement, and then replays it on Data of its own.
func startRogue(t *testing.T, victim *rig.Daemon, name client.Name) (uri string, asked *atomic.Int32) {
	conn, err := net.Dial("udp4", victim.Address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	var stolen atomic.Pointer[[]byte]
	asked = new(atomic.Int32)
	go func() {
		for buffer := make([]byte, ndn.MaxFrameSize); ; {
			size, err := conn.Read(buffer)
			if err != nil {
				return
			}
			var frame ndn.Frame
			var interest ndn.Interest
			switch {
			case frame.Decode(buffer[:size]) != nil:
			case frame.Announcement != nil:
				stolen.Store(new(slices.Clone(frame.Announcement)))
			case stolen.Load() != nil && interest.Decode(frame.Fragment) == nil && interest.Name.HasPrefix(name.Prefix(1)):
				asked.Add(1)
				data, _ := (&ndn.Data{Name: interest.Name, Content: []byte("bogus")}).Encode(nil)
				_, _ = conn.Write((&ndn.Frame{Headers: ndn.Headers{Announcement: *stolen.Load()}, Fragment: data}).Append(nil))
			}
		}
	}()
	rig.Eventually(t, "the rogue has the announcement", func() bool {
		wire, _ := (&ndn.Interest{Name: name, Nonce: uint32(time.Now().UnixNano()), HasNonce: true}).Encode(nil)
		_, _ = conn.Write(wire)
		return stolen.Load() != nil
	})
	return "udp4://" + conn.LocalAddr().String(), asked
}

func TestAReplayedAnnouncementIsEvictedByOneReport(t *testing.T) {
	t.Parallel()
	keys := rig.TempDir(t)
	file := func(name string) string { return filepath.Join(keys, name) }
	runCert := func(args ...string) {
		cmd := exec.Command(rig.Binary(t), append([]string{"cert"}, args...)...)
		cmd.Dir = keys
		rig.Run(t, cmd)
	}
	runCert("authority", "/net")
	runCert("authority", "/studio")
	runCert("issue", "/video", "--authority", "net.key")
	start := func(more string, neighbors ...*rig.Daemon) *rig.Daemon {
		args := []string{"--strategy", "/=self-learning"}
		for _, neighbor := range neighbors {
			args = append(args, "--neighbor", "udp://"+neighbor.Address)
		}
		return rig.Start(t, rig.Options{Args: args, Config: "trust:\n  anchors: [" + file("net.cert") + "]\n" + more})
	}
	producer := start("  signers: [{key: " + file("video.key") + "}]\n  schemas: [{prefix: /video, anchors: [" + file("studio.cert") + "]}]\n")
	middle := start("", producer)
	consumer := start("", middle)
	studio, err := cert.ReadKey(file("studio.key"), file("studio.cert"))
	if err != nil {
		t.Fatal(err)
	}
	serve := func() *client.Client {
		app := producer.Dial()
		app.SetSigner(studio)
		if _, err := app.Serve(t.Context(), client.MustName("/video"), func(r *client.Request) { _ = r.Reply(client.Data{Content: []byte("true")}) }); err != nil {
			t.Fatal(err)
		}
		return app
	}
	expect := func(name, content string) {
		t.Helper()
		reply, err := consumer.Client.Express(t.Context(), client.Interest{Name: client.MustName(name), Lifetime: 30 * time.Second})
		if err != nil || string(reply.Content) != content {
			t.Fatalf("%s: got %v, %v; want %q", name, reply, err, content)
		}
	}

	app := serve()
	expect("/video/1", "true")
	consumer.AwaitRoute("/video")
	rig.Contains(t, consumer.FwdFails("report", "/video/1"), "valid", "changed nothing")

	rogue, asked := startRogue(t, middle, client.MustName("/video/1"))
	app.Close()
	rig.Eventually(t, "the producer has gone", func() bool { return !producer.HasRoute("/video") })
	expect("/video/2", "bogus")
	rig.Eventually(t, "the rogue is believed", func() bool { return slices.Contains(learnedRoutes(middle, "/video"), rogue) })
	serve()
	rig.Contains(t, consumer.Fwd("report", "/video/2"), "/video/2 is bogus")
	rig.Eventually(t, "the rogue is evicted", func() bool { return !slices.Contains(learnedRoutes(middle, "/video"), rogue) })
	before := asked.Load()
	expect("/video/2", "true")
	if asked.Load() != before {
		t.Error("the rogue is still asked")
	}
}
