package test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

func TestNFDC(t *testing.T) {
	rig.NeedPeers(t, "nfdc")
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	nfdc := func(command string, want ...string) {
		t.Helper()
		rig.Contains(t, squeezed(d.Run("nfdc", strings.Fields(command)...)), want...)
	}
	address := rig.FreeAddress(t)
	uri := "udp4://" + address
	nfdc("face create udp://"+address+" mtu 1400", "face-created", "remote="+uri, "persistency=persistent", "mtu=1400")
	nfdc("face create "+uri, "face-exists")
	nfdc("face create "+uri+" persistency permanent congestion-marking off", "face-updated", "persistency=permanent", "congestion-marking=off")
	nfdc("face list scheme udp4", "remote="+uri, "non-local permanent point-to-point")
	nfdc("face show "+fmt.Sprint(d.Face(uri).ID), "mtu=1400")
	nfdc("channel list", "unix://"+d.Socket)

	nfdc("route add /a "+uri+" cost 9 expires 600000", "route-add-accepted", "origin=static cost=9 flags=child-inherit")
	nfdc("route add /new udp://"+rig.FreeAddress(t), "route-add-accepted")
	nfdc("route list", "prefix=/a ", "prefix=/new ")
	nfdc("route show /a", "cost=9")
	nfdc("fib list", "/a nexthops=")
	nfdc("strategy set /a /localhost/nfd/strategy/multicast", "strategy-set prefix=/a strategy=/localhost/nfd/strategy/multicast/v=")
	nfdc("strategy show /a/b", "multicast")
	nfdc("strategy list", "prefix=/ strategy=/localhost/nfd/strategy/best-route/v=")
	nfdc("cs config capacity 1234 admit off", "cs-config-updated capacity=1234 admit=off serve=on")
	nfdc("cs info", "capacity=1234")
	nfdc("cs erase /a", "cs-erased prefix=/a count=0")
	nfdc("status", "General NFD status", "nSatisfiedInterests")
	nfdc("status report", "Channels:", "Faces:", "FIB:", "RIB:", "CS information:", "Strategy choices:", uri)
	nfdc("status report xml", "<nfdStatus", "<remoteUri>"+uri)

	nfdc("strategy unset /a", "strategy-unset")
	nfdc("route remove /a "+uri, "route-removed")
	nfdc("face destroy "+uri, "face-destroyed")
	rig.Contains(t, rig.Fail(t, d.Command("nfdc", "strategy", "set", "/a", "/none")), "Unknown strategy")
	rig.Contains(t, rig.Fail(t, d.Command("nfdc", "face", "destroy", uri)), "Face not found")
}

func TestNDNPing(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "ndnping", "ndnpingserver")
	d := rig.Start(t, rig.Options{})
	d.Spawn("ndnpingserver", "/theirs")
	d.Spawn("fwd", "pingserver", "/ours")
	for _, prefix := range []string{"/theirs", "/ours"} {
		d.AwaitRoute(prefix + "/ping")
		rig.Contains(t, d.Run("ndnping", "-c", "3", "-i", "10", prefix), "3 packets transmitted, 3 received")
		rig.Contains(t, d.Fwd("ping", "-c", "3", "-i", "10", prefix), "3 sent, 3 received")
	}
	stdout, _, _ := rig.Try(d.Command("ndnping", "-c", "1", "/nobody"))
	rig.Contains(t, stdout, "nack from /nobody", "NoRoute")
}

func TestNDNGetAndServe(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "ndnget", "ndnserve")
	d := rig.Start(t, rig.Options{})
	d.Fwd("cs", "config", "--admit", "off")
	content := rig.Content(3_000_000)
	serve := d.Command("ndnserve", "/theirs")
	serve.Stdin = bytes.NewReader(content)
	rig.Spawn(t, serve)
	d.Put("/ours", content)
	for _, name := range []string{"/theirs", "/ours"} {
		d.AwaitRoute(name)
		// On a busy machine ndnget times out spuriously, and was once seen not to exit after that.
		if d.Run("ndnget", "--min-rto", "4000", name) != string(content) {
			t.Errorf("ndnget %s fetched something else", name)
		}
		d.ExpectGet(name, content)
	}
}

func TestNDNPeekAndPoke(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "ndnpeek", "ndnpoke")
	d := rig.Start(t, rig.Options{})
	poke := d.Command("ndnpoke", "/poked/once")
	poke.Stdin = strings.NewReader("hello")
	producer := rig.Spawn(t, poke)
	d.AwaitRoute("/poked/once")
	rig.Contains(t, d.Run("ndnpeek", "--payload", "--fresh", "/poked/once"), "hello")
	if err := producer.Wait(); err != nil {
		t.Error(err)
	}
	// The cache now answers, except to MustBeFresh: the Data has no freshness period.
	rig.Contains(t, d.Run("ndnpeek", "--payload", "--prefix", "/poked"), "hello")
	rig.Fail(t, d.Command("ndnpeek", "--fresh", "-w", "500", "/poked/once"))
}

func TestPeeringWithNFD(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nfd")
	for _, kind := range linkKinds {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			here, there := rig.Connect(rig.NewHost(t), rig.NewHost(t), 0)
			ours, theirs := rig.Start(t, rig.Options{Host: here.Host, Config: kind.config}), rig.StartNFD(t, there.Host)
			exchangeFiles(t, kind, ours, theirs, here, there)
		})
	}
}
