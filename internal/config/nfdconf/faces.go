package nfdconf

import (
	"math"
	"net"
	"net/netip"
	"strings"
)

// faces turns off each transport that has no section, as NFD does.
func (t *translator) faces(system *node) {
	t.flag(t.get(t.get(system, "general"), "enable_congestion_marking"), "faces.congestion_marking")
	if unix := t.get(system, "unix"); unix == nil {
		t.set(nil, "faces.unix.path", "off")
	} else if path := t.get(unix, "path"); path != nil {
		t.set(path, "faces.unix.path", path.value)
	}
	t.tcp(t.get(system, "tcp"))
	t.udp(t.get(system, "udp"))
	t.ethernet(t.get(system, "ether"))
	if section := t.get(system, "websocket"); section != nil {
		t.listener(section, "faces.websocket.listen", 9696)
	}
	for _, rule := range t.all(t.get(system, "netdev_bound"), "rule") {
		t.ignore(rule, "no face is bound to a device; list the peers under neighbors")
	}
}

// addresses returns where a section's channels are.
func (t *translator) addresses(section *node, defaultPort uint64) []string {
	list, port := []string{}, uint16(t.whole(t.get(section, "port"), defaultPort, math.MaxUint16))
	if t.yes(t.get(section, "enable_v4"), section != nil) {
		list = append(list, netip.AddrPortFrom(netip.IPv4Unspecified(), port).String())
	}
	if t.yes(t.get(section, "enable_v6"), section != nil) {
		list = append(list, netip.AddrPortFrom(netip.IPv6Unspecified(), port).String())
	}
	return list
}

func (t *translator) listener(section *node, key string, defaultPort uint64) {
	addresses := t.addresses(section, defaultPort)
	if !t.yes(t.get(section, "listen"), true) {
		addresses = []string{}
	}
	t.set(section, key, addresses)
}

func (t *translator) tcp(section *node) {
	t.listener(section, "faces.tcp.listen", 6363)
	local := t.get(section, "local")
	for _, side := range [][2]string{{"whitelist", "faces.tcp.local"}, {"blacklist", "faces.tcp.not_local"}} {
		list, subnets := t.get(local, side[0]), []string{}
		for _, n := range t.all(list, "") {
			switch n.key {
			case "*":
				subnets = append(subnets, "0.0.0.0/0", "::/0")
			case "subnet":
				subnets = append(subnets, t.subnet(n))
			default:
				t.fail(n, "write * or subnet")
			}
		}
		if list != nil {
			t.set(list, side[1], subnets)
		}
	}
}

func (t *translator) udp(section *node) {
	// Outgoing faces send from these sockets too, so "listen no" does not close them.
	t.set(section, "faces.udp.listen", t.addresses(section, 6363))
	if section == nil {
		return
	}
	t.flag(t.get(section, "listen"), "faces.udp.on_demand")
	t.period(t.get(section, "idle_timeout"), "faces.udp.idle_timeout", "s")
	t.number(t.get(section, "unicast_mtu"), "faces.udp.mtu", 8800)
	t.ignore(t.get(section, "keep_alive_interval"), "NFD ignores it too")
	t.set(section, "faces.udp.multicast.enabled", t.yes(t.get(section, "mcast"), true))
	t.set(section, "faces.udp.multicast.groups", []string{t.group(section, "", "224.0.23.170"), t.group(section, "_v6", "ff02::1234")})
	t.flag(t.get(section, "mcast_ad_hoc"), "faces.udp.multicast.ad_hoc")
	t.interfaces(section, "faces.udp.multicast")
}

func (t *translator) group(section *node, suffix, fallback string) string {
	address := netip.MustParseAddr(fallback)
	if n := t.get(section, "mcast_group"+suffix); n != nil {
		given, err := netip.ParseAddr(n.value)
		if err != nil || !given.IsMulticast() || given.Is4() != address.Is4() {
			t.fail(n, "%q is not a multicast address like %s", n.value, fallback)
		}
		address = given.WithZone("")
	}
	return netip.AddrPortFrom(address, uint16(t.whole(t.get(section, "mcast_port"+suffix), 56363, math.MaxUint16))).String()
}

func (t *translator) ethernet(section *node) {
	t.set(section, "faces.ethernet.enabled", section != nil)
	t.flag(t.get(section, "listen"), "faces.ethernet.on_demand")
	t.period(t.get(section, "idle_timeout"), "faces.ethernet.idle_timeout", "s")
	t.flag(t.get(section, "mcast"), "faces.ethernet.multicast")
	if n := t.get(section, "mcast_group"); n != nil {
		t.set(n, "faces.ethernet.group", t.mac(n))
	}
	t.flag(t.get(section, "mcast_ad_hoc"), "faces.ethernet.ad_hoc")
	t.interfaces(section, "faces.ethernet")
}

func (t *translator) interfaces(section *node, under string) {
	for _, side := range [][2]string{{"whitelist", ".interfaces"}, {"blacklist", ".exclude"}} {
		list, patterns := t.get(section, side[0]), []string{}
		for _, n := range t.all(list, "") {
			switch {
			case n.key == "*":
				patterns = append(patterns, "*")
			case n.key == "ifname" && n.value != "":
				patterns = append(patterns, strings.ReplaceAll(n.value, "[!", "[^"))
			case n.key == "ether":
				patterns = append(patterns, t.mac(n))
			case n.key == "subnet":
				patterns = append(patterns, t.subnet(n))
			default:
				t.fail(n, "write *, ifname NAME, ether MAC or subnet SUBNET")
			}
		}
		if list != nil {
			t.set(list, under+side[1], patterns)
		}
	}
}

func (t *translator) subnet(n *node) string {
	subnet, err := netip.ParsePrefix(n.value)
	if err != nil {
		t.fail(n, "%q is not a subnet like 192.0.2.0/24", n.value)
	}
	return subnet.String()
}

func (t *translator) mac(n *node) string {
	address, err := net.ParseMAC(n.value)
	if err != nil || len(address) != 6 {
		t.fail(n, "%q is not a MAC address like 01:00:5e:00:17:aa", n.value)
	}
	return address.String()
}
