package test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// linkKind is a way to reach the other end of a veth pair.
type linkKind struct {
	name   string
	config string
	remote func(peer rig.Interface) string
	group  bool // the daemon makes the face, and remote is the start of its URI
}

const udpMulticastConfig = "faces:\n  udp:\n    multicast:\n      enabled: true\n"

func fixedURI(uri string) func(rig.Interface) string {
	return func(rig.Interface) string { return uri }
}

var (
	ethernet  = linkKind{name: "ether", remote: rig.Interface.Ether}
	linkKinds = []linkKind{
		ethernet,
		{name: "udp4", remote: func(peer rig.Interface) string { return "udp://" + peer.IPv4 }},
		{name: "udp6", remote: func(peer rig.Interface) string { return "udp://[" + peer.IPv6 + "]" }},
		{name: "tcp4", remote: func(peer rig.Interface) string { return "tcp://" + peer.IPv4 }},
		{name: "tcp6", remote: func(peer rig.Interface) string { return "tcp://[" + peer.IPv6 + "]" }},
		{name: "ether-multicast", group: true, remote: fixedURI("ether://[01:00:5e:00:17:aa]")},
		{name: "udp4-multicast", group: true, config: udpMulticastConfig, remote: fixedURI("udp4://224.0.23.170:56363")},
		{name: "udp6-multicast", group: true, config: udpMulticastConfig, remote: fixedURI("udp6://[ff02::1234")},
	}
)

// route sends a prefix from a daemon's end of the link to the peer's, and returns the face's number.
func (k linkKind) route(t *testing.T, d *rig.Daemon, prefix string, own, peer rig.Interface) (id string) {
	t.Helper()
	switch {
	case k.name == ethernet.name:
		return d.Link(prefix, k.remote(peer), "--local", own.Name)
	case !k.group:
		return d.Link(prefix, k.remote(peer))
	}
	rig.Eventually(t, "there is a face for "+k.name, func() bool {
		for _, face := range d.Faces(client.FaceQueryFilter{LinkType: new(client.MultiAccess)}) {
			if strings.HasPrefix(face.URI, k.remote(peer)) {
				id = fmt.Sprint(face.ID)
			}
		}
		return id != ""
	})
	d.Fwd("route", "add", prefix, id)
	return id
}

// exchangeFiles moves 8,000-byte segments each way.
func exchangeFiles(t *testing.T, kind linkKind, a, b *rig.Daemon, endA, endB rig.Interface) {
	fromA, fromB := rig.Content(800_000), rig.Content(800_001)
	a.Put("/a", fromA)
	b.Put("/b", fromB)
	face := kind.route(t, a, "/b", endA, endB)
	if kind.group {
		kind.route(t, b, "/a", endB, endA) // shows that b listens before a asks
	}
	a.ExpectGet("/b", fromB)
	if f := a.Face(face); f.InData < 101 || f.InBytes < 800_000 || kind.group && f.InInterests > 0 {
		t.Errorf("the face heard too little, or itself: %+v", f)
	}
	kind.route(t, b, "/a", endB, endA)
	b.ExpectGet("/a", fromA)
}

func startPair(t *testing.T, options rig.Options) (a, b *rig.Daemon, endA, endB rig.Interface) {
	endA, endB = rig.Connect(rig.NewHost(t), rig.NewHost(t), 0)
	options.Host = endA.Host
	a = rig.Start(t, options)
	options.Host = endB.Host
	return a, rig.Start(t, options), endA, endB
}

func TestEveryKindOfLink(t *testing.T) {
	t.Parallel()
	for _, kind := range linkKinds {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			a, b, endA, endB := startPair(t, rig.Options{Config: kind.config})
			exchangeFiles(t, kind, a, b, endA, endB)
		})
	}
}

func TestEthernetFollowsItsInterface(t *testing.T) {
	t.Parallel()
	a, b, endA, endB := startPair(t, rig.Options{})
	face := a.Link("/b", endB.Ether(), "--local", endA.Name, "--persistency", "permanent")
	step := 0
	transfer := func() {
		t.Helper()
		step++
		name, content := fmt.Sprintf("/b/%d", step), rig.Content(100_000+step)
		b.Put(name, content)
		rig.Eventually(t, "the link carries "+name, func() bool {
			got, _, _ := rig.Try(a.Command("fwd", "get", name, "--lifetime", "500ms"))
			return got == string(content)
		})
	}
	for _, mtu := range []int{1500, 1280, 9000} {
		endA.SetMTU(mtu)
		endB.SetMTU(mtu)
		rig.Eventually(t, fmt.Sprint("the face has MTU ", mtu), func() bool { return int(*a.Face(face).MTU) >= min(mtu, 8800) && int(*a.Face(face).MTU) <= mtu })
		transfer()
	}

	events := a.Spawn("fwd", "face", "events")
	rig.Eventually(t, "events are watched", func() bool { a.Dial().Close(); return events.Output() != "" })
	endB.SetUp(false)
	events.Expect("down      face " + face + " ")
	endB.SetUp(true)
	events.Expect("up        face " + face + " ")
	transfer()

	endA.Unplug()
	rig.Eventually(t, "the multicast face has gone", func() bool {
		return len(a.Faces(client.FaceQueryFilter{LinkType: new(client.MultiAccess)})) == 0
	})
	rig.Plug(endA, endB)
	transfer()
}

func TestUDPRepliesFromTheAddressThatWasAsked(t *testing.T) {
	t.Parallel()
	a, b, _, _ := startPair(t, rig.Options{})
	for i, second := range []string{"10.0.0.3/24", "fd00::3/64"} {
		address, _ := netlink.ParseAddr(second)
		address.Flags = unix.IFA_F_NODAD
		link, _ := b.Host.Netlink.LinkByName("eth0")
		if err := b.Host.Netlink.AddrAdd(link, address); err != nil {
			t.Fatal(err)
		}
		// The kernel would choose 10.0.0.2 and fd00::3 as sources, so ask the others.
		name, content := fmt.Sprint("/b/", i), rig.Content(50_000)
		face := a.Link(name, []string{"udp://10.0.0.3", "udp://[fd00::2]"}[i])
		b.Put(name, content)
		a.ExpectGet(name, content)
		if a.Face(face).InData < 7 {
			t.Errorf("the answers came on another face:\n%s", a.Fwd("face"))
		}
	}
}

func TestPermanentTCPFaceReconnects(t *testing.T) {
	t.Parallel()
	a, b := rig.Start(t, rig.Options{}), rig.Start(t, rig.Options{})
	a.Link("/b", "tcp://"+b.Address, "--persistency", "permanent")
	b.Kill()
	b = rig.Start(t, rig.Options{Address: b.Address})
	b.Spawn("fwd", "pingserver", "/b")
	rig.Eventually(t, "pings are answered again", func() bool {
		_, _, err := rig.Try(a.Command("fwd", "ping", "/b", "-c", "2", "-i", "100ms", "-o", "200ms"))
		return err == nil
	})
}
