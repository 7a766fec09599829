package test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ndnfwd/client"
	"ndnfwd/internal/ndn"
	"ndnfwd/test/rig"
)

// faultyPair is a consumer's daemon and a producer's, a link apart.
type faultyPair struct {
	*watched
	far             *rig.Daemon
	nearEnd, farEnd rig.Interface
	transfers       int
}

func startFaultyPair(t *testing.T, kind linkKind) *faultyPair {
	near, far, nearEnd, farEnd := startPair(t, rig.Options{})
	near.Fwd("face", "update", kind.route(t, near, "/far", nearEnd, farEnd), "--persistency", "permanent")
	return &faultyPair{watched: watch(t, near), far: far, nearEnd: nearEnd, farEnd: farEnd}
}

// interrupting calls a function once, when a part of a stream has come.
type interrupting struct {
	bytes.Buffer
	after int
	fault func()
}

func (w *interrupting) Write(b []byte) (int, error) {
	if w.Len() >= w.after && w.fault != nil {
		w.fault()
		w.fault = nil
	}
	return w.Buffer.Write(b)
}

// transfer fetches a file from the far daemon, with a fault, unless it is nil, in mid-transfer.
func (p *faultyPair) transfer(fault func(name string, content []byte)) {
	p.t.Helper()
	p.transfers++
	name, content := fmt.Sprint("/far/", p.transfers), rig.Content(4_000_000+p.transfers)
	p.publish(name, content)
	got := &interrupting{after: 100_000}
	if fault != nil {
		got.fault = func() { fault(name, content) }
	}
	consumer := p.Dial()
	defer consumer.Close()
	rig.Eventually(p.t, "the link carries Interests", func() bool {
		_, err := consumer.Express(p.t.Context(), client.Interest{Name: client.MustName(name), CanBePrefix: true, Lifetime: 500 * time.Millisecond})
		return err == nil
	})
	// A Nack ends a fetch, and a face that is down causes one; what was fetched is cached.
	rig.Eventually(p.t, name+" is fetched", func() bool {
		got.Reset()
		_, err := consumer.Fetch(p.t.Context(), client.MustName(name+"/v=1"), struct{ io.Writer }{got}, client.FetchOptions{})
		return err == nil
	})
	p.expectServing(consumer)
	if !bytes.Equal(got.Bytes(), content) {
		p.t.Fatalf("%s came as %d bytes that differ from its %d", name, got.Len(), len(content))
	}
}

func (p *faultyPair) publish(name string, content []byte) {
	if _, err := p.far.Client.Publish(p.t.Context(), client.MustName(name+"/v=1"), bytes.NewReader(content), int64(len(content)), client.PublishOptions{}); err != nil {
		p.t.Fatal(err)
	}
}

func overEachLink(t *testing.T, test func(t *testing.T, p *faultyPair)) {
	t.Parallel()
	for _, kind := range linkKinds {
		if kind.name == "ether" || kind.name == "udp4" || kind.name == "tcp4" {
			t.Run(kind.name, func(t *testing.T) {
				t.Parallel()
				p := startFaultyPair(t, kind)
				test(t, p)
				p.expectBase()
			})
		}
	}
}

func TestAnInterfaceFlapsVanishesAndReturns(t *testing.T) {
	overEachLink(t, func(_ *testing.T, p *faultyPair) {
		p.transfer(func(string, []byte) {
			for i := range 200 {
				end := []rig.Interface{p.nearEnd, p.farEnd}[i%2]
				end.SetUp(false)
				if i%10 == 0 {
					p.Faces(client.FaceQueryFilter{})
				}
				end.SetUp(true)
			}
		})
		p.transfer(func(string, []byte) {
			for range 3 {
				p.nearEnd.Unplug()
				rig.Plug(p.nearEnd, p.farEnd)
			}
		})
	})
}

func TestTheMTUChangesInMidTransfer(t *testing.T) {
	overEachLink(t, func(_ *testing.T, p *faultyPair) {
		for _, mtu := range []int{9000, 1280} {
			p.transfer(func(string, []byte) {
				p.nearEnd.SetMTU(mtu)
				p.farEnd.SetMTU(mtu)
			})
		}
	})
}

func TestANeighbourIsKilledAndRestarted(t *testing.T) {
	overEachLink(t, func(t *testing.T, p *faultyPair) {
		p.transfer(func(name string, content []byte) {
			p.far.Kill()
			p.Faces(client.FaceQueryFilter{})
			p.far = rig.Start(t, rig.Options{Host: p.far.Host, Socket: p.far.Socket})
			p.publish(name, content)
		})
	})
}

func TestAProcessIsStoppedAndResumed(t *testing.T) {
	overEachLink(t, func(t *testing.T, p *faultyPair) {
		for _, d := range []*rig.Daemon{p.far, p.Daemon} {
			p.transfer(func(string, []byte) {
				if err := d.Cmd.Process.Signal(syscall.SIGSTOP); err != nil {
					t.Fatal(err)
				}
				time.AfterFunc(1500*time.Millisecond, func() { _ = d.Cmd.Process.Signal(syscall.SIGCONT) })
				p.Faces(client.FaceQueryFilter{})
			})
		}
	})
}

// The ends have room for whole segments, and a router between them has not.
func TestANarrowerPathMTU(t *testing.T) {
	t.Parallel()
	for _, family := range []string{"ipv4", "ipv6"} {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			router := rig.NewHost(t)
			nearEnd, nearGate := rig.Connect(rig.NewHost(t), router, 0)
			farEnd, farGate := rig.Connect(rig.NewHost(t), router, 1)
			farEnd.SetMTU(9000)
			farGate.SetMTU(9000)
			err := router.Do(func() error {
				return errors.Join(os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0),
					os.WriteFile("/proc/sys/net/ipv6/conf/all/forwarding", []byte("1"), 0))
			})
			for end, gate := range map[rig.Interface]rig.Interface{nearEnd: nearGate, farEnd: farGate} {
				for _, gateway := range []string{gate.IPv4, gate.IPv6} {
					err = errors.Join(err, end.Host.Netlink.RouteAdd(&netlink.Route{Gw: net.ParseIP(gateway)}))
				}
			}
			if err != nil {
				t.Fatal(err)
			}
			near := rig.Start(t, rig.Options{Host: nearEnd.Host})
			near.Link("/far", map[string]string{"ipv4": "udp://" + farEnd.IPv4, "ipv6": "udp://[" + farEnd.IPv6 + "]"}[family])
			p := &faultyPair{watched: watch(t, near), far: rig.Start(t, rig.Options{Host: farEnd.Host})}
			p.transfer(nil)
			p.expectBase()
		})
	}
}

func TestAFaceHearsOnlyItsOwnLink(t *testing.T) {
	t.Parallel()
	host, neighbour := rig.NewHost(t), rig.NewHost(t)
	first, outside := rig.Connect(host, neighbour, 0)
	second, _ := rig.Connect(host, neighbour, 1)
	looped, _ := rig.Connect(host, host, 2)
	w := watch(t, rig.Start(t, rig.Options{Host: host}))
	heard := func() (counts map[string]uint64) {
		counts = map[string]uint64{}
		for _, face := range w.Faces(client.FaceQueryFilter{Scheme: "ether"}) {
			if face.InInterests > 0 {
				counts[face.LocalURI] += face.InInterests
			}
		}
		return counts
	}
	w.Fwd("route", "import", rig.WriteFile(t, "routes", []byte("/own dev://"+looped.Name)))
	w.FwdFails("ping", "/own", "-c", "1", "-o", "100ms")

	group, stranger := "\x01\x00\x5e\x00\x17\xaa", "\x02\x00\x00\x00\xff\xff"
	own, _ := net.ParseMAC(first.MAC)
	err := neighbour.Do(func() error {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		for i, header := range []string{
			group + stranger + "\x81\x00\x00\x07", // VLAN 7
			group + string(own),                   // reflected
			stranger + stranger,                   // for another host
			group + stranger,                      // the one to hear
		} {
			frame := append([]byte(header+"\x86\x24"), longInterest(t, ndn.MustName("/x"), i)...)
			err = errors.Join(err, unix.Sendto(fd, frame, 0, &unix.SockaddrLinklayer{Ifindex: outside.Link().Attrs().Index}))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	rig.Eventually(t, "the last frame is heard", func() bool { return len(heard()) > 0 })
	if got := heard(); len(got) != 1 || got["dev://"+first.Name] != 1 {
		t.Errorf("Interests were heard on %v; want one on %s, and none on %s or %s", got, first.Name, second.Name, looped.Name)
	}
}
