package faces

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func TestAConfiguredFaceWaitsForItsInterfaceAndFollowsIt(t *testing.T) {
	const linkLocal, absent, unrouted = "[fe80::ff:fe00:2%eth0]", "there is no interface eth0", "has no route to"
	together(t, map[string][2]string{
		"multicast": {"dev://eth0", absent}, "ether": {"ether://[02:00:00:00:00:02]/eth0", absent},
		"udp4": {"udp://10.0.0.2", unrouted}, "udp6": {"udp://[fd00::2]", "has no"}, "link-local udp": {"udp://" + linkLocal, absent},
		"tcp4": {"tcp://10.0.0.2", unrouted}, "link-local tcp": {"tcp://" + linkLocal, absent},
	}, func(t *testing.T, c [2]string) {
		nearEnd, farEnd := newLink(t)
		startServer(t, farEnd.Host)
		nearEnd.Unplug()
		near := rig.Start(t, rig.Options{Host: nearEnd.Host, Config: routeVia(c[0])})
		id := routedFace(t, near).ID
		awaitReason(t, near, id, c[1])
		rig.Contains(t, near.Fwd("face"), fmt.Sprintf("face %d waits: ", id), c[1])
		near.Expect(c[1])
		rig.Plug(nearEnd, farEnd)
		awaitAnswer(t, near, "once the interface is there")
		nearEnd.Unplug()
		rig.Plug(nearEnd, farEnd)
		awaitAnswer(t, near, "on the re-created interface")
		if f := routedFace(t, near); f.ID != id {
			t.Errorf("face %d became %+v", id, f)
		}
		if strings.Contains(near.Output(), "answered nothing") {
			t.Error("the face followed only after a timeout")
		}
	})
}

func TestAFaceFollowsItsName(t *testing.T) {
	together(t, map[string]string{"udp": "udp", "tcp": "tcp"}, func(t *testing.T, scheme string) {
		nearEnd, farEnd := newLink(t)
		startServer(t, farEnd.Host, "--listen", "[::]:6363")
		nearEnd.Host.SetNames("")
		near := rig.Start(t, rig.Options{Host: nearEnd.Host, Config: routeVia(scheme + "://hub.test")})
		id := routedFace(t, near).ID
		awaitReason(t, near, id, "hub.test does not resolve")

		// No route leads to the first address, and nothing listens at the second.
		nearEnd.Host.SetNames("192.0.2.1 hub.test\n10.0.0.2 hub.test\nfd00::2 hub.test")
		awaitAnswer(t, near, "at the one address that works")
		if f := near.Face(scheme + "://hub.test"); f.ID != id || f.URI != at(scheme+"6", "fd00::2") {
			t.Errorf("the name leads to %+v", f)
		}

		nearEnd.Host.SetNames("fd00::33 hub.test")
		farEnd.Host.Run("ip address add fd00::33/64 dev eth0 nodad")
		farEnd.Host.Run("nft add table ip6 moved { chain in { type filter hook input priority 0 ; ip6 daddr fd00::2 tcp dport 6363 reject with tcp reset ; ip6 daddr fd00::2 udp dport 6363 drop ; } ; }")
		rig.Eventually(t, "the face has moved", func() bool {
			return ask(t, near, 300*time.Millisecond) == nil && near.Face(fmt.Sprint(id)).URI == at(scheme+"6", "fd00::33")
		})
	})
}

func TestAFaceFollowsTheUplink(t *testing.T) {
	type path struct {
		uri  string
		ipv6 bool
		args []string
	}
	together(t, map[string]path{
		"udp4": {uri: "udp://192.0.2.1"}, "udp6": {uri: "udp://[fd09::1]", ipv6: true},
		"tcp4": {uri: "tcp://192.0.2.1"}, "tcp6": {uri: "tcp://[fd09::1]", ipv6: true},
		"a channel on each": {uri: "udp://192.0.2.1", args: []string{"--listen", "10.0.1.1:6363", "--listen", "10.0.0.1:6363"}},
	}, func(t *testing.T, p path) {
		first, firstGate := newLink(t)
		second, secondGate := rig.Connect(first.Host, firstGate.Host, 1)
		address := func(i rig.Interface) string { return map[bool]string{false: i.IPv4, true: i.IPv6}[p.ipv6] }
		firstGate.Host.Run("ip address add 192.0.2.1/32 dev lo")
		firstGate.Host.Run("ip address add fd09::1/128 dev lo")
		first.Host.Run("ip route add default via %s", address(firstGate))
		startServer(t, firstGate.Host)
		near := rig.Start(t, rig.Options{Host: first.Host, Config: routeVia(p.uri), Args: p.args})
		awaitAnswer(t, near, "by the first uplink")
		rig.Contains(t, routedFace(t, near).LocalURI, address(first))

		firstGate.SetUp(false)
		first.Host.Run("ip route replace default via %s", address(secondGate))
		awaitAnswer(t, near, "by the second uplink")
		rig.Contains(t, routedFace(t, near).LocalURI, address(second))
		if strings.Contains(near.Output(), "answered nothing") {
			t.Error("the face moved only after a timeout")
		}
	})
}

func TestAChannelWaitsForItsAddress(t *testing.T) {
	together(t, map[string]string{"10.0.0.7": "/24", "fd00::7": "/64 nodad"}, func(t *testing.T, length string) {
		nearEnd, farEnd := newLink(t)
		_, address, _ := strings.Cut(t.Name(), "/")
		startServer(t, farEnd.Host, "--listen", strings.TrimPrefix(at("", address), "://")).Expect("the channel waits")
		farEnd.Host.Run("ip address add %s%s dev eth0", address, length)
		near := rig.Start(t, rig.Options{Host: nearEnd.Host})
		for _, scheme := range []string{"udp", "tcp"} {
			id := near.Link("/far", at(scheme, address))
			awaitAnswer(t, near, "over "+scheme)
			near.Fwd("face", "destroy", id)
		}
	})
}

func TestNeighboursAndRoutesHaveSettings(t *testing.T) {
	together(t, map[string]string{"udp4": "udp://192.0.2.1", "udp6": "udp://[fd09::1]", "tcp": "tcp://192.0.2.1"}, func(t *testing.T, uri string) {
		first, gate := newLink(t)
		second, secondGate := rig.Connect(first.Host, gate.Host, 1)
		gate.Host.Run("ip address add 192.0.2.1/32 dev lo")
		gate.Host.Run("ip address add fd09::1/128 dev lo")
		for metric, via := range []rig.Interface{gate, secondGate} {
			first.Host.Run("ip route add default via %s metric %d", via.IPv4, metric+1)
			first.Host.Run("ip route add default via %s metric %d", via.IPv6, metric+1)
		}
		startServer(t, gate.Host)
		mtu := map[bool]uint64{true: 1300, false: 0}[strings.HasPrefix(uri, "udp")]
		file := rig.WriteFile(t, "fwd.yaml", fmt.Appendf(nil, `
neighbors: [{uri: %q, mtu: %d, reliability: true, congestion_marking: false, interface: eth1}]
routes: [{prefix: /far, via: %[1]q, capture: true, inherit: false}]`, uri, mtu))
		near := rig.Start(t, rig.Options{Host: first.Host, Args: []string{"--config", file}})
		expect := func(from rig.Interface, mtu, faceFlags, routeFlags uint64) {
			t.Helper()
			rig.Eventually(t, "the face sends from "+from.Name, func() bool {
				local := routedFace(t, near).LocalURI
				return (strings.Contains(local, from.IPv4) || strings.Contains(local, from.IPv6)) && ask(t, near, 300*time.Millisecond) == nil
			})
			if f := routedFace(t, near); f.Flags != faceFlags || *f.MTU != cmp.Or(mtu, 8800) {
				t.Errorf("the face has flags %b and MTU %d", f.Flags, *f.MTU)
			}
			entries, _ := near.Client.Routes(t.Context())
			far := slices.IndexFunc(entries, func(e client.RIBEntry) bool { return e.Prefix.String() == "/far" })
			if got := entries[far].Routes[0].Flags; got != routeFlags {
				t.Errorf("the route has flags %b, not %b", got, routeFlags)
			}
		}
		expect(second, mtu, client.FaceReliability, client.RouteCapture)
		if err := os.WriteFile(file, []byte("neighbors: ['"+uri+"']\n"+routeVia(uri)), 0o644); err != nil {
			t.Fatal(err)
		}
		_ = near.Cmd.Process.Signal(syscall.SIGHUP)
		near.Expect("reloaded")
		expect(first, 0, client.FaceCongestionMarking, client.RouteChildInherit)
	})
}

func TestAMistakeInANeighbourStopsTheStart(t *testing.T) {
	t.Parallel()
	for neighbors, want := range map[string]string{
		`{mtu: 1400}`:                                    "needs a uri",
		`{uri: "udp://127.0.0.1", mtu: 10}`:              "neighbors.0.mtu: 10 is not from",
		`{uri: "tcp://127.0.0.1", mtu: 1400}`:            "has no MTU",
		`{uri: "udp://[fe80::1%eth0]", interface: eth1}`: "names the interface eth0",
		`{uri: "udp://127.0.0.1", mtu: 500}, {uri: "udp://127.0.0.1:6363", mtu: 600}`: "listed already",
	} {
		file := rig.WriteFile(t, "fwd.yaml", []byte("neighbors: ["+neighbors+"]"))
		rig.Contains(t, rig.Fail(t, exec.Command(rig.Binary(t), "config", "check", file)), "fwd.yaml:1", want)
	}
}
