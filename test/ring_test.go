package test

import (
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/test/rig"
)

// burster sends numbered Interests over Ethernet, to an application that expects each once and in order.
type burster struct {
	*watched
	socket   int
	to       unix.SockaddrLinklayer
	sent     uint64
	received atomic.Uint64
}

func startBurster(t *testing.T, near, far rig.Interface) *burster {
	b := &burster{watched: watch(t, rig.Start(t, rig.Options{Host: near.Host, Race: os.Getenv("FWD_RACE") != ""})),
		to: unix.SockaddrLinklayer{Protocol: 0x2486, Ifindex: far.Link().Attrs().Index, Halen: 6}}
	mac, _ := net.ParseMAC(near.MAC)
	copy(b.to.Addr[:], mac)
	_, err := b.Client.Serve(t.Context(), client.MustName("/ring"), func(r *client.Request) {
		if number, _ := r.Name.At(-1).Number(ndn.TypeSegment); b.received.Swap(number) != number-1 && !t.Failed() {
			t.Errorf("Interest %d came out of turn", number)
		}
	})
	if err == nil {
		err = far.Host.Do(func() (err error) {
			b.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
			return err
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { unix.Close(b.socket) })
	b.base = b.resources()
	return b
}

func (b *burster) send(prefix string, number uint64) {
	if number%50 == 0 { // too long for a slot of the ring
		prefix += "/" + strings.Repeat("x", 3000)
	}
	wire, _ := (&client.Interest{Name: client.MustName(prefix).Append(client.Segment(number)), Nonce: 1, Lifetime: time.Millisecond}).Encode(nil)
	if err := unix.Sendto(b.socket, wire, 0, &b.to); err != nil {
		b.t.Fatal(err)
	}
}

func (b *burster) burst(count int) {
	for range count {
		b.sent++
		b.send("/ring", b.sent)
	}
	rig.Eventually(b.t, "the burst has come", func() bool { return b.received.Load() == b.sent })
}

func (b *burster) rings() float64 { return b.entries("ethernet_rings") }

func (b *burster) burstUntilItHasARing() {
	// Frames that wait for a stopped daemon come at its own full speed, however slow the sender.
	rig.Eventually(b.t, "the busy interface has a ring", func() bool {
		b.whileStopped(func() {
			for range 4200 {
				b.sent++
				b.send("/ring", b.sent)
			}
		})
		b.burst(0)
		return b.rings() == 1
	})
	for range 3 { // more than once round
		b.burst(2000)
	}
}

func TestABusyInterfaceGetsARingAndLosesNothing(t *testing.T) {
	t.Parallel()
	near, far := rig.Connect(rig.NewHost(t), rig.NewHost(t), 0)
	near.SetMTU(9000)
	far.SetMTU(9000)
	b := startBurster(t, near, far)
	b.burstUntilItHasARing()
	near.SetUp(false)
	near.SetUp(true)
	rig.Eventually(t, "the link is up again", func() bool {
		b.send("/probe", 1)
		return b.Face(far.Ether()).InInterests > b.sent
	})
	b.burst(2000)
	rig.Eventually(t, "the quiet interface has given up its ring", func() bool { b.burst(1); return b.rings() == 0 })

	b.burstUntilItHasARing()
	b.whileStopped(func() {
		for range 20_000 {
			b.send("/excess", 1)
		}
	})
	rig.Eventually(t, "each frame is heard or counted", func() bool {
		return float64(b.Face(far.Ether()).InInterests-b.sent)+b.drops("receive_queue_full") > 20_000
	})
	near.Unplug()
	rig.Eventually(t, "the ring has gone with its interface", func() bool { return b.rings() == 0 })
	b.expectBase()
}
