package config

import (
	"net/netip"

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
		a.AddrPort = netip.AddrPortFrom(plain.Addr(), 6367)
	}
	return nil
}

func defaultQUIC() QUIC { return QUIC{MaxConnections: 256} }
