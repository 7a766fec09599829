package face

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// DefaultPort is NDN's port for UDP and TCP.
const DefaultPort = 6363

// URI is the address of one end of a face.
type URI struct {
	Scheme string // udp, udp4, udp6, tcp, tcp4, tcp6, ether or dev
	Host   string // a host name or address; for dev, an interface
	Port   uint16
	MAC    [6]byte
	Device string // for ether, the interface in ether://[MAC]/DEVICE, if given
}

// ParseURI reads the address of a face that can be created. It resolves no host name.
func ParseURI(text string) (URI, error) {
	scheme, rest, found := strings.Cut(text, "://")
	u := URI{Scheme: strings.ToLower(scheme)}
	rest = strings.TrimSuffix(rest, "/")
	if !found || rest == "" {
		return u, fmt.Errorf("%q is not a face URI; write one like udp://192.0.2.1:6363", text)
	}
	switch u.Scheme {
	case "dev":
		u.Host = rest
	case "ether":
		address, device, _ := strings.Cut(rest, "/")
		mac, err := net.ParseMAC(strings.Trim(address, "[]"))
		if err != nil || len(mac) != len(u.MAC) {
			return u, fmt.Errorf("%q has no valid MAC address; write one like ether://[02:00:00:00:00:01]", text)
		}
		u.MAC, u.Device = [6]byte(mac), device
	case "udp", "udp4", "udp6", "tcp", "tcp4", "tcp6":
		host, port, err := net.SplitHostPort(rest)
		if err != nil {
			host, port = strings.Trim(rest, "[]"), strconv.Itoa(DefaultPort)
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
	return fmt.Sprintf("faces of scheme %q cannot be created; use udp, tcp or ether", string(e))
}

// IPURI is the canonical URI of an IP endpoint; protocol is "udp" or "tcp".
func IPURI(protocol string, at netip.AddrPort) string {
	if at.Addr().Is4() {
		return protocol + "4://" + at.String()
	}
	return protocol + "6://" + at.String()
}

// EtherURI is the canonical URI of a MAC address.
func EtherURI(mac [6]byte) string { return "ether://[" + net.HardwareAddr(mac[:]).String() + "]" }
