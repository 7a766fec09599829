package config

import (
	"fmt"
	"net"
	"net/netip"
	"path"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/face"
)

// Faces configures the transports.
type Faces struct {
	Unix              Unix         `yaml:"unix"`
	TCP               TCP          `yaml:"tcp"`
	UDP               UDP          `yaml:"udp"`
	Ethernet          Ethernet     `yaml:"ethernet"`
	WebSocket         WebSocket    `yaml:"websocket"`
	QUIC              QUIC         `yaml:"quic"`
	WebTransport      WebTransport `yaml:"webtransport"`
	CongestionMarking bool         `yaml:"congestion_marking"`
	MaxOnDemand       int          `yaml:"max_on_demand"`
	MaxConnections    int          `yaml:"max_connections"`
}

// Unix configures the applications' socket.
type Unix struct {
	Path string `yaml:"path"` // or "off"
}

// TCP configures TCP faces.
type TCP struct {
	Listen   []Address      `yaml:"listen"`
	Local    []netip.Prefix `yaml:"local"`
	NotLocal []netip.Prefix `yaml:"not_local"`
}

// IsLocal reports whether a connection's end counts as on this host.
func (t *TCP) IsLocal(address netip.Addr) bool {
	holds := func(subnet netip.Prefix) bool { return subnet.Contains(address.WithZone("")) }
	return slices.ContainsFunc(t.Local, holds) && !slices.ContainsFunc(t.NotLocal, holds)
}

// UDP configures UDP faces.
type UDP struct {
	Listen      []Address     `yaml:"listen"`
	OnDemand    bool          `yaml:"on_demand"`
	MTU         int           `yaml:"mtu"`
	IdleTimeout time.Duration `yaml:"idle_timeout"`
	Multicast   UDPMulticast  `yaml:"multicast"`
}

// UDPMulticast configures a face for each group on each interface.
type UDPMulticast struct {
	Enabled         bool      `yaml:"enabled"`
	Groups          []Address `yaml:"groups"`
	AdHoc           bool      `yaml:"ad_hoc"`
	InterfaceFilter `yaml:",inline"`
}

// Ethernet configures raw Ethernet faces.
type Ethernet struct {
	Enabled         bool          `yaml:"enabled"`
	OnDemand        bool          `yaml:"on_demand"`
	Multicast       bool          `yaml:"multicast"`
	Group           MAC           `yaml:"group"`
	AdHoc           bool          `yaml:"ad_hoc"`
	IdleTimeout     time.Duration `yaml:"idle_timeout"`
	InterfaceFilter `yaml:",inline"`
	// MulticastOn chooses, of those interfaces, the ones that have a multicast face.
	MulticastOn InterfaceFilter `yaml:"multicast_on"`
}

// InterfaceFilter selects interfaces by name pattern, MAC address or subnet.
type InterfaceFilter struct {
	Interfaces []string `yaml:"interfaces"`
	Exclude    []string `yaml:"exclude"`
}

// Allows reports whether the filter selects an interface.
func (f InterfaceFilter) Allows(device face.Interface) bool {
	matches := func(pattern string) bool {
		if subnet, err := netip.ParsePrefix(pattern); err == nil {
			return slices.ContainsFunc(device.Addresses, func(a netip.Addr) bool { return subnet.Contains(a.WithZone("")) })
		}
		named, _ := path.Match(pattern, device.Name)
		return named || strings.EqualFold(pattern, net.HardwareAddr(device.MAC[:]).String())
	}
	return slices.ContainsFunc(f.Interfaces, matches) && !slices.ContainsFunc(f.Exclude, matches)
}

// Address is an IP address and port. Without a port it has NDN's; without an
// address, as in :6363, it is every IPv4 address.
type Address struct{ netip.AddrPort }

// UnmarshalText reads an address.
func (a *Address) UnmarshalText(text []byte) error {
	host, port, err := net.SplitHostPort(string(text))
	if err != nil {
		host, port = strings.Trim(string(text), "[]"), fmt.Sprint(face.DefaultPort)
	} else if host == "" {
		host = "0.0.0.0"
	}
	if host == "localhost" {
		host = "127.0.0.1"
	}
	a.AddrPort, err = netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil {
		return fmt.Errorf("%q is not an address and port; write one like 127.0.0.1:6363 or [::1]:6363", text)
	}
	return nil
}

// MAC is an Ethernet address.
type MAC [6]byte

// UnmarshalText reads an address.
func (m *MAC) UnmarshalText(text []byte) error {
	parsed, err := net.ParseMAC(string(text))
	if err != nil || len(parsed) != len(m) {
		return fmt.Errorf("%q is not a MAC address; write one like 01:00:5e:00:17:aa", text)
	}
	*m = MAC(parsed)
	return nil
}

// MarshalText writes the address.
func (m MAC) MarshalText() ([]byte, error) { return []byte(net.HardwareAddr(m[:]).String()), nil }

// ListenOn makes UDP and TCP listen at these addresses alone. If all are
// loopback, the daemon is meant to stay on this host, so links are turned off.
func (f *Faces) ListenOn(addresses []Address) {
	f.UDP.Listen, f.TCP.Listen = addresses, addresses
	if !slices.ContainsFunc(addresses, func(a Address) bool { return !a.Addr().IsLoopback() }) {
		f.Ethernet.Enabled, f.UDP.Multicast.Enabled = false, false
		f.QUIC.Listen = slices.DeleteFunc(f.QUIC.Listen, func(a QUICAddress) bool { return !a.Addr().IsLoopback() })
		for _, listen := range []*[]Address{&f.WebSocket.Listen, &f.WebTransport.Listen} {
			*listen = slices.DeleteFunc(*listen, func(a Address) bool { return !a.Addr().IsLoopback() })
		}
	}
}
