package test

import (
	"bytes"
	"fmt"
	"testing"

	"ndnfwd/test/rig"
)

// readvertisingLine is three forwarders in a line, which readvertise to a routing daemon.
type readvertisingLine struct {
	daemons [3]*rig.Daemon
	peers   [3]map[int]string // the URIs of each one's neighbours
}

func startReadvertisingLine(t *testing.T) *readvertisingLine {
	l := &readvertisingLine{peers: [3]map[int]string{{}, {}, {}}}
	hosts := []*rig.Host{rig.NewHost(t), rig.NewHost(t), rig.NewHost(t)}
	for i := range 2 {
		left, right := rig.Connect(hosts[i], hosts[i+1], i+1)
		l.peers[i][i+1], l.peers[i+1][i] = "udp4://"+right.IPv4+":6363", "udp4://"+left.IPv4+":6363"
	}
	for i, host := range hosts {
		l.daemons[i] = rig.Start(t, rig.Options{Host: host, Config: "readvertise: {nlsr: true}"})
	}
	return l
}

// expectRouting has ndn-tools fetch from one end what is registered at the other, and then withdraws it.
func (l *readvertisingLine) expectRouting(t *testing.T) {
	near, far, content := l.daemons[0], l.daemons[2], rig.Content(200_000)
	serve := far.Command("ndnserve", "/video/file")
	// A keychain of its own: two programs cannot both make a new one, and the router has begun.
	serve.Env = append(serve.Env, "NDN_CLIENT_PIB=pib-memory:", "NDN_CLIENT_TPM=tpm-memory:")
	serve.Stdin = bytes.NewReader(content)
	producer := rig.Spawn(t, serve)
	far.AwaitRoute("/video/file")
	ping := far.Command("ndnpingserver", "/video")
	ping.Env = serve.Env
	rig.Spawn(t, ping)
	far.AwaitRoute("/video/ping")
	routes, err := far.Client.Routes(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range routes {
		if entry.Prefix.String() == "/video/file" {
			far.Fwd("route", "add", "/video", fmt.Sprint(entry.Routes[0].FaceID), "--origin", "client")
		}
	}
	near.AwaitRoute("/video")
	l.daemons[1].AwaitRoute("/video")
	if got := near.Run("ndnget", "/video/file"); got != string(content) {
		t.Errorf("ndnget fetched %d bytes that are not the %d served", len(got), len(content))
	}
	rig.Contains(t, near.Run("ndnping", "-c", "3", "-i", "10", "/video"), "3 received")
	producer.Kill()
	rig.Eventually(t, "the prefix is withdrawn", func() bool { return !near.HasRoute("/video") })
	rig.Eventually(t, "the router has acknowledged both commands", func() bool {
		return far.Metrics().Sum("fwd_readvertise_commands_total", `result="ok"`) >= 2
	})
}

func TestNDNDVRoutesAcrossThreeNodes(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "ndnd", "ndnserve", "ndnget", "ndnping", "ndnpingserver")
	l := startReadvertisingLine(t)
	for i, d := range l.daemons {
		config := fmt.Sprintf("dv:\n  network: /net\n  router: /net/r%d\n  keychain: insecure\n  advertise_interval: 1000\n  neighbors:\n", i)
		for _, uri := range l.peers[i] {
			config += "    - uri: " + uri + "\n"
		}
		d.Spawn("ndnd", "dv", "run", rig.WriteFile(t, "dv.yml", []byte(config))).Expect("Reset table") // it forgets what it hears before
	}
	l.daemons[0].AwaitRoute("/net/32=DV/32=PFS/net/r2")
	l.expectRouting(t)
}

func TestNLSRRoutesAcrossThreeNodes(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "nlsr", "ndnserve", "ndnget", "ndnping", "ndnpingserver")
	l := startReadvertisingLine(t)
	const anyone = "{\ntrust-anchor {\ntype any\n}\n}\n"
	for i, d := range l.daemons {
		config := fmt.Sprintf("general {\nnetwork /net\nsite /site\nrouter /%%C1.Router/r%d\nstate-dir %s\n}\n", i, d.Dir) +
			"neighbors {\nhello-interval 30\nhello-retries 15\nadj-lsa-build-interval 5\n"
		for peer, uri := range l.peers[i] {
			d.Fwd("face", "create", uri, "--persistency", "permanent")
			config += fmt.Sprintf("neighbor {\nname /net/site/%%C1.Router/r%d\nface-uri %s\nlink-cost 10\n}\n", peer, uri)
		}
		config += "}\nhyperbolic {\nstate off\nradius 1\nangle 1\n}\nfib {\nrouting-calc-interval 1\n}\nadvertising {\n}\n" +
			"security {\nvalidator " + anyone + "prefix-update-validator " + anyone + "}\n"
		d.Run("ndnsec", "key-gen", fmt.Sprintf("/net/site/%%C1.Router/r%d", i))
		d.Spawn("nlsr", "-f", rig.WriteFile(t, "nlsr.conf", []byte(config)))
	}
	l.expectRouting(t)
}
