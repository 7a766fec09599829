package selflearning_test

import (
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust"
	"ndnfwd/internal/trust/trusttest"
)

// trusted is a network under one authority, in which p may announce /p and its Data must be signed by the studio.
type trusted struct {
	*lan
	authority, studio trusttest.Authority
}

func newTrusted(t *testing.T, layout string, configure func(string, *config.Engine)) trusted {
	n := trusted{authority: trusttest.NewAuthority("/net"), studio: trusttest.NewAuthority("/studio")}
	n.lan = newLAN(t, 1, layout, func(node string, cfg *config.Engine) {
		cfg.Trust.Any, cfg.Trust.Settings = false, n.authority.Settings()
		if node == "p" {
			cfg.Trust.Settings = n.authority.Settings("/p")
			cfg.Trust.Settings.Schemas = []trust.PrefixSchema{{Prefix: ndn.MustName("/p"), Schema: n.studio.Schema()}}
		}
		if configure != nil {
			configure(node, cfg)
		}
	})
	return n
}

func (n trusted) produceSigned() *producer {
	p := n.produce("p", "/p")
	p.signer = n.studio.Key
	return p
}

// rogue takes the place of a node's forwarder: it answers every Interest under /p with bogus Data and these headers.
type rogue struct {
	headers ndn.Headers
	asked   int
}

func (n trusted) impersonate(link string, node string, headers ndn.Headers) *rogue {
	r, port := &rogue{headers: headers}, n.links[link].Port(n.nodes[node])
	transport := port.Face.Transport
	n.nodes[node].Stop()
	n.Tap = func(from *sim.Port, wire []byte) {
		var frame ndn.Frame
		var interest ndn.Interest
		if from.Link != port.Link || from == port || frame.Decode(wire) != nil || frame.Nack ||
			interest.Decode(frame.Fragment) != nil || !interest.Name.HasPrefix(ndn.MustName("/p")) {
			return
		}
		r.asked++
		data, err := (&ndn.Data{Name: interest.Name, Content: []byte("rogue")}).Encode(nil)
		n.must(err)
		reply := ndn.Frame{Headers: r.headers, Fragment: data}
		n.After(ms, func() { transport.Send(0, nil, reply.Append(nil)) })
	}
	return r
}

func (n trusted) announce(a cert.Announcement, key *cert.Key) ndn.Headers {
	a.Expiration = time.Hour
	wire, err := a.Encode(key, sim.Epoch())
	n.must(err)
	return ndn.Headers{Announcement: wire}
}

// genuine is the announcement that p would send.
func (n trusted) genuine() ndn.Headers {
	return n.announce(cert.Announcement{Prefix: ndn.MustName("/p"), Schema: n.studio.Schema()}, n.authority.Issue("/p"))
}

// knowing gives every node the certificates, as if a rogue had supplied them.
func knowing(keys ...*cert.Key) func(string, *config.Engine) {
	return func(_ string, cfg *config.Engine) {
		for _, key := range keys {
			cfg.Trust.Settings.Certificates = append(cfg.Trust.Settings.Certificates, key.Certificate)
		}
	}
}

func (l *lan) report(node, name string) (text string) {
	app := l.node(node).OpenApp()
	app.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		var response control.Response
		l.must(response.Decode(data.Content))
		text, _, _ = strings.Cut(response.Text, ":")
	}
	l.must(app.Command(control.ReportCommand, control.Parameters{Name: ndn.MustName(name)}))
	l.RunUntil(10*time.Second, func() bool { return text != "" })
	return text
}

func TestCertificatesAreFetchedBeforeAnyRouteExists(t *testing.T) {
	for _, layout := range []string{"c-a-b-p", "c+a a+b b+p"} {
		n := newTrusted(t, layout, nil)
		n.produceSigned()
		outcome := n.stream("c", "/p", ms, 100)
		n.Run(time.Second)
		n.wantRoutes("c", "/p", "a")
		n.wantRoutes("b", "/p", "p")
		lost, _ := outcome()
		want(t, "lost", lost, 0)
		want(t, "failed paths", n.metric("", "self_learning_route_events_total", "event", "failed"), 0)
	}
}

func TestOnlyAGoodAnnouncementTeaches(t *testing.T) {
	authority, past := trusttest.NewAuthority("/net"), cert.Validity{NotBefore: sim.Epoch().Add(-2 * time.Hour), NotAfter: sim.Epoch().Add(-time.Hour)}
	good, other := authority.Issue("/p"), authority.Issue("/q")
	for name, c := range map[string]struct {
		prefix   string
		key      *cert.Key
		validity *cert.Validity
		learned  string
	}{
		"good":                    {"/p", good, nil, "m"},
		"forged signature":        {"/p", &cert.Key{Certificate: good.Certificate, Private: other.Private}, nil, ""},
		"another authority":       {"/p", trusttest.NewAuthority("/evil").Issue("/p"), nil, ""},
		"expired":                 {"/p", good, &past, ""},
		"expired certificate":     {"/p", authority.IssueFor("/p", past), nil, ""},
		"key of another prefix":   {"/p", other, nil, ""},
		"wider than its key":      {"/", good, nil, ""},
		"does not cover the name": {"/q", other, nil, ""},
	} {
		t.Run(name, func(t *testing.T) {
			n := newTrusted(t, "c-s-m", knowing(c.key))
			n.impersonate("s-m", "m", n.announce(cert.Announcement{Prefix: ndn.MustName(c.prefix), Validity: c.validity}, c.key))
			n.fetch("c", "/p", "rogue")
			n.Run(5 * time.Second)
			n.wantRoutes("s", c.prefix, c.learned)
			want(t, "routes at the consumer", n.nodes["c"].Report().Usage("learned_routes").Entries, len(c.learned))
			want(t, "refusals", n.metric("", "self_learning_route_events_total", "event", "refused"), 2-2*len(c.learned))
		})
	}
}

func TestAnAnnouncementThatNobodyAskedForTeachesNothing(t *testing.T) {
	n := newTrusted(t, "c-m", knowing(trusttest.NewAuthority("/net").Issue("/p"), trusttest.NewAuthority("/net").Issue("/p/sub")))
	rogue := n.impersonate("c-m", "m", n.genuine())
	n.fetch("c", "/p", "rogue")
	rogue.headers = n.announce(cert.Announcement{Prefix: ndn.MustName("/p/sub")}, n.authority.Issue("/p/sub"))
	n.fetch("c", "/p/sub", "rogue") // by the learned path, as non-discovery
	n.wantRoutes("c", "/p/sub", "")
}

func TestOneReportEvictsAReplayedAnnouncement(t *testing.T) {
	for name, c := range map[string]struct {
		layout, link string
		noCache      bool
	}{
		"links":    {"c-a-s-m s-x-y-p d-a", "s-m", false},
		"segments": {"c+a+d a+s s+m+x x+y y+p", "s+m+x", false},
		"uncached": {"c-a-s-m s-x-y-p d-a", "s-m", true},
	} {
		t.Run(name, func(t *testing.T) {
			n := newTrusted(t, c.layout, knowing(trusttest.NewAuthority("/net").Issue("/p")))
			n.produceSigned()
			headers := n.genuine()
			headers.NoCache = c.noCache
			rogue := n.impersonate(c.link, "m", headers)
			other := n.express("c", ndn.Interest{Name: ndn.MustName("/p/2")})
			want(t, "content", n.get("c", "/p/1").content+other.content, "roguerogue")
			n.wantRoutes("s", "/p", "m")

			want(t, "verdict", n.report("c", "/p/1"), "bogus")
			n.Run(50 * ms)
			for _, node := range []string{"c", "a", "s"} {
				n.wantRoutes(node, "/p", "")
			}
			asked := rogue.asked
			want(t, "content after the report", n.get("c", "/p/1").content, "p")
			want(t, "other content after the report", n.get("c", "/p/2").content, "p")
			n.wantRoutes("s", "/p", "x")
			want(t, "the rogue hears floods", rogue.asked > asked, name == "segments")
		})
	}
}

func TestThePenaltyEnds(t *testing.T) {
	n := newTrusted(t, "c-m c-other", func(node string, cfg *config.Engine) {
		knowing(trusttest.NewAuthority("/net").Issue("/p"))(node, cfg)
		cfg.SelfLearning.Penalty = 10 * time.Second
	})
	rogue := n.impersonate("c-m", "m", n.genuine())
	n.get("c", "/p/1")
	want(t, "verdict", n.report("c", "/p/1"), "bogus")
	n.get("c", "/p/2")
	want(t, "Interests at the rogue", rogue.asked, 1)
	n.Run(10 * time.Second)
	n.fetch("c", "/p", "rogue")
}

func TestAForwarderThatAnswersReportsIsPardonedOnce(t *testing.T) {
	n := newTrusted(t, "c-p c-other", nil)
	for strike, name := range []string{"/p/1", "/p/2"} {
		bogus := n.produce("p", "/p") // its Data is unsigned
		want(t, "content", n.get("c", name).content, "p")
		want(t, "verdict", n.report("c", name), "bogus")
		n.Run(time.Second)
		want(t, "the application is asked again", n.get("c", "/p/3").content, "")
		bogus.Close()
		want(t, "faces to flood", strings.Contains(n.lookup("c", "/p").Otherwise, "faces: 2"), strike == 0)
	}
}

func TestAFalseReportChangesNothing(t *testing.T) {
	n := newTrusted(t, "c-s-p", nil)
	producer := n.produceSigned()
	n.get("c", "/p/1")
	packets := n.record()
	want(t, "verdict", n.report("c", "/p/1"), "valid")
	want(t, "verdict on an unknown name", n.report("c", "/q/1"), "unverifiable")
	want(t, "packets", len(*packets), 0)
	want(t, "content", n.get("c", "/p/1").content, "p")
	want(t, "Interests at the producer", producer.served, 1)
	n.wantRoutes("c", "/p", "s")

	// A neighbour's word counts for no more than an application's.
	report := ndn.Frame{Headers: ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusReport, ndn.MustName("/p/1"))}}
	for range 100 {
		n.links["c-s"].Ports[0].Face.Transport.Send(0, nil, report.Append(nil))
	}
	n.Run(time.Second)
	want(t, "checked", n.metric("s", "self_learning_reports_total", "verdict", "valid"), 5)
	want(t, "rate-limited", n.metric("s", "self_learning_reports_total", "verdict", "rate_limited"), 95)
	n.wantRoutes("s", "/p", "p")
}

func TestLearnedRoutesEndWithTheTrustInThem(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	key := authority.IssueFor("/q", cert.Validity{NotBefore: sim.Epoch().Add(-time.Hour), NotAfter: sim.Epoch().Add(30 * time.Minute)})
	revoking := func(s trust.Settings) trust.Settings {
		s.Revocations = []*cert.Revocation{authority.Revocation(key)}
		return s
	}
	for name, c := range map[string]struct {
		change func(n trusted, node *sim.Node)
		ofP    string
	}{
		"the anchor is removed":                  {func(n trusted, node *sim.Node) { n.retrust(node, trusttest.NewAuthority("/other").Settings()) }, ""},
		"the clock passes the certificate's end": {func(_ trusted, node *sim.Node) { node.WallOffset = 31 * time.Minute }, "p"},
		"the key is revoked here":                {func(n trusted, node *sim.Node) { n.retrust(node, revoking(authority.Settings())) }, "p"},
		"the key is revoked at a neighbour":      {func(n trusted, _ *sim.Node) { n.retrust(n.nodes["p"], revoking(n.authority.Settings("/p"))) }, "p"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newTrusted(t, "q-c-p", func(node string, cfg *config.Engine) {
				if node == "q" {
					cfg.Trust.Settings.Keys = []*cert.Key{key}
				}
			})
			for _, node := range []string{"p", "q"} {
				n.produce(node, "/"+node)
				n.fetch("c", "/"+node, node)
			}
			n.retrust(n.nodes["c"], authority.Settings())
			n.Run(2 * time.Second)
			n.wantRoutes("c", "/q", "q")
			c.change(n, n.nodes["c"])
			n.Run(2 * time.Second)
			n.wantRoutes("c", "/q", "")
			n.wantRoutes("c", "/p", c.ofP)
			n.get("c", "/q/again") // its announcement teaches nothing any more
			n.wantRoutes("c", "/q", "")
		})
	}
}

func (n trusted) retrust(node *sim.Node, settings trust.Settings) {
	node.Control(func(c plane.Exclusive) { n.must(node.Forwarder.Trust.Configure(c, settings)) })
}
