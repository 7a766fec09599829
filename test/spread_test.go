package test

import (
	"fmt"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/test/rig"
)

// expectNack sends an Interest that has no route, and waits for the daemon's answer.
func expectNack(t *testing.T, conn net.Conn) {
	t.Helper()
	_, _ = conn.Write(longInterest(t, client.MustName("/unrouted"), 1))
	_ = conn.SetReadDeadline(time.Now().Add(time.Minute))
	if _, err := conn.Read(make([]byte, 100)); err != nil {
		t.Fatalf("%v got no answer: %v", conn.LocalAddr(), err)
	}
}

func TestPeersAreSpreadOverTheWorkers(t *testing.T) {
	t.Parallel()
	w := watch(t, rig.Start(t, rig.Options{Args: []string{"--workers", "3"}}))
	frames := func() (counts [3]float64) {
		metrics := w.Metrics()
		for i := range counts {
			counts[i] = metrics.Sum("fwd_worker_frames_total", fmt.Sprintf(`worker="%d"`, i))
		}
		return counts
	}
	const peers = 300
	for network, address := range map[string]string{"udp": w.Address, "tcp": w.Address, "unix": w.Socket} {
		before := frames()
		for range peers {
			expectNack(t, w.dial(network, address))
		}
		for i, count := range frames() {
			count -= before[i]
			if count < peers/6 {
				t.Errorf("worker %d read %v of %d %s peers", i, count, peers, network)
			}
		}
	}
}

func TestAPeerThatGetsItsOwnSocketStaysInOrder(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "workers: 2")
	var latest atomic.Uint64
	_, err := w.Client.Serve(t.Context(), client.MustName("/numbered"), func(r *client.Request) {
		if number, _ := r.Name.At(-1).Number(ndn.TypeSegment); latest.Swap(number) >= number && !t.Failed() {
			t.Errorf("Interest %d came after a later one", number)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	peer, sent := w.dial("udp", w.Address), uint64(0)
	flood := func() {
		for range 15_000 {
			sent++
			wire, _ := (&client.Interest{Name: client.MustName("/numbered").Append(client.Segment(sent)), Nonce: 1, Lifetime: time.Millisecond}).Encode(nil)
			_, _ = peer.Write(wire)
		}
	}
	rig.Eventually(t, "the peer has a socket of its own", func() bool {
		w.whileStopped(flood)
		flood()
		return w.entries("udp_own_sockets") == 1
	})
	rig.Eventually(t, "each Interest is heard or counted", func() bool {
		return float64(w.Face("udp4://"+peer.LocalAddr().String()).InInterests)+w.drops("receive_queue_full") == float64(sent)
	})
}

func TestAFloodOverUDPDoesNotCrowdOutAnotherPeer(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ listen, address string }{
		"any IPv4 address": {"0.0.0.0:6363", "127.0.0.9:6363"},
		"any IPv6 address": {"[::]:6363", "[::1]:6363"},
		"one address":      {"127.0.0.1:6363", "127.0.0.1:6363"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := watch(t, rig.Start(t, rig.Options{Host: rig.NewHost(t), Args: []string{"--workers", "1", "--listen", c.listen}, Race: os.Getenv("FWD_RACE") != ""}))
			heavy, light := w.dial("udp", c.address), w.dial("udp", c.address)
			sent, stray := 0.0, make([]byte, 4000)
			flood := func() {
				for range 3000 { // more than a socket holds
					_, _ = heavy.Write(stray)
					sent++
				}
			}
			allCounted := func() bool { return w.drops("malformed_frame")+w.drops("receive_queue_full") == sent }
			expectNack(t, heavy)
			rig.Eventually(t, "the flood has a socket of its own", func() bool {
				w.whileStopped(flood)
				rig.Eventually(t, "each datagram is counted", allCounted)
				return w.entries("udp_own_sockets") == 1
			})
			// On a slow machine the peer may lose its socket between two floods.
			rig.Eventually(t, "the other peer is answered", func() bool {
				w.whileStopped(func() {
					flood()
					_, _ = light.Write(longInterest(t, client.MustName("/"+strings.Repeat("x", len(stray))), 1))
				})
				_ = light.SetReadDeadline(time.Now().Add(10 * time.Second))
				_, err := light.Read(make([]byte, 100))
				if err != nil {
					sent++
				}
				return err == nil
			})
			rig.Eventually(t, "the socket is closed", func() bool { return w.entries("udp_own_sockets") == 0 })
			rig.Eventually(t, "each datagram is counted", allCounted)
			expectNack(t, heavy)
			w.expectBase()
		})
	}
}

func TestAMulticastSocketsOverflowIsCounted(t *testing.T) {
	t.Parallel()
	near, far := rig.Connect(rig.NewHost(t), rig.NewHost(t), 0)
	w := watch(t, rig.Start(t, rig.Options{Host: near.Host, Config: udpMulticastConfig}))
	rig.Run(t, far.Host.Command("ip", "route", "add", "224.0.0.0/4", "dev", far.Name))
	var sender net.Conn
	if err := far.Host.Do(func() (err error) { sender, err = net.Dial("udp4", "224.0.23.170:56363"); return err }); err != nil {
		t.Fatal(err)
	}
	defer sender.Close()
	rig.Eventually(t, "an overflow is counted", func() bool {
		w.whileStopped(func() {
			for range 15_000 {
				_, _ = sender.Write(make([]byte, 1000))
			}
		})
		return w.drops("receive_queue_full") > 0
	})
}
