package test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

func TestACertificateAuthorizesAnotherUser(t *testing.T) {
	t.Parallel()
	rig.NeedRoot(t)
	k := newKeyring(t)
	for _, name := range []string{"admin", "stranger"} {
		k.cert("authority /" + name)
		if err := os.Chown(k.path(name+".key"), 65534, 65534); err != nil {
			t.Fatal(err)
		}
	}
	d := rig.Start(t, rig.Options{Config: "authorization: {managers: [{certificate: " + k.path("admin.cert") + ", privileges: [cs]}]}"})
	nobody := func(key, args string) *exec.Cmd {
		return rig.Unprivileged(t, d.Command("fwd", append(strings.Fields(args), "--key", k.path(key))...))
	}
	rig.Run(t, nobody("admin.key", "cs erase /a"))
	rig.Contains(t, rig.Fail(t, nobody("stranger.key", "cs erase /a")), "403")
	rig.Contains(t, rig.Fail(t, nobody("admin.key", "strategy set /a multicast")), "403")
}

func TestNFDCIsAuthorizedByItsCertificate(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nfdc", "ndnsec")
	k := newKeyring(t)
	k.write("admin.cert", k.ndnsec("key-gen /admin"))
	d := rig.Start(t, rig.Options{Config: "authorization: {managers: [{certificate: " + k.path("admin.cert") + ", privileges: [strategy-choice]}]}"})
	overTCP := func(args string) *exec.Cmd { // which has no credentials
		cmd := k.command("nfdc", args)
		cmd.Env = append(cmd.Env, "NDN_CLIENT_TRANSPORT=tcp4://"+d.Address)
		return cmd
	}
	const set = "strategy set /a /localhost/nfd/strategy/multicast"
	rig.Contains(t, rig.Run(t, overTCP(set)), "strategy-set")
	rig.Contains(t, rig.Fail(t, overTCP("cs config capacity 1")), "403")
	k.ndnsec("key-gen /other")
	rig.Contains(t, rig.Fail(t, overTCP(set)), "403")
}

func TestAHostPropagatesItsPrefixToAGateway(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	k.cert("authority /campus")
	k.cert("issue /lab --authority campus.key")
	gateway := rig.Start(t, rig.Options{Config: "authorization: {localhop: {anchors: [" + k.path("campus.cert") + "]}}"})
	host := rig.Start(t, rig.Options{Config: "readvertise: {gateway: {enabled: true}}\n" +
		"trust: {signers: [{key: " + k.path("lab.key") + "}]}\n" +
		"routes: [{prefix: /localhop/nfd, via: 'udp://" + gateway.Address + "'}]"})
	producer := host.Put("/lab/file", rig.Content(100))
	gateway.AwaitRoute("/lab")
	gateway.ExpectGet("/lab/file", rig.Content(100))
	producer.Kill()
	rig.Eventually(t, "the prefix is withdrawn", func() bool { return !gateway.HasRoute("/lab") })
}

func TestPrefixesPropagateToAndFromNFD(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nfd", "ndnsec")
	k := newKeyring(t)
	k.cert("authority /campus")
	k.cert("issue /campus/ours --authority campus.key")
	k.write("request", k.ndnsec("key-gen /campus/theirs"))
	k.cert("issue --request request --authority campus.key")
	hostA, hostB := rig.NewHost(t), rig.NewHost(t)
	endA, endB := rig.Connect(hostA, hostB, 1)
	startNFD := func(rib string) *rig.Process {
		k.write("nfd.conf", "face_system {\nunix {\npath "+k.path("nfd.sock")+"\n}\nudp {\nmcast no\n}\n}\n"+
			"authorizations {\nauthorize {\ncertfile any\nprivileges {\nfaces\nfib\n}\n}\n}\n"+
			"rib {\nlocalhost_security {\ntrust-anchor {\ntype any\n}\n}\n"+rib+"}\n")
		cmd := hostB.Command("nfd", "--config", k.path("nfd.conf"))
		cmd.Env = append(os.Environ(), "HOME="+k.dir)
		return rig.Spawn(t, cmd)
	}
	atNFD := func(args ...string) bool {
		_, _, err := rig.Try(exec.Command(rig.Binary(t), append(args, "--socket", k.path("nfd.sock"))...))
		return err == nil
	}

	nfd := startNFD("localhop_security {\nrule {\nid all\nfor interest\nchecker {\ntype customized\nsig-type ecdsa-sha256\n" +
		"key-locator {\ntype name\nregex ^<>*$\n}\n}\n}\nrule {\nid certificates\nfor data\nchecker {\ntype hierarchical\nsig-type ecdsa-sha256\n}\n}\n" +
		"trust-anchor {\ntype file\nfile-name campus.cert\n}\n}\n")
	host := rig.Start(t, rig.Options{Host: hostA, Config: "readvertise: {gateway: {enabled: true}}\ntrust: {signers: [{key: " + k.path("campus-ours.key") + "}]}"})
	host.Put("/campus/ours/file", rig.Content(100))
	rig.Eventually(t, "NFD answers", func() bool { return atNFD("status") })
	host.Link("/localhop/nfd", "udp://"+endB.IPv4)
	rig.Eventually(t, "NFD fetches from the host", func() bool { return atNFD("get", "/campus/ours/file") })
	nfd.Kill()
	if err := host.Stop(); err != nil {
		t.Fatal(err)
	}

	startNFD("auto_prefix_propagate {\n}\n")
	gateway := rig.Start(t, rig.Options{Host: hostA, Config: "authorization: {localhop: {anchors: [" + k.path("campus.cert") + "]}}\n" +
		"trust: {certificates: [" + k.path("campus-theirs.cert") + "]}"})
	rig.Eventually(t, "NFD has a route to the gateway", func() bool { return atNFD("route", "add", "/localhop/nfd", "udp://"+endA.IPv4) })
	rig.Spawn(t, exec.Command(rig.Binary(t), "pingserver", "/campus/theirs/a", "--socket", k.path("nfd.sock")))
	gateway.AwaitRoute("/campus/theirs")
	gateway.Fwd("ping", "-c", "1", "/campus/theirs/a")
}
