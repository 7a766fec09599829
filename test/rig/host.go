package rig

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// Host is a network namespace. It has no name, so nothing is left of it after the test.
type Host struct {
	Netlink *netlink.Handle

	t         testing.TB
	namespace netns.NsHandle
	links     int
	names     string // a folder of files that stand in for those in /etc
}

// NewHost makes a host that has only loopback. It needs root.
func NewHost(t testing.TB) *Host {
	t.Helper()
	NeedRoot(t)
	NeedTools(t, "nsenter")
	h := &Host{t: t}
	err := elsewhere(func() (err error) {
		h.namespace, err = netns.New()
		if err == nil {
			h.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		}
		return err
	})
	if err != nil {
		Unavailable(t, "this test needs to make network namespaces: %v", err)
	}
	t.Cleanup(func() {
		h.Netlink.Close()
		h.namespace.Close()
	})
	check(t, h.Netlink.LinkSetUp(h.link("lo")))
	return h
}

// elsewhere runs a function that moves its thread to another namespace, and moves it back.
func elsewhere(run func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	if err = run(); netns.Set(home) == nil {
		runtime.UnlockOSThread()
	}
	return err
}

// Do runs a function inside the host. Sockets that it opens stay there.
func (h *Host) Do(run func() error) error {
	if h == nil {
		return run()
	}
	return elsewhere(func() error {
		if err := netns.Set(h.namespace); err != nil {
			return err
		}
		return run()
	})
}

// Command returns a command that runs inside the host. A nil Host is this machine.
func (h *Host) Command(program string, args ...string) *exec.Cmd {
	if h == nil {
		return exec.Command(program, args...)
	}
	command := []string{fmt.Sprintf("--net=/proc/%d/fd/%d", os.Getpid(), h.namespace)}
	if h.names != "" {
		const script = `mount --bind "$0/hosts" /etc/hosts && mount --bind "$0/nsswitch.conf" /etc/nsswitch.conf && exec "$@"`
		command = append(command, "unshare", "--mount", "sh", "-c", script, h.names)
	}
	return exec.Command("nsenter", slices.Concat(command, []string{program}, args)...)
}

// SetNames makes the lines of a hosts file the only source of names, for the programs that start after its first call.
func (h *Host) SetNames(hosts string) {
	h.t.Helper()
	if h.names == "" {
		NeedTools(h.t, "unshare")
		h.names = TempDir(h.t)
		check(h.t, os.WriteFile(filepath.Join(h.names, "nsswitch.conf"), []byte("hosts: files\n"), 0o644))
	}
	check(h.t, os.WriteFile(filepath.Join(h.names, "hosts"), []byte("127.0.0.1 localhost\n"+hosts+"\n"), 0o644))
}

// Run runs a command inside the host. Its words are split at spaces.
func (h *Host) Run(format string, args ...any) {
	h.t.Helper()
	words := strings.Fields(fmt.Sprintf(format, args...))
	NeedTools(h.t, words[0])
	Run(h.t, h.Command(words[0], words[1:]...))
}

func (h *Host) link(name string) netlink.Link {
	h.t.Helper()
	link, err := h.Netlink.LinkByName(name)
	check(h.t, err)
	return link
}

// Interface is one end of a veth pair.
type Interface struct {
	Host            *Host
	Name            string // eth0, eth1, ... in each host
	MAC, IPv4, IPv6 string
}

// Connect joins two hosts by a link of MTU 1,500. The number, from 0 to 255, picks
// its subnets: 10.0.NUMBER.0/24 and fd00:0:0:NUMBER::/64.
func Connect(a, b *Host, number int) (Interface, Interface) {
	a.t.Helper()
	endA, endB := a.newInterface(number, 1), b.newInterface(number, 2)
	Plug(endA, endB)
	return endA, endB
}

func (h *Host) newInterface(subnet, end int) Interface {
	h.links++
	return Interface{
		Host: h, Name: fmt.Sprintf("eth%d", h.links-1), MAC: fmt.Sprintf("02:00:00:00:%02x:%02x", subnet, end),
		IPv4: fmt.Sprintf("10.0.%d.%d", subnet, end), IPv6: net.ParseIP(fmt.Sprintf("fd00:0:0:%d::%d", subnet, end)).String(),
	}
}

// Plug makes the link between two interfaces, again after Unplug.
func Plug(a, b Interface) {
	t := a.Host.t
	t.Helper()
	macA, _ := net.ParseMAC(a.MAC)
	macB, _ := net.ParseMAC(b.MAC)
	attributes := netlink.NewLinkAttrs()
	attributes.Name, attributes.HardwareAddr, attributes.MTU = a.Name, macA, 1500
	veth := netlink.NewVeth(attributes)
	veth.PeerName, veth.PeerHardwareAddr, veth.PeerNamespace = b.Name, macB, netlink.NsFd(b.Host.namespace)
	check(t, a.Host.Netlink.LinkAdd(veth))
	for _, end := range []Interface{a, b} {
		// Duplicate detection would keep the link-local address unusable for a second.
		check(t, end.Host.Do(func() error { return os.WriteFile("/proc/sys/net/ipv6/conf/"+end.Name+"/accept_dad", []byte("0"), 0) }))
		for _, prefix := range []string{end.IPv4 + "/24", end.IPv6 + "/64"} {
			address, err := netlink.ParseAddr(prefix)
			check(t, err)
			address.Flags = unix.IFA_F_NODAD
			check(t, end.Host.Netlink.AddrAdd(end.Link(), address))
		}
		end.SetUp(true)
	}
	Eventually(t, "the link is up", func() bool {
		return a.Link().Attrs().OperState == netlink.OperUp && b.Link().Attrs().OperState == netlink.OperUp
	})
}

// Link is the interface as the host's Netlink knows it.
func (i Interface) Link() netlink.Link { return i.Host.link(i.Name) }

// Unplug deletes the link, at both ends.
func (i Interface) Unplug() { check(i.Host.t, i.Host.Netlink.LinkDel(i.Link())) }

// SetMTU changes this end's MTU.
func (i Interface) SetMTU(mtu int) { check(i.Host.t, i.Host.Netlink.LinkSetMTU(i.Link(), mtu)) }

// SetUp takes this end up or down; the other end sees its carrier change. Going down loses the IPv6 address.
func (i Interface) SetUp(up bool) {
	set := i.Host.Netlink.LinkSetDown
	if up {
		set = i.Host.Netlink.LinkSetUp
	}
	check(i.Host.t, set(i.Link()))
}

// Ether is the URI of an Ethernet face to this interface.
func (i Interface) Ether() string { return "ether://[" + i.MAC + "]" }
