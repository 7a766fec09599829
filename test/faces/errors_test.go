package faces

import (
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func TestAClosedPortTakesAFaceDownUntilItOpens(t *testing.T) {
	together(t, farHosts, func(t *testing.T, host string) {
		nearEnd, farEnd := newLink(t)
		_, otherEnd := rig.Connect(nearEnd.Host, rig.NewHost(t), 1)
		startServer(t, otherEnd.Host)
		near := rig.Start(t, rig.Options{Host: nearEnd.Host, Config: routeVia(at("udp", host))})
		near.Fwd("route", "add", "/far", "udp://"+otherEnd.IPv4, "--cost", "20")
		id := routedFace(t, near).ID
		awaitReason(t, near, id, "nothing listens")
		if err := ask(t, near, time.Minute); err != nil {
			t.Errorf("the other route was not used: %v", err)
		}

		far := startServer(t, farEnd.Host)
		awaitReason(t, near, id, "")
		awaitAnswer(t, near, "again")
		if f := routedFace(t, near); f.InData == 0 {
			t.Errorf("the cheaper face is not used again: %+v", f)
		}

		far.Kill()
		_ = ask(t, near, 200*time.Millisecond)
		awaitReason(t, near, id, "nothing listens")
		inside(t, farEnd.Host, net.ListenPacket, "udp", ":6363") // like NFD, it answers no knock
		awaitReason(t, near, id, "")
	})
}

func TestAHostThatIsOffTakesAFaceDown(t *testing.T) {
	together(t, map[string][2]string{"ipv4": {"10.0.0.9", "/24"}, "ipv6": {"fd00::9", "/64 nodad"}}, func(t *testing.T, address [2]string) {
		nearEnd, farEnd := newLink(t)
		startServer(t, farEnd.Host)
		near := rig.Start(t, rig.Options{Host: nearEnd.Host, Config: routeVia(at("udp", address[0]))})
		awaitReason(t, near, routedFace(t, near).ID, "cannot be reached")
		farEnd.Host.Run("ip address add %s%s dev eth0", address[0], address[1])
		awaitAnswer(t, near, "once the host is on")
	})
}

func TestRediallingBacksOffThoughEachConnectionIsAccepted(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	server := inside(t, host, net.Listen, "tcp", "127.0.0.1:7000")
	var calls atomic.Int64
	go func() {
		for conn, err := server.Accept(); err == nil; conn, err = server.Accept() {
			conn.Close()
			calls.Add(1)
		}
	}()
	start := time.Now()
	rig.Start(t, rig.Options{Host: host, Args: []string{"--neighbor", "tcp://127.0.0.1:7000"}})
	rig.Eventually(t, "the daemon has called six times", func() bool { return calls.Load() >= 6 })
	if took := time.Since(start); took < 2*time.Second {
		t.Errorf("six calls took only %v", took)
	}
}

// One test has all that must wait for half a minute.
func TestAVanishedTCPPeerIsNoticedButNotAPausedOrIdleOne(t *testing.T) {
	t.Parallel()
	nearEnd, farEnd := newLink(t)
	near := rig.Start(t, rig.Options{Host: nearEnd.Host})
	create := func(uri string) uint64 {
		return *rig.JSON[client.Parameters](near, "face", "create", uri, "--persistency", "permanent").FaceID
	}
	for _, port := range []string{":7000", ":7001", ":7002"} {
		inside(t, farEnd.Host, net.Listen, "tcp", port) // the kernel accepts, and nobody reads
	}
	behindNAT := inside(t, farEnd.Host, net.ListenPacket, "udp", ":7000")
	create("udp://10.0.0.2:7000")
	idle, paused := create("tcp://10.0.0.2:7001"), create("tcp://10.0.0.2:7002")
	vanishing := []uint64{create("tcp://10.0.0.2:7000"), create("tcp://[fd00::2]:7000")}
	inside(t, farEnd.Host, func(network, address string) (net.Conn, error) {
		return (&net.Dialer{LocalAddr: &net.TCPAddr{Port: 7003}}).Dial(network, address)
	}, "tcp", "10.0.0.1:6363")
	accepted := client.FaceQueryFilter{URI: "tcp4://10.0.0.2:7003"}
	rig.Eventually(t, "the connection is accepted", func() bool { return len(near.Faces(accepted)) == 1 })

	near.Fwd("route", "add", "/paused", fmt.Sprint(paused))
	flood(t, near, "/paused", 200)
	near.Fwd("route", "add", "/far", fmt.Sprint(vanishing[0]))
	farEnd.Host.Run("nft add table inet gone { chain out { type filter hook output priority 0 ; tcp sport { 7000, 7003 } drop ; } ; }")
	start := time.Now()
	time.Sleep(20 * time.Second)
	_ = ask(t, near, 10*time.Millisecond) // that one turns busy late, which must not start its wait afresh
	for _, id := range vanishing {
		awaitReason(t, near, id, "an") // "has answered nothing", or "does not answer" when it is dialled again
	}
	rig.Eventually(t, "the accepted face is closed", func() bool { return len(near.Faces(accepted)) == 0 })
	if took := time.Since(start); took > 45*time.Second {
		t.Errorf("that took %v", took)
	}
	for _, id := range []uint64{idle, paused} {
		if strings.Contains(near.Output(), fmt.Sprintf(`waits	{"id": %d,`, id)) {
			t.Errorf("face %d was given up, though its peer is there", id)
		}
	}
	near.Expect(fmt.Sprintf(`waits	{"id": %d,`, vanishing[0]))

	_ = behindNAT.SetReadDeadline(time.Now().Add(time.Minute))
	for range 3 {
		frame := make([]byte, 100)
		if n, _, err := behindNAT.ReadFrom(frame); err != nil || string(frame[:n]) != "\x64\x00" {
			t.Fatalf("an idle permanent UDP face sent %x: %v", frame[:n], err)
		}
	}
}

func TestNFDTakesKeepAlivesAndKnocks(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nfd")
	nearEnd, farEnd := newLink(t)
	near := rig.Start(t, rig.Options{Host: nearEnd.Host, Config: routeVia("udp://" + farEnd.IPv4)})
	id := routedFace(t, near).ID
	awaitReason(t, near, id, "nothing listens")
	far := rig.StartNFD(t, farEnd.Host)
	awaitReason(t, near, id, "")
	received := func() uint64 { return far.Faces(client.FaceQueryFilter{URI: at("udp4", nearEnd.IPv4)})[0].InBytes }
	knocks := received()
	rig.Eventually(t, "NFD's on-demand face has had a keep-alive", func() bool { return (received()-knocks)%6 != 0 })
	if strings.Contains(far.Output(), "parse error") || strings.Contains(far.Output(), "Failed to parse") {
		t.Errorf("NFD complains:\n%s", far.Output())
	}
}
