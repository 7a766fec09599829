package trust_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
	"ndnfwd/internal/trust/trusttest"
)

func configure(n *sim.Node, settings trust.Settings, revocations ...*cert.Revocation) {
	settings.Revocations = revocations
	n.Control(func(c plane.Exclusive) { must(0, n.Forwarder.Trust.Configure(c, settings)) })
}

func revoked(n *sim.Node) int { return len(n.Forwarder.Trust.RevokedKeys()) }

func TestRevocationsReachEveryoneAndStay(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	network, cfg := sim.NewNetwork(1), config.DefaultEngine()
	cfg.Trust.Settings = authority.Settings()
	add := func() *sim.Node { return must(network.AddNode(fmt.Sprint(len(network.Nodes)), &cfg)) }
	link := sim.LinkOptions{Delay: 10 * time.Millisecond, MTU: 1500}
	first, second := add(), add()
	network.Connect(first, second, link)
	network.Share(link, second, add(), add())
	cut := network.Connect(network.Nodes[3], add(), link)
	network.Run(time.Minute)
	cut.SetMute(true)
	var many []*cert.Revocation
	for i := range 30 {
		many = append(many, authority.Revocation(authority.Issue(fmt.Sprint("/k", i))))
	}
	require := func(when string, wait time.Duration, want int, nodes ...*sim.Node) {
		t.Helper()
		network.Run(wait)
		for _, n := range nodes {
			if revoked(n) != want {
				t.Fatalf("%s, node %s has %d revocations, want %d", when, n.Name, revoked(n), want)
			}
		}
	}
	configure(first, authority.Settings(), many[1:]...)
	require("at first", time.Second, 29, network.Nodes[:4]...)
	fetched := second.Report().Value("trust_certificates_served_total")
	configure(first, authority.Settings(), many[0]) // the others are out of the file
	require("after one more", time.Minute, 30, network.Nodes[:4]...)
	if pages := second.Report().Value("trust_certificates_served_total") - fetched; pages > 4 {
		t.Errorf("one more revocation took %v pages for two neighbours on two faces each", pages)
	}
	cut.SetMute(false)
	require("after a silent cut", 9*time.Second, 30, network.Nodes...)
	network.Nodes[2].Stop()
	must(0, network.Nodes[2].Start())
	require("after a restart", 2*time.Second, 30, network.Nodes...)
	link.Loss = 0.1
	network.Connect(first, add(), link)
	require("on a lossy link", 30*time.Second, 30, network.Nodes...)
}

func TestOnlyTheIssuerCanRevoke(t *testing.T) {
	authority, evil := trusttest.NewAuthority("/net"), trusttest.NewAuthority("/evil")
	parent := trusttest.Authority{Key: authority.Issue("/video")}
	site := trusttest.Authority{Key: authority.Issue("/video/site")}
	victim := site.Issue("/video/site/a")
	// revocationBy names the victim's key in a certificate of the signer's own, to get past Revoke.
	revocationBy := func(signer *cert.Key) *cert.Revocation {
		request := cert.Request{KeyName: victim.Certificate.KeyName(), PublicKey: victim.Certificate.PublicKey, Validity: cert.Always()}
		return must(signer.Revoke(must(signer.Issue(request)), sim.Epoch()))
	}
	namesake := &cert.Key{Private: evil.Private, Certificate: must(parent.Key.Issue(
		cert.Request{KeyName: site.Certificate.KeyName(), PublicKey: evil.Certificate.PublicKey, Validity: cert.Always(), Issued: sim.Epoch()}))}
	tampered := must(cert.ParseRevocation(append([]byte{}, site.Revocation(victim).Wire...)))
	tampered.Wire[len(tampered.Wire)-1] ^= 1
	for label, r := range map[string]*cert.Revocation{"the issuer": site.Revocation(victim), "a stranger": revocationBy(evil.Key),
		"a key above it": revocationBy(parent.Key), "a key with the issuer's name": revocationBy(namesake), "a wrong signature": tampered} {
		nodes := line(authority.Settings(), authority.Settings(),
			trust.Settings{Keys: []*cert.Key{victim}, Certificates: []*cert.Certificate{site.Certificate}})
		wire := announce(nodes[2], "/video/site/a")
		if got := verify(t, nodes[1], 1, wire); got.err != nil {
			t.Fatal(got.err)
		}
		configure(nodes[0], trust.Settings{Network: authority.Schema(), Certificates: []*cert.Certificate{parent.Certificate}}, r)
		nodes[0].Network.Run(time.Second)
		if cached, again := verdict(nodes[1], 1, wire), verify(t, nodes[1], 1, wire).err; (cached == trust.Accepted) == (label == "the issuer") || (again == nil) == (label == "the issuer") {
			t.Errorf("revoked by %s: the verdict is %d, and then %v", label, cached, again)
		}
		if _, err := nodes[1].Forwarder.Trust.Snapshot().VerifyChain([]*cert.Certificate{victim.Certificate, site.Certificate}, sim.Epoch()); (err == nil) == (label == "the issuer") {
			t.Errorf("revoked by %s: a snapshot says %v", label, err)
		}
	}
}

func TestAHostThatRevokesItsOwnKeysLeavesRoomForTheAuthority(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	host := trusttest.Authority{Key: authority.Issue("/host")}
	var many []*cert.Revocation
	for i := range 200 {
		many = append(many, host.Revocation(host.Issue(fmt.Sprintf("/host/%d/%04000d", i, 0))))
	}
	network, cfg := sim.NewNetwork(1), config.DefaultEngine()
	cfg.Trust.Settings, cfg.Scale = authority.Settings(), 0.01
	for i := range 3 {
		must(network.AddNode(fmt.Sprint(i), &cfg))
	}
	nodes := network.Nodes
	network.Connect(nodes[0], nodes[1], sim.LinkOptions{Delay: time.Millisecond})
	network.Connect(nodes[1], nodes[2], sim.LinkOptions{Delay: time.Millisecond})
	configure(nodes[0], authority.Settings(), many...)
	network.Run(time.Minute)
	held := nodes[1].Report().Usage("revocations")
	configure(nodes[2], authority.Settings(), authority.Revocation(host.Key))
	network.Run(time.Minute)
	if held.Entries == 0 || held.Bytes > held.Limit.Bytes/2+5000 || revoked(nodes[1]) != held.Entries+1 {
		t.Errorf("the host holds %+v, and then there are %d", held, revoked(nodes[1]))
	}
	before := network.Hops
	network.Run(time.Minute)
	if frames := network.Hops - before; frames > 60 {
		t.Errorf("lists that cannot agree took %d frames in a minute", frames)
	}
}

func TestProblemsNameTheCertificateAndItsRemedy(t *testing.T) {
	const day = 24 * time.Hour
	authority := trusttest.NewAuthority("/net")
	for want, validity := range map[string]cert.Validity{"": period(-300*day, 65*day), "expires at": period(-340*day, 25*day),
		"--request a.cert --authority net.key": period(-time.Hour, time.Hour), "expired at": period(-2*day, -day), "clock": period(day, 99*day)} {
		key := authority.IssueFor("/a", validity)
		settings := trust.Settings{Keys: []*cert.Key{key}, Files: map[string]string{string(key.Certificate.Name): "a.cert"}}
		if got := strings.Join(trust.Inspect(settings, sim.Epoch()), "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestForgedSummariesLeaveANeighbourItsTurn(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	nodes := line(authority.Settings(), authority.Settings())
	forged := (&ndn.Frame{Headers: ndn.Headers{Extensions: ndn.TLV(ndn.TypeRevocations, bytes.Repeat([]byte{1}, 13))}}).Append(nil)
	for range 1500 {
		nodes[1].Control(func(c plane.Exclusive) {
			f := &face.Face{Transport: nowhere{}, Owner: quota.Named("stranger"), Options: face.Options{Persistency: face.OnDemand}}
			c.AddFace(f)
			c.Receive(f, face.Endpoint{}, slices.Clone(forged))
		})
		nodes[1].Network.Run(3 * time.Millisecond)
	}
	configure(nodes[0], authority.Settings(), authority.Revocation(authority.Issue("/a")))
	nodes[1].Network.Run(time.Second)
	if held := nodes[1].Report().Usage("revocation_readings"); revoked(nodes[1]) != 1 || held.Entries < 400 || held.Entries > held.Limit.Entries/2+1 {
		t.Errorf("%d revocations came, beside %+v", revoked(nodes[1]), held)
	}
}

type nowhere struct{}

func (nowhere) Send(int, []byte, []byte) drop.Reason { return drop.None }
func (nowhere) Close()                               {}
