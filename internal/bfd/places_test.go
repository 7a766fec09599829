package bfd_test

import (
	"testing"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/bfd"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/plane"
)

func TestStrangersLeavePlacesForOthers(t *testing.T) {
	network, limited := sim.NewNetwork(1), mode(bfd.Auto)
	limited.BFD.MaxSessions = 16
	hub, outside := addNode(t, network, limited), addNode(t, network, mode(bfd.Auto))
	outside.Control(outside.Forwarder.BFD.Use)
	join := func(owner quota.Owner, links int, used bool) (ports []*sim.Port) {
		for range links {
			link := network.Connect(hub, outside, sim.LinkOptions{Delay: ms})
			hub.Control(func(plane.Exclusive) { link.Ports[0].Face.Owner = owner })
			if used {
				stream(outside, link.Ports[1].Face, dataOf(10), ms, ms)
			}
			ports = append(ports, link.Ports[0])
		}
		network.Run(3 * time.Second)
		return ports
	}
	expect := func(who string, ports []*sim.Port, least, most int) {
		t.Helper()
		up := 0
		for _, port := range ports {
			if status(port, port.Face).State == string(bfd.Up) {
				up++
			}
		}
		if up < least || up > most {
			t.Errorf("%s has %d sessions, want %d to %d", who, up, least, most)
		}
	}
	expect("a host that only sends hellos", join(quota.Named("silent"), 20, false), 1, 2)
	expect("a greedy host", join(quota.Named("greedy"), 20, true), 4, 8)
	expect("a modest host", join(quota.Named("modest"), 1, true), 1, 1)
	for _, name := range "abcdefghijkl" {
		join(quota.Named(string(name)), 1, true)
	}
	for _, name := range "mnopqrst" {
		expect("a verified neighbour", join(quota.Named(string(name)).As(quota.Neighbor), 1, false), 1, 1)
	}
	before := network.Hops
	network.Run(10 * time.Second)
	report := hub.Report()
	if usage := report.Usage("bfd_sessions"); usage.Entries > 16 || report.Value("bfd_failures_total") != 0 {
		t.Errorf("%+v, and %v failures", usage, report.Value("bfd_failures_total"))
	}
	if frames := int(network.Hops - before); frames > 25*len(network.Links) {
		t.Errorf("%d frames in 10s on %d links", frames, len(network.Links))
	}
}
