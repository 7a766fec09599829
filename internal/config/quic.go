package config

import (
	"fmt"
	"net/netip"
	"slices"

	"ndnfwd/internal/face"
)

// QUIC configures encrypted links between forwarders.
type QUIC struct {
	Listen []QUICAddress `yaml:"listen"`
	// Only keeps every other kind of face from the network.
	Only           bool `yaml:"only"`
	MaxConnections int  `yaml:"max_connections"` // with those of WebTransport
}

// QUICAddress is an Address with QUIC's default port.
type QUICAddress struct{ netip.AddrPort }

// UnmarshalText reads ADDR or ADDR:PORT.
func (a *QUICAddress) UnmarshalText(text []byte) error {
	var plain Address
	if err := plain.UnmarshalText(text); err != nil {
		return err
	}
	a.AddrPort = plain.AddrPort
	if _, err := netip.ParseAddrPort(string(text)); err != nil && plain.Port() == face.DefaultPort {
		a.AddrPort = netip.AddrPortFrom(plain.Addr(), face.DefaultQUICPort)
	}
	return nil
}

func defaultQUIC() QUIC { return QUIC{MaxConnections: 256} }

func (c *Config) checkQUIC(k *Checker) {
	q := &c.Faces.QUIC
	k.Require("faces.quic.max_connections", q.MaxConnections >= 8, "must be at least 8")
	k.Require("faces.quic.listen", len(q.Listen) == 0 || len(c.Trust.Anchors) == 0 || len(c.Trust.Signers) > 0,
		"an encrypted link needs a key in trust.signers; fwd cert enroll makes one")
	if !q.Only {
		return
	}
	k.Require("faces.quic.only", !c.Trust.Any, "with trust.any, anyone could still have a link; remove one of the two")
	for key, addresses := range map[string][]Address{"websocket": c.Faces.WebSocket.Listen, "webtransport": c.Faces.WebTransport.Listen} {
		k.Require(fmt.Sprintf("faces.%s.listen", key), !slices.ContainsFunc(addresses, func(a Address) bool { return !a.Addr().IsLoopback() }),
			"faces.quic.only lets web pages connect on loopback alone")
	}
}

// KeepToQUIC applies faces.quic.only: what else listens does so on loopback, or not at all.
func (f *Faces) KeepToQUIC() {
	if !f.QUIC.Only {
		return
	}
	f.TCP.Listen, f.UDP.Listen = onLoopback(f.TCP.Listen), onLoopback(f.UDP.Listen)
	f.UDP.Multicast.Enabled, f.Ethernet.Enabled = false, false
}

func onLoopback(addresses []Address) (kept []Address) {
	for _, a := range addresses {
		switch a.Addr() {
		case netip.IPv4Unspecified():
			a.AddrPort = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), a.Port())
		case netip.IPv6Unspecified():
			a.AddrPort = netip.AddrPortFrom(netip.IPv6Loopback(), a.Port())
		}
		if a.Addr().IsLoopback() && !slices.Contains(kept, a) {
			kept = append(kept, a)
		}
	}
	return kept
}
