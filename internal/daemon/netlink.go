package daemon

import (
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
)

// networkNews tells of changes to the host's interfaces, addresses, routes and rules.
type networkNews struct{ *os.File }

func subscribeToNetwork() (networkNews, error) {
	fd, err := poll.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_ROUTE)
	if err != nil {
		return networkNews{}, err
	}
	groups := uint32(unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR |
		unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_ROUTE | unix.RTMGRP_IPV4_RULE | 1<<(unix.RTNLGRP_IPV6_RULE-1))
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: groups}); err != nil {
		_ = unix.Close(fd)
		return networkNews{}, err
	}
	return networkNews{os.NewFile(uintptr(fd), "netlink")}, nil
}

// wait takes all the messages that have come, since one fresh look answers them all. It reports
// whether they may concern more than routes, as after an overflow or when the deadline passes.
func (n networkNews) wait(deadline time.Time) (interfaces bool) {
	raw, err := n.SyscallConn()
	if err != nil {
		return true
	}
	_ = n.SetReadDeadline(deadline)
	var header [unix.SizeofNlMsghdr]byte
	messages := 0
	err = raw.Read(func(fd uintptr) (done bool) {
		for ; messages < 1<<16; messages++ {
			_, err := unix.Read(int(fd), header[:])
			if errors.Is(err, unix.EAGAIN) {
				break
			}
			interfaces = interfaces || err != nil || binary.NativeEndian.Uint16(header[4:]) < unix.RTM_NEWROUTE
		}
		return messages > 0
	})
	return interfaces || err != nil
}

// listInterfaces leaves out loopback, and the interfaces whose frames belong to a bond or a bridge above them.
func listInterfaces() (devices []face.Interface, err error) {
	var links []netlink.Link
	var addresses []netlink.Addr
	for try := 0; try == 0 || try < 5 && errors.Is(err, netlink.ErrDumpInterrupted); try++ {
		links, err = netlink.LinkList()
		if err == nil {
			addresses, err = netlink.AddrList(nil, netlink.FAMILY_ALL)
		}
	}
	addressesOf, isBridge := map[int][]netip.Addr{}, map[int]bool{}
	for _, address := range addresses {
		if ip, ok := netip.AddrFromSlice(address.IP); ok && address.Flags&unix.IFA_F_TENTATIVE == 0 {
			addressesOf[address.LinkIndex] = append(addressesOf[address.LinkIndex], ip.Unmap())
		}
	}
	for _, link := range links {
		isBridge[link.Attrs().Index] = link.Type() == "bridge"
	}
	for _, link := range links {
		a := link.Attrs()
		if a.Flags&net.FlagLoopback != 0 || a.Slave != nil && a.Slave.SlaveType() == "bond" || isBridge[a.MasterIndex] {
			continue
		}
		const running = unix.IFF_UP | unix.IFF_LOWER_UP
		device := face.Interface{Name: a.Name, Index: a.Index, MTU: a.MTU, Running: a.RawFlags&running == running, Addresses: addressesOf[a.Index],
			Multicast: a.Flags&net.FlagMulticast != 0, Ethernet: a.EncapType == "ether" && len(a.HardwareAddr) == 6}
		copy(device.MAC[:], a.HardwareAddr)
		if link.Type() == "veth" && a.NetNsID < 0 && a.MasterIndex == 0 {
			device.Twin = a.ParentIndex
		}
		devices = append(devices, device)
	}
	return devices, err
}
