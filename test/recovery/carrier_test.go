package recovery

import (
	"net"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func TestLossOfCarrierFailsAWatchedIPFaceAtOnce(t *testing.T) {
	// BFD's timeout is longer than the test.
	const config = "bfd: {interval: 100ms, timeout: 10m}\nfaces: {ethernet: {enabled: false}}\n"
	for name, uri := range map[string]func(far rig.Interface) string{
		"udp4":       func(far rig.Interface) string { return "udp4://" + far.IPv4 },
		"udp6":       func(far rig.Interface) string { return "udp6://[" + far.IPv6 + "]" },
		"tcp4":       func(far rig.Interface) string { return "tcp4://" + far.IPv4 },
		"link-local": func(far rig.Interface) string { return "udp6://[" + linkLocal(far) + "%" + far.Name + "]" },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			here, there := rig.NewHost(t), rig.NewHost(t)
			_, cut := rig.Connect(here, there, 1)
			_, spared := rig.Connect(here, there, 2)
			rig.Start(t, rig.Options{Host: there, Config: config})
			d := rig.Start(t, rig.Options{Host: here, Config: config,
				Args: []string{"--router", "/a", "--trust-any", "--neighbor", uri(cut), "--neighbor", uri(spared)}})
			sessions := func(state string) (count int) {
				for _, face := range rig.JSON[[]struct{ BFD *client.BFDStatus }](d, "face", "list") {
					if face.BFD != nil && face.BFD.State == state {
						count++
					}
				}
				return count
			}
			rig.Eventually(t, "both links are watched", func() bool { return sessions("up") == 2 })
			cut.SetUp(false)
			rig.Eventually(t, "one link has failed", func() bool { return sessions("down") == 1 && sessions("up") == 1 })
			rig.Contains(t, d.Output(), "eth0 has no carrier")
			if name != "udp6" { // which has lost its address
				cut.SetUp(true)
				rig.Eventually(t, "it is back", func() bool { return sessions("up") == 2 })
			}
		})
	}
}

// linkLocal is the address that the kernel makes of an interface's MAC address.
func linkLocal(end rig.Interface) string {
	mac, _ := net.ParseMAC(end.MAC)
	return net.IP{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]}.String()
}
