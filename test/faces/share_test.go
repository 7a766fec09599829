package faces

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// flood sends Interests of 8 KB, and waits until the daemon has taken them.
func flood(t *testing.T, d *rig.Daemon, prefix string, count int) {
	padding := strings.Repeat("x", 8000)
	for i := range count {
		interest := client.Interest{Name: client.MustName(fmt.Sprint(prefix, "/", asked.Add(1), padding)), Lifetime: 50 * time.Millisecond}
		if _, err := d.Client.ExpressFunc(interest, client.Headers{}, func(*client.Reply, error) {}); err != nil {
			t.Fatal(err)
		}
		if i%20 == 19 {
			d.Faces(client.FaceQueryFilter{ID: new(uint64(1))})
		}
	}
}

// A queue that holds one peer's frames alone stands for an unanswered ARP request, or a distant Wi-Fi station.
func TestAPeerWhoseFramesPileUpHurtsNoOther(t *testing.T) {
	type peers struct{ healthy, stuck, config string }
	together(t, map[string]peers{
		"udp4": {"udp://10.0.0.2", "udp://10.0.0.9", ""}, "udp6": {"udp://[fd00::2]", "udp://[fd00::9]", ""},
		"ether":           {"ether://[02:00:00:00:00:02]/eth0", "ether://[02:00:00:00:00:09]/eth0", ""},
		"as another user": {"udp://10.0.0.2", "udp://10.0.0.9", "user: nobody\n"},
	}, func(t *testing.T, p peers) {
		nearEnd, farEnd := newLink(t)
		startServer(t, farEnd.Host)
		for _, command := range []string{
			"ip neighbour add 10.0.0.9 lladdr 02:00:00:00:00:09 dev eth0",
			"ip neighbour add fd00::9 lladdr 02:00:00:00:00:09 dev eth0",
			"tc qdisc add dev eth0 root handle 1: htb",
			"tc class add dev eth0 parent 1: classid 1:9 htb rate 8kbit quantum 1500",
			"tc qdisc add dev eth0 parent 1:9 pfifo limit 100000",
		} {
			nearEnd.Host.Run("%s", command)
		}
		const lastByteIs9 = "4,48 0 0 5,21 0 1 9,6 0 0 65545,6 0 0 0" // of the destination MAC address: class 1:9
		rig.Run(t, nearEnd.Host.Command("tc", "filter", "add", "dev", "eth0", "parent", "1:", "protocol", "all", "bpf", "bytecode", lastByteIs9))
		near := rig.Start(t, rig.Options{Host: nearEnd.Host, Args: []string{"--workers", "1"},
			Config: p.config + "faces: {congestion_marking: false}\nroutes: [{prefix: /far, via: '" + p.healthy + "'}, {prefix: /stuck, via: '" + p.stuck + "'}]"})
		awaitAnswer(t, near, "at first")
		for range 10 {
			flood(t, near, "/stuck", 150) // in all, more than any socket holds
			if err := ask(t, near, 10*time.Second); err != nil {
				t.Fatalf("the healthy peer lost an Interest: %v", err)
			}
		}
		if near.Metrics().Sum("fwd_drops_total", `reason="send_queue_full"`) == 0 {
			t.Error("the stuck peer never reached the end of its share")
		}
	})
}

func TestAnErrorAboutOnePeerCostsAnotherNothing(t *testing.T) {
	together(t, map[string]string{"ipv4": "127.0.0.1", "ipv6": "::1"}, func(t *testing.T, address string) {
		host := rig.NewHost(t)
		d := rig.Start(t, rig.Options{Host: host, Args: []string{"--workers", "1", "--strategy", "/all=multicast"}})
		healthy := inside(t, host, net.ListenPacket, "udp", net.JoinHostPort(address, "7000"))
		var routes string
		for port := 6990; port <= 7000; port++ { // the closed ports are sent to first
			routes += fmt.Sprintf("/all udp://%s %d\n", net.JoinHostPort(address, fmt.Sprint(port)), port)
		}
		d.Fwd("route", "import", rig.WriteFile(t, "routes", []byte(routes)))
		flood(t, d, "/all", 1)
		_ = healthy.SetReadDeadline(time.Now().Add(10 * time.Second))
		for size := 0; size < 8000; {
			var err error
			size, _, err = healthy.ReadFrom(make([]byte, 9000))
			if err != nil {
				t.Fatal(err)
			}
		}
		if failed := d.Metrics().Sum("fwd_drops_total", `reason="send_error"`); failed > 0 {
			t.Errorf("%v datagrams failed", failed)
		}
	})
}

func TestFramesInATunnelCarryNoMark(t *testing.T) {
	t.Parallel()
	nearEnd, farEnd := newLink(t)
	nearEnd.Host.Run("ip link add vx0 up type vxlan id 7 remote %s dstport 4789", farEnd.IPv4)
	farEnd.Host.Run("ip link add vx0 up type vxlan id 7 remote %s dstport 4789", nearEnd.IPv4)
	nearEnd.Host.Run("ip rule add priority 10 not fwmark 0/0xffffffff blackhole")
	startServer(t, farEnd.Host)
	awaitAnswer(t, rig.Start(t, rig.Options{Host: nearEnd.Host, Config: routeVia("dev://vx0")}), "through the tunnel")
}

func TestADaemonWithTwoInterfacesOnOneSwitchDoesNotHearItself(t *testing.T) {
	t.Parallel()
	first, firstPort := newLink(t)
	_, secondPort := rig.Connect(first.Host, firstPort.Host, 1)
	firstPort.Host.Run("ip link add br0 up type bridge")
	for _, port := range []rig.Interface{firstPort, secondPort} {
		port.Host.Run("ip link set %s master br0", port.Name)
	}
	startServer(t, firstPort.Host)
	near := rig.Start(t, rig.Options{Host: first.Host, Config: routeVia("dev://eth0")})
	awaitAnswer(t, near, "on the switch")
	second := client.FaceQueryFilter{LocalURI: "dev://eth1"}
	rig.Eventually(t, "the answer is heard on the second interface too", func() bool { return near.Faces(second)[0].InData > 0 })
	if f := near.Faces(second)[0]; f.InInterests > 0 {
		t.Errorf("the daemon heard its own Interests: %+v", f)
	}
}
