package poll

// What the kernel knows of interfaces and routes, by calls that neither sleep nor list them all.

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"
)

func askInterface(request uint, question *unix.Ifreq) error {
	fd, err := Socket(unix.AF_UNIX, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return unix.IoctlIfreq(fd, request, question)
}

// InterfaceIndex returns the index of an interface that is given by name or number. No name has index 0.
func InterfaceIndex(name string) (uint32, error) {
	if name == "" {
		return 0, nil
	}
	question, err := unix.NewIfreq(name)
	if err == nil {
		err = askInterface(unix.SIOCGIFINDEX, question)
	}
	if err == nil {
		return question.Uint32(), nil
	} else if OutOfDescriptors(err) {
		return 0, err
	}
	if index, err := strconv.ParseUint(name, 10, 32); err == nil && interfaceName(uint32(index)) != "" {
		return uint32(index), nil
	}
	return 0, fmt.Errorf("there is no interface %s", name)
}

func interfaceName(index uint32) string {
	question, _ := unix.NewIfreq("")
	question.SetUint32(index)
	if askInterface(unix.SIOCGIFNAME, question) != nil {
		return ""
	}
	return question.Name()
}

// ZoneIndex returns the interface index of an address's zone, or 0.
func ZoneIndex(addr netip.Addr) uint32 {
	index, _ := InterfaceIndex(addr.Zone())
	return index
}

// ZoneName returns the zone of an interface index.
func ZoneName(index uint32) string {
	if index == 0 {
		return ""
	}
	return cmp.Or(interfaceName(index), strconv.Itoa(int(index)))
}

// BindToDevice makes a socket use one interface alone, unless the name is empty.
func BindToDevice(fd int, name string) error {
	index, err := InterfaceIndex(name)
	if err != nil || index == 0 {
		return err
	}
	if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, int(index)); err != nil {
		return fmt.Errorf("cannot send from %s: %w", name, err)
	}
	return nil
}

// SourceFor returns the address from which this host would send to a peer, or why it cannot.
// It sends nothing. The device and the address to send from may be left out.
func SourceFor(to netip.AddrPort, from netip.Addr, device string) (netip.Addr, error) {
	if _, err := InterfaceIndex(to.Addr().Zone()); err != nil {
		return netip.Addr{}, err
	}
	fd, err := IPSocket(to.Addr(), unix.SOCK_DGRAM)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("cannot open a socket: %w", err)
	}
	defer unix.Close(fd)
	if err := BindToDevice(fd, device); err != nil {
		return netip.Addr{}, err
	}
	if from.IsValid() && !from.IsUnspecified() && unix.Bind(fd, Sockaddr(netip.AddrPortFrom(from, 0))) != nil {
		return netip.Addr{}, fmt.Errorf("this host does not have the address %s", from)
	}
	Tune(fd, unix.SOL_SOCKET, unix.SO_BROADCAST, 1)
	err = unix.Connect(fd, Sockaddr(to))
	source := LocalAddr(fd).Addr()
	switch {
	case errors.Is(err, unix.EADDRNOTAVAIL) || err == nil && source.IsUnspecified():
		return netip.Addr{}, fmt.Errorf("this host has no address from which to reach %s", to.Addr())
	case err != nil:
		return netip.Addr{}, fmt.Errorf("this host has no route to %s", to.Addr())
	}
	return source, nil
}

// OutOfDescriptors reports whether an error says nothing about the network, since no socket could be opened.
func OutOfDescriptors(err error) bool {
	return errors.Is(err, unix.EMFILE) || errors.Is(err, unix.ENFILE)
}
