package test

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/test/rig"
)

// crowd is hosts that flood one daemon. All are addresses inside its own network namespace.
type crowd struct {
	*watched
	limits rig.Metrics
}

const crowdHosts = 4

func crowdAddress(host int) net.IP { return net.IPv4(10, 9, 0, byte(1+host)) }

func (c *crowd) check(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *crowd) limit(table string) int {
	return int(c.limits.Sum("fwd_table_entries_limit", `table="`+table+`"`))
}

func (c *crowd) dialFrom(host int, network string) (conn net.Conn) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: crowdAddress(host)}}
	if network == "udp" {
		dialer.LocalAddr = &net.UDPAddr{IP: crowdAddress(host)}
	}
	c.check(c.Host.Do(func() (err error) {
		conn, err = dialer.Dial(network, net.JoinHostPort(crowdAddress(0).String(), "6363"))
		return err
	}))
	c.t.Cleanup(func() { conn.Close() })
	return conn
}

// send has every host send count packets, and returns when the daemon has taken them all.
func (c *crowd) send(conns []net.Conn, count int, packet func(name string) []byte) {
	var senders sync.WaitGroup
	for host, conn := range conns {
		senders.Go(func() {
			out := bufio.NewWriterSize(conn, 64<<10)
			for i := range count {
				_, _ = out.Write(packet(fmt.Sprint(host, "-", i))) // Flush has the error
			}
			if err := out.Flush(); err != nil {
				c.t.Error(err)
			}
		})
	}
	senders.Wait()
}

func encodeInterest(uri string, lifetime time.Duration) []byte {
	wire, _ := (&ndn.Interest{Name: ndn.MustName(uri), Lifetime: lifetime, CanBePrefix: true}).Encode(nil)
	return wire
}

func encodeData(uri string, size int) []byte {
	wire, _ := (&ndn.Data{Name: ndn.MustName(uri), Content: make([]byte, size)}).Encode(nil)
	return wire
}

// floodTables fills the tables first with many small entries and then with large ones, since each keeps the memory of both.
func (c *crowd) floodTables() {
	var conns []net.Conn
	for host := range crowdHosts {
		conns = append(conns, c.dialFrom(host, "tcp"))
	}
	deep, long := strings.Repeat("/a", 30), strings.Repeat("x", 4000)
	c.send(conns, c.limit("dead_nonces")/2, func(name string) []byte { return encodeInterest("/void/brief/"+name, time.Millisecond) })
	c.send(conns, c.limit("pit")/2, func(name string) []byte { return encodeInterest("/void/small/"+name, time.Second) })
	c.send(conns, c.limit("cs"), func(name string) []byte { return encodeData("/"+name+deep, 1) })
	c.send(conns, c.limit("cs")/2, func(name string) []byte { return encodeData("/large/"+name, 8000) })
	rig.Eventually(c.t, "the small Interests expire", func() bool { return c.drops("pit_full") > 0 && c.entries("pit") < 10 })
	c.send(conns, c.limit("pit")/8, func(name string) []byte { return encodeInterest("/void/"+long+name, time.Hour) })
}

// floodFaces opens all the faces that it can. Each leaves a packet unfinished, and each connection its replies unread.
func (c *crowd) floodFaces() {
	fragment := (&ndn.Frame{HasSequence: true, FragCount: 2, Fragment: make([]byte, 8000)}).Append(nil)
	request := encodeInterest("/large", time.Second)
	for host := range crowdHosts {
		for i := range c.limit("on_demand_faces") / 2 {
			_, _ = c.dialFrom(host, "udp").Write(fragment)
			if i%16 == 0 {
				_, err := c.Client.Status(c.t.Context()) // so that no datagram is lost
				c.check(err)
			}
		}
		for range c.limit("connections") / 4 {
			conn := c.dialFrom(host, "tcp")
			_, _ = conn.Write(append([]byte(strings.Repeat(string(request), 600)), fragment[:7000]...)) // it may have been refused
		}
	}
}

// floodManagement loads and registers all the routes that fit, and begins more listings than there is room for.
func (c *crowd) floodManagement() {
	var routes strings.Builder
	for i := range c.limit("rib") / 2 {
		fmt.Fprintf(&routes, "/archive/collection/shelf-%d/item-%d udp://127.0.0.1:9\n", i%500, i)
	}
	c.Fwd("route", "import", rig.WriteFile(c.t, "routes", []byte(routes.String())))
	app := c.Dial()
	for i := range c.limit("registered_routes") {
		if _, err := app.Command(c.t.Context(), "rib/register", client.Parameters{Name: client.MustName(fmt.Sprint("/mine/", i))}); err != nil {
			break
		}
	}
	reader := c.dial("unix", c.Socket)
	for i := range 300 {
		_, err := reader.Write(encodeInterest(fmt.Sprint("/localhost/nfd/rib/list/", i), time.Second))
		c.check(err)
	}
}

func TestEveryLimitAtOnceStaysWithinTheBudget(t *testing.T) {
	t.Parallel()
	for _, budget := range []int{64, 128} {
		t.Run(fmt.Sprint(budget, "MiB"), func(t *testing.T) {
			host, keys := rig.NewHost(t), newLinkKeys(t)
			c := &crowd{watched: watch(t, rig.Start(t, rig.Options{Host: host, Args: []string{"--memory", fmt.Sprint(budget, "MiB")},
				Config: fmt.Sprintf(everyProtocol, keys.dir)}))}
			loopback, err := host.Netlink.LinkByName("lo")
			c.check(err)
			for i := range crowdHosts + 1 {
				c.check(host.Netlink.AddrAdd(loopback, &netlink.Addr{IPNet: &net.IPNet{IP: crowdAddress(i), Mask: net.CIDRMask(32, 32)}}))
			}
			_, err = c.Dial().Serve(t.Context(), client.MustName("/void"), func(*client.Request) {})
			c.check(err)
			c.limits = c.Metrics()
			idle := peakBytes(t, c.Daemon)

			c.floodManagement()
			c.floodFromRouter(keys)
			c.floodGroups()
			c.floodWebSockets()
			c.floodTables()
			c.floodFaces()
			c.floodTrust()

			modest, reply := c.dialFrom(crowdHosts, "udp"), make([]byte, ndn.MaxPacketSize)
			rig.Eventually(t, "a modest peer is served", func() bool {
				_, _ = modest.Write(encodeInterest(fmt.Sprint("/alive/", time.Now().UnixNano()), time.Second))
				c.check(modest.SetReadDeadline(time.Now().Add(time.Second)))
				n, _ := modest.Read(reply)
				var frame ndn.Frame
				return frame.Decode(reply[:n]) == nil && new(ndn.Data).Decode(frame.Fragment) == nil
			})
			c.expectServing(c.Dial())
			for _, reason := range []string{"pit_full", "face_limit", "send_queue_full"} {
				if c.drops(reason) == 0 {
					t.Errorf("the flood caused no %s", reason)
				}
			}
			c.expectFilled("rib", "registered_routes", "pit", "cs", "on_demand_faces", "connections", "mart", "icm_members", "icm_streams",
				"routing", "learned_routes", "quic_connections")
			if c.limit("trace_probes") > 15_000/3 {
				t.Errorf("the budget leaves room for %d probes", c.limit("trace_probes"))
			}
			peak := peakBytes(t, c.Daemon)
			t.Logf("%.0f MiB resident when idle, and %.0f at the peak", idle/(1<<20), peak/(1<<20))
			if peak >= float64(budget<<20) {
				t.Error("the daemon exceeded its budget")
			}
		})
	}
}
