package face

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// DefaultPort is NDN's port for UDP and TCP, and DefaultQUICPort is fwd's for QUIC.
const (
	DefaultPort     = 6363
	DefaultQUICPort = 6367
)

// defaultPorts has the protocols whose URIs name a host and a port.
var defaultPorts = map[string]int{"udp": DefaultPort, "tcp": DefaultPort, "quic": DefaultQUICPort}

// URI is the address of one end of a face.
type URI struct {
	Scheme string // ether, dev, or udp, tcp or quic with an optional 4 or 6
	Host   string // a host name or address; for dev, an interface
	Port   uint16
	MAC    [6]byte
	Device string // for ether, the interface in ether://[MAC]/DEVICE, if given
}

// Family is "4" or "6" if the scheme names a version of IP, and otherwise empty.
func (u URI) Family() string {
	if strings.HasSuffix(u.Scheme, "4") || strings.HasSuffix(u.Scheme, "6") {
		return u.Scheme[len(u.Scheme)-1:]
	}
	return ""
}

// Protocol is the scheme without its version of IP.
func (u URI) Protocol() string { return strings.TrimSuffix(u.Scheme, u.Family()) }

// IsIP reports whether the URI names a host and a port.
func (u URI) IsIP() bool { return defaultPorts[u.Protocol()] != 0 }

func (u URI) String() string {
	switch {
	case u.IsIP():
		return u.Scheme + "://" + net.JoinHostPort(u.Host, strconv.Itoa(int(u.Port)))
	case u.Scheme == "ether":
		return strings.TrimSuffix(EtherURI(u.MAC)+"/"+u.Device, "/")
	}
	return u.Scheme + "://" + u.Host
}

// ParseURI reads the address of a face that can be created. It resolves no host name.
func ParseURI(text string) (URI, error) {
	scheme, rest, found := strings.Cut(text, "://")
	u := URI{Scheme: strings.ToLower(scheme)}
	rest = strings.TrimSuffix(rest, "/")
	if !found || rest == "" {
		return u, fmt.Errorf("%q is not a face URI; write one like udp://192.0.2.1:6363", text)
	}
	switch {
	case u.Scheme == "dev":
		u.Host = rest
	case u.Scheme == "ether":
		address, device, _ := strings.Cut(rest, "/")
		mac, err := net.ParseMAC(strings.Trim(address, "[]"))
		if err != nil || len(mac) != len(u.MAC) {
			return u, fmt.Errorf("%q has no valid MAC address; write one like ether://[02:00:00:00:00:01]", text)
		}
		u.MAC, u.Device = [6]byte(mac), device
	case u.IsIP():
		host, port, err := net.SplitHostPort(rest)
		if err != nil {
			host, port = strings.Trim(rest, "[]"), strconv.Itoa(defaultPorts[u.Protocol()])
		}
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil || number == 0 || !validHost(host) {
			return u, fmt.Errorf("%q needs a host and a port from 1 to 65535", text)
		}
		u.Host, u.Port = strings.Replace(host, "%25", "%", 1), uint16(number)
	default:
		return u, UnsupportedSchemeError(u.Scheme)
	}
	return u, nil
}

func validHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	return host != "" && !strings.ContainsFunc(host, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(":/[]@", r) })
}

// UnsupportedSchemeError is a URI scheme for which no face can be created.
type UnsupportedSchemeError string

func (e UnsupportedSchemeError) Error() string {
	return fmt.Sprintf("faces of scheme %q cannot be created; use udp, tcp, quic or ether", string(e))
}

// IPURI is the canonical URI of an IP endpoint; protocol is "udp", "tcp" or "quic".
func IPURI(protocol string, at netip.AddrPort) string {
	if at.Addr().Is4() {
		return protocol + "4://" + at.String()
	}
	return protocol + "6://" + at.String()
}

// EtherURI is the canonical URI of a MAC address.
func EtherURI(mac [6]byte) string { return "ether://[" + net.HardwareAddr(mac[:]).String() + "]" }
