package trust_test

import (
	"bytes"
	"errors"
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
	"ndnfwd/internal/trust/trusttest"
)

var name = ndn.MustName

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// line returns nodes in a line, with no routes.
func line(settings ...trust.Settings) []*sim.Node {
	network := sim.NewNetwork(1)
	for i, s := range settings {
		cfg := config.DefaultEngine()
		cfg.Trust.Settings = s
		node := must(network.AddNode(fmt.Sprint(i), &cfg))
		if i > 0 {
			network.Connect(network.Nodes[i-1], node, sim.LinkOptions{Delay: time.Millisecond, MTU: 1500})
		}
	}
	return network.Nodes
}

func announce(n *sim.Node, prefix string, local ...ndn.Name) (wire []byte) {
	n.Control(func(c plane.Exclusive) { wire = must(n.Forwarder.Trust.Announce(c, name(prefix), local)).Data.Wire })
	return wire
}

type result struct {
	*cert.Announcement
	err  error
	done bool
}

// submit has a node verify an announcement that came on one of its ports.
func submit(n *sim.Node, port int, wire []byte) *result {
	r := new(result)
	n.Control(func(c plane.Exclusive) {
		if !n.Forwarder.Trust.VerifyAnnouncement(c, n.Ports[port].Face.ID, wire, func(_ plane.Exclusive, a *cert.Announcement, err error) {
			*r = result{a, err, true}
		}) {
			r = nil
		}
	})
	return r
}

func verify(t *testing.T, n *sim.Node, port int, wire []byte) *result {
	t.Helper()
	r := submit(n, port, wire)
	if !n.Network.RunUntil(time.Minute, func() bool { return r.done }) {
		t.Fatal("the check never ended")
	}
	return r
}

func verdict(n *sim.Node, port int, wire []byte) (v trust.Verdict) {
	n.Control(func(c plane.Exclusive) { _, v = n.Forwarder.Trust.Verdict(c, n.Ports[port].Face.ID, wire) })
	return v
}

func signedBy(signer ndn.Signer, prefix string, validity *cert.Validity) []byte {
	return must((&cert.Announcement{Prefix: name(prefix), Expiration: time.Hour, Validity: validity}).Encode(signer, sim.Epoch()))
}

func period(from, to time.Duration) cert.Validity {
	return cert.Validity{NotBefore: sim.Epoch().Add(from), NotAfter: sim.Epoch().Add(to)}
}

func TestAnnouncementsAreCheckedInFull(t *testing.T) {
	authority, impostor := trusttest.NewAuthority("/net"), trusttest.NewAuthority("/evil")
	video, past, future := authority.Issue("/video"), period(-time.Hour, -time.Second), period(time.Hour, 2*time.Hour)
	below, oldParent := trusttest.Authority{Key: video}, authority.IssueFor("/old", past)
	forger := trusttest.Authority{Key: &cert.Key{Certificate: authority.Certificate, Private: impostor.Private}}
	for label, c := range map[string]struct {
		keys     []*cert.Key // the signer's first
		prefix   string
		validity *cert.Validity
		want     error
	}{
		"its prefix":           {[]*cert.Key{video}, "/video", nil, nil},
		"a longer prefix":      {[]*cert.Key{video}, "/video/a", nil, nil},
		"a gateway":            {[]*cert.Key{authority.Issue("/")}, "/", nil, nil},
		"delegated":            {[]*cert.Key{below.Issue("/video/a"), video}, "/video/a", nil, nil},
		"a shorter prefix":     {[]*cert.Key{video}, "/", nil, cert.ErrNotAllowed},
		"a longer component":   {[]*cert.Key{video}, "/videos", nil, cert.ErrNotAllowed},
		"delegated elsewhere":  {[]*cert.Key{below.Issue("/bank"), video}, "/bank", nil, cert.ErrNotAllowed},
		"another authority":    {[]*cert.Key{impostor.Issue("/evil/a"), impostor.Key}, "/evil/a", nil, cert.ErrUntrusted},
		"a forged signature":   {[]*cert.Key{{Certificate: video.Certificate, Private: impostor.Private}}, "/video", nil, cert.ErrSignature},
		"a forged certificate": {[]*cert.Key{forger.Issue("/video")}, "/video", nil, cert.ErrSignature},
		"expired":              {[]*cert.Key{video}, "/video", &past, cert.ErrExpired},
		"not yet valid":        {[]*cert.Key{video}, "/video", &future, cert.ErrExpired},
		"an expired signer":    {[]*cert.Key{oldParent}, "/old", nil, cert.ErrExpired},
		"an expired issuer":    {[]*cert.Key{trusttest.Authority{Key: oldParent}.Issue("/old/a"), oldParent}, "/old/a", nil, cert.ErrExpired},
		"a missing issuer":     {[]*cert.Key{below.Issue("/video/a")}, "/video/a", nil, cert.ErrUnavailable},
	} {
		t.Run(label, func(t *testing.T) {
			n, wire := line(trust.Settings{Keys: c.keys}, authority.Settings())[1], signedBy(c.keys[0], c.prefix, c.validity)
			want := trust.Rejected
			if c.want == nil {
				want = trust.Accepted
			}
			if r := verify(t, n, 0, wire); !errors.Is(r.err, c.want) || verdict(n, 0, wire) != want {
				t.Errorf("got %v and verdict %d, want %v", r.err, verdict(n, 0, wire), c.want)
			}
			if held := n.Report().Usage("verify_queue"); held.Entries != 0 || held.Bytes != 0 {
				t.Errorf("the queue still holds %+v", held)
			}
		})
	}
}

func TestTrustingAnyoneNeedsNoCertificate(t *testing.T) {
	nodes := line(trust.Settings{Any: true}, trust.Settings{Any: true}, trusttest.NewAuthority("/net").Settings(), trust.Settings{})
	wire := announce(nodes[0], "/a")
	if r := verify(t, nodes[1], 0, wire); r.err != nil || !r.Prefix.Equal(name("/a")) || nodes[0].Network.Hops != 0 {
		t.Errorf("got %+v after %d frames", r, nodes[0].Network.Hops)
	}
	for i, want := range map[int]error{2: cert.ErrUntrusted, 3: trust.ErrNoTrust} {
		if r := verify(t, nodes[i], 0, wire); !errors.Is(r.err, want) {
			t.Errorf("node %d: got %v, want %v", i, r.err, want)
		}
	}
	fresh := func() []byte { return announce(line(trust.Settings{Any: true})[0], "/a") }
	if first := fresh(); !bytes.Equal(first, fresh()) {
		t.Error("the same seed gave another announcement")
	}
}

func TestCertificatesFollowAnAnnouncementThatRanAhead(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	parent := trusttest.Authority{Key: authority.Issue("/video")}
	nodes := line(trust.Settings{Keys: []*cert.Key{parent.Issue("/video/a")}, Certificates: []*cert.Certificate{parent.Certificate}},
		authority.Settings(), authority.Settings(), authority.Settings())
	wire := announce(nodes[0], "/video/a")
	submit(nodes[1], 0, wire)
	submit(nodes[2], 0, wire)
	if r := verify(t, nodes[3], 0, wire); r.err != nil || nodes[0].Network.Now() > 20*time.Millisecond {
		t.Errorf("got %v after %v", r.err, nodes[0].Network.Now())
	}
	frames := nodes[0].Network.Hops
	if r := verify(t, nodes[3], 0, announce(nodes[0], "/video/a/b")); r.err != nil || nodes[0].Network.Hops != frames {
		t.Errorf("with the certificate cached, got %v and %d more frames", r.err, nodes[0].Network.Hops-frames)
	}
}

func TestAFalseCertificateSpoilsOnlyItsOwnFace(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	forger := trusttest.Authority{Key: &cert.Key{Certificate: authority.Certificate, Private: trusttest.NewAuthority("/evil").Private}}
	nodes := line(trust.Settings{Keys: []*cert.Key{forger.Issue("/video")}}, authority.Settings(), authority.Settings("/video"))
	wire := announce(nodes[2], "/video")
	if r := verify(t, nodes[1], 0, wire); !errors.Is(r.err, cert.ErrSignature) || verdict(nodes[1], 1, wire) != trust.Unknown {
		t.Fatalf("got %v, and verdict %d on the other face", r.err, verdict(nodes[1], 1, wire))
	}
	if r := verify(t, nodes[1], 1, wire); r.err != nil {
		t.Error(r.err)
	}
}

func TestVerdictsEndWithTheCertificateAndAnnouncementsAreRenewed(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	short := authority.IssueFor("/short", period(0, time.Minute))
	nodes := line(trust.Settings{Keys: []*cert.Key{short, authority.Issue("/long")}}, authority.Settings())
	wire, first := signedBy(short, "/short", nil), announce(nodes[0], "/long")
	if r := verify(t, nodes[1], 0, wire); r.err != nil || r.Lifetime(sim.Epoch()) != time.Minute {
		t.Fatalf("got %+v", r)
	}
	nodes[1].Control(func(c plane.Exclusive) {
		if allocations := testing.AllocsPerRun(10, func() { nodes[1].Forwarder.Trust.Verdict(c, 0, wire) }); allocations > 0 {
			t.Errorf("reading a verdict takes %v allocations", allocations)
		}
	})
	nodes[0].Network.Run(29 * time.Minute)
	if verdict(nodes[1], 0, wire) != trust.Unknown || verify(t, nodes[1], 0, wire).err == nil {
		t.Error("the announcement outlived its certificate")
	}
	if !bytes.Equal(announce(nodes[0], "/long"), first) {
		t.Error("the announcement was signed again before half its life")
	}
	nodes[0].Network.Run(2 * time.Minute)
	if bytes.Equal(announce(nodes[0], "/long"), first) {
		t.Error("the announcement was not renewed")
	}
}

func TestAFloodOnOneFaceLeavesRoomAndATurnForAnother(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	n := line(trust.Settings{}, authority.Settings(), trust.Settings{})[1]
	forged := signedBy(&cert.Key{Certificate: authority.Certificate, Private: trusttest.NewAuthority("/evil").Private}, "/a", nil)
	admitted := 0
	for submit(n, 0, forged) != nil {
		admitted++
	}
	if r := verify(t, n, 1, signedBy(authority, "/a", nil)); r.err != nil {
		t.Fatal(r.err)
	}
	report := n.Report()
	if ahead := report.Value("trust_checks_total", "result", "bad_signature"); admitted != 1024 || ahead > 16 || n.Ports[0].Face.Totals().Drops != 1 {
		t.Errorf("%d were admitted, %v went first and %d were dropped", admitted, ahead, n.Ports[0].Face.Totals().Drops)
	}
}

func TestApplicationDataIsCheckedByTheAnnouncedSchema(t *testing.T) {
	authority, studio := trusttest.NewAuthority("/net"), trusttest.NewAuthority("/studio")
	ann, bob, producer := studio.Issue("/video/ann"), studio.Issue("/video/bob"), authority.Settings("/video")
	producer.Certificates = []*cert.Certificate{ann.Certificate, bob.Certificate}
	producer.Schemas = []trust.PrefixSchema{{Prefix: name("/video"), Schema: studio.Schema("/video/*/KEY/**", "/studio", "/video/<user>/film/*", "/video/<user>")}}
	nodes := line(producer, authority.Settings())
	r := verify(t, nodes[1], 0, announce(nodes[0], "/video", name("/lan"), name("/")))
	if r.err != nil || fmt.Sprint(r.LocalPrefixes) != "[/lan /]" {
		t.Fatalf("got %+v", r)
	}
	for _, c := range []struct {
		name   string
		signer ndn.Signer
		want   error
	}{
		{"/video/ann/film/1", ann, nil},
		{"/video/bob/film/1", bob, nil},
		{"/video/ann/film/1", bob, cert.ErrNotAllowed},
		{"/video/ann/film/1/2", ann, cert.ErrNotAllowed},
		{"/video/ann/film", ann, cert.ErrNotAllowed},
		{"/video/ann/film/1", ndn.DigestSigner{}, cert.ErrUntrusted},
		{"/video/ann/film/1", &cert.Key{Certificate: ann.Certificate, Private: bob.Private}, cert.ErrSignature},
		{"/video/eve/film/1", studio.Issue("/video/eve"), cert.ErrUnavailable},
	} {
		data, got := ndn.Data{Name: name(c.name)}, errors.New("no answer")
		must(data.Encode(c.signer))
		nodes[1].Control(func(control plane.Exclusive) {
			nodes[1].Forwarder.Trust.VerifyWith(control, nodes[1].Ports[0].Face.ID, r.Schema, cert.SignedData(&data), func(_ plane.Exclusive, err error) { got = err })
		})
		nodes[1].Network.Run(time.Minute)
		if !errors.Is(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
	// What an application's schema has passed must not count for the network.
	if r := verify(t, nodes[1], 0, signedBy(ann, "/video/ann", nil)); r.err == nil {
		t.Error("an application's key announced a prefix")
	}
}

func TestNewSettingsReplaceVerdictsAndAnnouncements(t *testing.T) {
	old, next := trusttest.NewAuthority("/old"), trusttest.NewAuthority("/next")
	nodes := line(old.Settings("/a"), old.Settings())
	wire := announce(nodes[0], "/a")
	if r := verify(t, nodes[1], 0, wire); r.err != nil {
		t.Fatal(r.err)
	}
	underWay := submit(nodes[1], 0, announce(nodes[0], "/a/b"))
	for _, n := range nodes {
		n.Control(func(c plane.Exclusive) { must(0, n.Forwarder.Trust.Configure(c, next.Settings("/a"))) })
	}
	if verify(t, nodes[1], 0, wire).err == nil || !underWay.done || underWay.err == nil {
		t.Error("the old authority is still believed")
	}
	if r := verify(t, nodes[1], 0, announce(nodes[0], "/a")); r.err != nil {
		t.Error(r.err)
	}
}
