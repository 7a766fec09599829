package recovery

import (
	"fmt"
	"net"
	"strings"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/test/rig"
)

const quietFaces = "workers: 1\nmetrics: {listen: off}\nfaces: {ethernet: {enabled: false}}\n"

func (t *testbed) startBuiltIn() prober {
	var daemons []*rig.Daemon
	for i, host := range t.hosts {
		args := []string{"--router", fmt.Sprint("/net/r", i), "--trust-any"}
		for _, side := range t.sides(i) {
			args = append(args, "--neighbor", "udp4://"+side[1].IPv4)
		}
		daemons = append(daemons, rig.Start(t, rig.Options{Host: host, Config: quietFaces, Args: args}))
	}
	return t.serveNames(daemons)
}

func (t *testbed) startNDNDV(advertise, dead time.Duration, bfd string) prober {
	rig.NeedPeers(t, "ndnd")
	var daemons []*rig.Daemon
	for i, host := range t.hosts {
		d := rig.Start(t, rig.Options{Host: host, Config: quietFaces + "readvertise: {nlsr: true}\nbfd: {mode: \"" + bfd + "\"}\n"})
		config := fmt.Sprintf("dv:\n  network: /net\n  router: /net/r%d\n  keychain: insecure\n  advertise_interval: %d\n  router_dead_interval: %d\n  neighbors:\n",
			i, advertise.Milliseconds(), dead.Milliseconds())
		for _, side := range t.sides(i) {
			config += "    - uri: udp4://" + side[1].IPv4 + ":6363\n"
		}
		d.Spawn("ndnd", "dv", "run", rig.WriteFile(t, "dv.yml", []byte(config))).Expect("Reset table")
		daemons = append(daemons, d)
	}
	// A prefix that is announced before the routers have found each other may be missed.
	t.awaitRoutes(func(node int) int { return 1 + t.routesUnder(daemons[node], "/net/32=DV/32=PFS/net") })
	return t.serveNames(daemons)
}

// serveNames has each node answer under a prefix, and waits until every node has a route to each.
func (t *testbed) serveNames(daemons []*rig.Daemon) prober {
	prefix := func(node int) ndn.Name { return ndn.MustName(fmt.Sprint("/site/", node)) }
	for i, d := range daemons {
		d.Client.Handle(prefix(i), func(request *client.Request) { _ = request.Reply(client.Data{}) })
	}
	// A router of ndnd dv may stay without a prefix that was announced while the network formed. A new cost announces it again.
	var cost uint64
	var announced time.Time
	t.awaitRoutes(func(node int) int {
		if time.Since(announced) > 20*time.Second {
			for i, d := range daemons {
				_, err := d.Client.Command(t.Context(), "rib/register", client.Parameters{Name: prefix(i), Origin: new(control.OriginClient), Cost: new(cost)})
				t.check(err)
			}
			cost, announced = cost+1, time.Now()
		}
		return t.routesUnder(daemons[node], "/site")
	})
	return func(from, to int, answered func(time.Time)) func() {
		return func() {
			sent := time.Now()
			interest := client.Interest{Name: prefix(to).Append(ndn.Number(ndn.TypeSequenceNumber, uint64(sent.UnixNano()))), Lifetime: time.Second}
			_, err := daemons[from].Client.ExpressFunc(interest, client.Headers{}, func(_ *client.Reply, err error) {
				if err == nil {
					answered(sent)
				}
			})
			t.check(err)
		}
	}
}

func (t *testbed) routesUnder(d *rig.Daemon, prefix string) (count int) {
	routes, err := d.Client.Routes(t.Context())
	t.check(err)
	for _, route := range routes {
		if route.Prefix.HasPrefix(ndn.MustName(prefix)) {
			count++
		}
	}
	return count
}

func (t *testbed) awaitRoutes(count func(node int) int) {
	deadline := time.Now().Add(3 * time.Minute)
	for node := range t.hosts {
		for count(node) < len(t.hosts) {
			if time.Now().After(deadline) {
				t.Fatalf("%s has only %d routes", t.Nodes[node].Name, count(node))
			}
			time.Sleep(500 * time.Millisecond)
		}
	}
}

func (t *testbed) startBabel(hello string) prober {
	rig.NeedPeers(t, "babeld")
	address := func(node int) *net.UDPAddr {
		return &net.UDPAddr{IP: net.IPv4(10, 255, byte(node>>8), byte(node)), Port: 7}
	}
	for i, host := range t.hosts {
		host.Run("ip address add %s/32 dev lo", address(i).IP)
		config := "default type wired\nredistribute local ip 10.255.0.0/16 allow\nredistribute local deny\n"
		args := []string{"-I", "", "-S", rig.TempDir(t) + "/state", "-h", hello, "-H", hello, "-l", "-c", rig.WriteFile(t, "babeld.conf", []byte(config))}
		for _, side := range t.sides(i) {
			args = append(args, side[0].Name)
		}
		rig.Spawn(t, host.Command("babeld", args...))
		t.receive(t.listen(i, address(i)), func(socket *net.UDPConn, request []byte, from *net.UDPAddr) { _, _ = socket.WriteToUDP(request, from) })
	}
	t.awaitRoutes(func(node int) int {
		return 1 + strings.Count(rig.Run(t, t.hosts[node].Command("ip", "route", "list", "proto", "babel")), " via ")
	})
	return func(from, to int, answered func(time.Time)) func() {
		socket := t.listen(from, &net.UDPAddr{IP: address(from).IP})
		t.receive(socket, func(_ *net.UDPConn, reply []byte, _ *net.UDPAddr) {
			var sent time.Time
			if sent.UnmarshalBinary(reply) == nil {
				answered(sent)
			}
		})
		return func() {
			request, _ := time.Now().MarshalBinary()
			_, _ = socket.WriteToUDP(request, address(to)) // it fails while there is no route
		}
	}
}

func (t *testbed) listen(node int, address *net.UDPAddr) (socket *net.UDPConn) {
	t.check(t.hosts[node].Do(func() (err error) {
		socket, err = net.ListenUDP("udp4", address)
		return err
	}))
	t.Cleanup(func() { socket.Close() })
	return socket
}

func (t *testbed) receive(socket *net.UDPConn, handle func(*net.UDPConn, []byte, *net.UDPAddr)) {
	go func() {
		buffer := make([]byte, 64)
		for {
			size, from, err := socket.ReadFromUDP(buffer)
			if err != nil {
				return
			}
			handle(socket, buffer[:size], from)
		}
	}()
}
