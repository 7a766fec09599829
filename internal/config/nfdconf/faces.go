package nfdconf

import (
	"math"
	"net"
	"net/netip"
	"path"
	"slices"
	"strings"

	"ndnfwd/internal/base/sockpath"
)

// faces turns off each transport that has no section, as NFD does. Of several
// face_system sections each adds its channels, and the last decides on the rest.
func (t *translator) faces(systems []*node) {
	var general, unix, tcp, udp, websocket []*node
	var lastUDP, lastEthernet *node
	for _, system := range systems {
		general = appendFound(general, t.only(system, "general"))
		unix = appendFound(unix, t.only(system, "unix"))
		tcp = appendFound(tcp, t.only(system, "tcp"))
		websocket = appendFound(websocket, t.only(system, "websocket"))
		lastUDP = t.only(system, "udp")
		udp = appendFound(udp, lastUDP)
		t.ignore(lastEthernet, "a later face_system decides on Ethernet, in NFD too")
		lastEthernet = t.only(system, "ether")
		for _, rule := range t.all(t.only(system, "netdev_bound"), "rule") {
			t.ignore(rule, "no face is bound to a device; list the peers under neighbors")
		}
	}
	t.flag(t.last(t.lastOf(general), "enable_congestion_marking"), "faces.congestion_marking")
	t.sockets(unix)
	t.listeners(tcp, "faces.tcp.listen", 6363)
	t.localSubnets(tcp)
	t.udpChannels(udp)
	for _, section := range udp {
		t.udpMulticast(section, section == lastUDP)
	}
	t.ethernet(lastEthernet)
	if len(websocket) > 0 {
		t.listeners(websocket, "faces.websocket.listen", 9696)
	}
}

func (t *translator) sockets(sections []*node) {
	var paths []string
	for _, section := range sections {
		path := sockpath.Default
		if n := t.last(section, "path"); n != nil {
			path = t.text(n)
		}
		paths = appendNew(paths, path)
	}
	if len(paths) == 0 {
		t.set(nil, "faces.unix.path", "off")
		return
	}
	t.set(sections[0], "faces.unix.path", paths[0])
	if len(paths) > 1 {
		t.set(sections[1], "more_sockets", paths[1:])
	}
}

func appendNew(list []string, more ...string) []string {
	for _, item := range more {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// addresses returns where a section's channels are.
func (t *translator) addresses(section *node, defaultPort uint64) []string {
	list, port := []string{}, uint16(t.whole(t.last(section, "port"), defaultPort, math.MaxUint16))
	if t.yes(t.last(section, "enable_v4"), true) {
		list = append(list, netip.AddrPortFrom(netip.IPv4Unspecified(), port).String())
	}
	if t.yes(t.last(section, "enable_v6"), true) {
		list = append(list, netip.AddrPortFrom(netip.IPv6Unspecified(), port).String())
	}
	return list
}

func (t *translator) listeners(sections []*node, key string, defaultPort uint64) {
	listening := []string{}
	for _, section := range sections {
		t.Lines[key] = section.line
		if addresses := t.addresses(section, defaultPort); t.yes(t.last(section, "listen"), true) {
			listening = appendNew(listening, addresses...)
		}
	}
	t.set(nil, key, listening)
}

// localSubnets reads tcp.local, in which a missing whitelist stands for every address.
func (t *translator) localSubnets(tcp []*node) {
	var whitelists, blacklists, locals []*node
	for _, section := range tcp {
		for _, replaced := range locals {
			t.ignore(replaced, "a later tcp section decides which addresses are local, in NFD too")
		}
		locals = t.all(section, "local")
	}
	for _, local := range locals {
		whitelists = append(whitelists, t.all(local, "whitelist")...)
		blacklists = append(blacklists, t.all(local, "blacklist")...)
	}
	if list := t.lastOf(whitelists); list != nil {
		t.set(list, "faces.tcp.local", t.subnets(list))
	} else if len(locals) > 0 {
		t.set(locals[0], "faces.tcp.local", []string{"0.0.0.0/0", "::/0"})
	}
	if list := t.lastOf(blacklists); list != nil {
		t.set(list, "faces.tcp.not_local", t.subnets(list))
	}
}

func (t *translator) subnets(list *node) []string {
	subnets := []string{}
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
	return subnets
}

func (t *translator) udpChannels(sections []*node) {
	// Outgoing faces send from these sockets too, so "listen no" does not close them.
	addresses, onDemand := []string{}, false
	var timeouts, mtus []*node
	for _, section := range sections {
		t.Lines["faces.udp.listen"] = section.line
		addresses = appendNew(addresses, t.addresses(section, 6363)...)
		onDemand = t.yes(t.last(section, "listen"), true) || onDemand
		timeouts = append(timeouts, t.last(section, "idle_timeout"))
		mtus = append(mtus, t.last(section, "unicast_mtu"))
		t.ignore(t.last(section, "keep_alive_interval"), "NFD ignores it too")
	}
	t.set(nil, "faces.udp.listen", addresses)
	if len(sections) > 0 {
		t.set(sections[0], "faces.udp.on_demand", onDemand)
	}
	// A channel keeps what it was opened with.
	slices.Reverse(timeouts)
	slices.Reverse(mtus)
	t.seconds(t.lastOf(timeouts), "faces.udp.idle_timeout")
	t.number(t.lastOf(mtus), "faces.udp.mtu", 8800)
}

func (t *translator) udpMulticast(section *node, decides bool) {
	if !decides {
		for _, n := range section.children {
			if strings.HasPrefix(n.key, "mcast") || n.key == "whitelist" || n.key == "blacklist" {
				t.ignore(n, "a later face_system decides on multicast, in NFD too")
			}
		}
		return
	}
	t.set(section, "faces.udp.multicast.enabled", t.yes(t.last(section, "mcast"), true))
	t.set(section, "faces.udp.multicast.groups", []string{t.group(section, "", "224.0.23.170"), t.group(section, "_v6", "ff02::1234")})
	t.flag(t.last(section, "mcast_ad_hoc"), "faces.udp.multicast.ad_hoc")
	t.interfaces(section, "faces.udp.multicast")
}

func (t *translator) group(section *node, suffix, fallback string) string {
	address := netip.MustParseAddr(fallback)
	if n := t.last(section, "mcast_group"+suffix); n != nil {
		given, err := netip.ParseAddr(n.value)
		if err != nil || !given.IsMulticast() || given.Is4() != address.Is4() {
			t.fail(n, "%q is not a multicast address like %s", n.value, fallback)
		}
		address = given.WithZone("")
	}
	return netip.AddrPortFrom(address, uint16(t.whole(t.last(section, "mcast_port"+suffix), 56363, math.MaxUint16))).String()
}

func (t *translator) ethernet(section *node) {
	t.set(section, "faces.ethernet.enabled", section != nil)
	t.flag(t.last(section, "listen"), "faces.ethernet.on_demand")
	t.seconds(t.last(section, "idle_timeout"), "faces.ethernet.idle_timeout")
	t.flag(t.last(section, "mcast"), "faces.ethernet.multicast")
	if n := t.last(section, "mcast_group"); n != nil {
		t.set(n, "faces.ethernet.group", t.mac(n))
	}
	t.flag(t.last(section, "mcast_ad_hoc"), "faces.ethernet.ad_hoc")
	t.interfaces(section, "faces.ethernet.multicast_on")
}

func (t *translator) interfaces(section *node, under string) {
	for _, side := range [][2]string{{"whitelist", ".interfaces"}, {"blacklist", ".exclude"}} {
		list, patterns := t.last(section, side[0]), []string{}
		for _, n := range t.all(list, "") {
			switch {
			case n.key == "*":
				patterns = append(patterns, "*")
			case n.key == "ifname" && n.value != "":
				patterns = append(patterns, namePattern(t.text(n)))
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
	_, subnet, err := net.ParseCIDR(n.value)
	if err != nil {
		t.fail(n, "%q is not a subnet like 192.0.2.0/24", n.value)
		return ""
	}
	return subnet.String()
}

// namePattern turns a pattern of fnmatch, in which a stray [ or \ stands for itself, into one of package path.
func namePattern(text string) string {
	pattern := strings.ReplaceAll(text, "[!", "[^")
	if _, err := path.Match(pattern, ""); err != nil {
		return strings.NewReplacer(`\`, `\\`, "[", `\[`).Replace(text)
	}
	return pattern
}

// mac reads an address, whose bytes may lack their leading zeros.
func (t *translator) mac(n *node) string {
	parts := strings.Split(strings.ReplaceAll(n.value, "-", ":"), ":")
	for i, part := range parts {
		if len(part) == 1 {
			parts[i] = "0" + part
		}
	}
	address, err := net.ParseMAC(strings.Join(parts, ":"))
	if err != nil || len(address) != 6 {
		t.fail(n, "%q is not a MAC address like 01:00:5e:00:17:aa", n.value)
	}
	return address.String()
}
