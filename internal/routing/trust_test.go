package routing_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/routingtest"
	"ndnfwd/internal/trust"
	"ndnfwd/internal/trust/trusttest"
)

// certified is routers under one authority. Each has a key for its name, unless settings has others for it.
type certified struct {
	*routingtest.Network
	t         *testing.T
	authority trusttest.Authority
	settings  map[string]trust.Settings
	checking  []string // the routers with routing.check_prefixes
}

func newCertified(t *testing.T, checking ...string) *certified {
	n := &certified{routingtest.New(t, 1), t, trusttest.NewAuthority("/net"), map[string]trust.Settings{}, checking}
	n.Configure = func(name string, cfg *config.Engine) {
		if _, found := n.settings[name]; !found {
			n.settings[name] = n.authority.Settings("/" + name)
		}
		cfg.Trust.Any, cfg.Trust.Settings, cfg.Routing.CheckPrefixes = false, n.settings[name], slices.Contains(n.checking, name)
	}
	return n
}

func (n *certified) give(name string, keys ...*cert.Key) {
	n.settings[name] = trust.Settings{Network: n.authority.Schema(), Keys: keys}
}

func (n *certified) reload(node *sim.Node, change func(*trust.Settings)) {
	settings := n.settings[node.Name]
	change(&settings)
	n.settings[node.Name] = settings
	node.Control(func(c plane.Exclusive) {
		if err := node.Forwarder.Trust.Configure(c, settings); err != nil {
			n.t.Fatal(err)
		}
	})
}

func (n *certified) revoke(at *sim.Node, keys ...*cert.Key) {
	n.reload(at, func(s *trust.Settings) {
		for _, key := range keys {
			s.Revocations = append(s.Revocations, n.authority.Revocation(key))
		}
	})
}

func routed(node *sim.Node, prefix string) bool {
	return len(routedHops(node, ndn.MustName(prefix))) > 0
}

func until(end time.Duration) cert.Validity {
	return cert.Validity{NotBefore: sim.Epoch().Add(-time.Hour), NotAfter: sim.Epoch().Add(end)}
}

func warnings(node *sim.Node) (all string) {
	node.Control(func(c plane.Exclusive) { all = strings.Join(node.Forwarder.TrustWarnings(c), "\n") })
	return all
}

func TestSessionsAndRoutesEndWithinTwoSecondsOfTheTrust(t *testing.T) {
	partner := trusttest.NewAuthority("/partner")
	site := trusttest.Authority{Key: partner.IssueFor("/guest", until(time.Hour))}
	key := site.IssueFor("/guest", until(time.Minute))
	revoke := func(r *cert.Revocation) func(*certified, []*sim.Node) {
		return func(n *certified, line []*sim.Node) {
			n.reload(line[0], func(s *trust.Settings) {
				s.Revocations, s.Certificates = []*cert.Revocation{r}, []*cert.Certificate{site.Certificate}
			})
		}
	}
	for label, c := range map[string]struct {
		change func(n *certified, line []*sim.Node)
		why    string
	}{
		"anchor removed": {func(n *certified, line []*sim.Node) {
			n.reload(line[2], func(s *trust.Settings) { s.Network = n.authority.Schema() })
		}, "does not lead to"},
		"expired":        {func(n *certified, _ []*sim.Node) { n.Run(time.Minute - n.Now()) }, "expired"},
		"clock stepped":  {func(_ *certified, line []*sim.Node) { line[2].WallOffset = 30 * time.Minute }, "expired"},
		"revoked":        {revoke(site.Revocation(key)), "revoked"},
		"issuer revoked": {revoke(partner.Revocation(site.Key)), "revoked"},
		"anchor revoked": {revoke(partner.Revocation(partner.Key)), "revoked"},
	} {
		t.Run(label, func(t *testing.T) {
			n := newCertified(t)
			both, _ := cert.NewSchema([]*cert.Certificate{n.authority.Certificate, partner.Certificate}, nil)
			for _, name := range []string{"far", "near", "hub"} {
				n.settings[name] = trust.Settings{Network: both, Keys: []*cert.Key{n.authority.Issue("/" + name)}}
			}
			n.settings["guest"] = trust.Settings{Network: both, Keys: []*cert.Key{key}, Certificates: []*cert.Certificate{site.Certificate}}
			line := n.Line("far", "near", "hub", "guest")
			serve(t, "/guest", line[3])
			serve(t, "/hub", line[2])
			n.Run(10 * time.Second)
			if !routed(line[0], "/guest") {
				t.Fatalf("there is no route at first: %+v", neighbors(line[2]))
			}
			c.change(n, line)
			n.Run(2 * time.Second)
			if routed(line[0], "/guest") || routed(line[2], "/guest") || routed(line[3], "/hub") || !routed(line[0], "/hub") {
				t.Errorf("the hub has %+v", neighbors(line[2]))
			}
			n.Run(5 * time.Second)
			if here, there := neighbors(line[2])[1].Problem, neighbors(line[3])[0].Problem; !strings.Contains(here, "/guest is") || !strings.Contains(there, c.why) {
				t.Errorf("the hub says %q, and the guest %q", here, there)
			}
		})
	}
}

func TestNewKeysAndCertificatesLoseNoRequest(t *testing.T) {
	for _, label := range []string{"new keys, and the old revoked", "new keys, and the old expire", "renewed certificates"} {
		t.Run(label, func(t *testing.T) {
			n := newCertified(t, "a", "b", "d")
			old := []*cert.Key{n.authority.IssueFor("/a", until(5*time.Second)), n.authority.IssueFor("/video", until(5*time.Second))}
			n.give("a", old...)
			line := n.Line("a", "b", "c", "d")
			for _, link := range n.Links {
				link.Delay = 10 * time.Millisecond
			}
			serve(t, "/video", line[0])
			n.Run(time.Second)
			n.reload(line[0], func(s *trust.Settings) {
				s.Keys = []*cert.Key{n.authority.Issue("/a"), n.authority.Issue("/video")}
				for i, key := range old {
					if label != "renewed certificates" {
						s.Keys[i] = n.authority.Reissue(s.Keys[i])
					}
					if strings.HasSuffix(label, "revoked") {
						s.Revocations = append(s.Revocations, n.authority.Revocation(key))
					}
				}
			})
			for n.Now() < 50*time.Second {
				n.Run(2 * time.Millisecond)
				if i := slices.IndexFunc(line[1:], func(node *sim.Node) bool { return !routed(node, "/video") }); i >= 0 {
					t.Fatalf("at %v, %s has no route", n.Now(), line[i+1].Name)
				}
			}
			n.Restart(line[1])
			line[1].WallOffset = 0
			n.Run(3 * time.Second)
			if got := fetch(t, line[3], "/video/x"); got != "a" {
				t.Errorf("after the neighbour's restart the answer is %q: %+v", got, neighbors(line[1]))
			}
		})
	}
}

func TestAPrefixNeedsACertificateAtAnyDistance(t *testing.T) {
	n := newCertified(t, "near", "far", "careful")
	video := n.authority.Issue("/video")
	n.give("studio", n.authority.Issue("/studio"), video)
	line := n.Line("near", "rogue", "relay", "far", "careful", "relay2", "studio")
	for _, prefix := range []string{"/video", "/video/live", "/rogue/own", "/"} {
		serve(t, prefix, line[1])
	}
	serve(t, "/video", line[6])
	serve(t, "/bank", line[4])
	n.Impair(0.1, time.Millisecond)
	n.Run(20 * time.Second)
	n.Impair(0, 0)
	n.Settle()
	known := func(node *sim.Node) (routes []string) {
		for _, route := range node.Forwarder.Router.Anchors(nil) {
			routes = append(routes, fmt.Sprint(route.Prefix, " at ", route.Anchor))
		}
		return slices.Sorted(slices.Values(routes))
	}
	if got := known(line[0]); !slices.Equal(got, []string{"/rogue/own at /rogue"}) {
		t.Errorf("the rogue's neighbour knows %v", got)
	}
	if got := known(line[3]); !slices.Equal(got, []string{"/rogue/own at /rogue", "/video at /studio"}) || fetch(t, line[3], "/video/live/1") != "studio" {
		t.Errorf("two hops from the rogue, and farther from the studio, a router knows %v", got)
	}
	if far, careful := warnings(line[3]), warnings(line[4]); !strings.Contains(far, "not believed of the router /rogue") || !strings.Contains(careful, "fwd cert issue /bank") {
		t.Errorf("the warnings are %q and %q", far, careful)
	}

	n.revoke(line[0], video)
	n.Run(2 * time.Second)
	if got := known(line[3]); !slices.Equal(got, []string{"/rogue/own at /rogue"}) {
		t.Errorf("after the prefix's key is revoked, a router knows %v", got)
	}
	n.Links[1].SetCarrier(false)
	n.Run(2 * time.Minute)
	if held := line[3].Report().Usage("routing_claims"); held.Entries+held.Bytes != 0 {
		t.Errorf("claims are left over: %+v", held)
	}
}

func TestAClaimFromAnotherAuthorityOrAnotherTimeIsRefused(t *testing.T) {
	n := newCertified(t, "c")
	n.give("a", n.authority.Issue("/a"), trusttest.NewAuthority("/evil").Issue("/bank"), n.authority.IssueFor("/video", until(time.Minute)))
	line := n.Line("a", "b", "c")
	serve(t, "/bank", line[0])
	serve(t, "/video", line[0])
	n.Run(5 * time.Second)
	if routed(line[2], "/bank") || !routed(line[2], "/video") {
		t.Fatalf("c has %+v", line[2].Forwarder.Router.Anchors(nil))
	}
	for _, offset := range []time.Duration{time.Hour, 0} {
		line[2].WallOffset = offset
		n.Run(map[time.Duration]time.Duration{time.Hour: 2 * time.Second, 0: 11 * time.Second}[offset])
		if routed(line[2], "/video") != (offset == 0) {
			t.Errorf("with its clock %v ahead, c has %+v", offset, line[2].Forwarder.Router.Anchors(nil))
		}
	}
}

func TestARouterThatBootsInThePastJoinsOnceItsClockIsSet(t *testing.T) {
	n := newCertified(t, "a", "b", "c")
	for _, name := range []string{"a", "b", "c"} {
		n.give(name, n.authority.IssueFor("/"+name, until(24*time.Hour)))
	}
	line := n.Line("a", "b", "c")
	serve(t, "/a", line[0])
	serve(t, "/c", line[2])
	n.Run(time.Minute)
	line[0].Stop()
	line[0].WallOffset = -50 * 365 * 24 * time.Hour
	if err := line[0].Start(); err != nil {
		t.Fatal(err)
	}
	serve(t, "/a", line[0])
	n.Run(10 * time.Second)
	if got := warnings(line[0]); !strings.Contains(got, "check this host's clock") {
		t.Errorf("the warnings are %q", got)
	}
	line[0].WallOffset = -time.Minute
	n.Run(3 * time.Second)
	if fetch(t, line[2], "/a/x") != "a" || fetch(t, line[0], "/c/x") != "c" {
		t.Errorf("a has %+v, and b %+v", neighbors(line[0]), neighbors(line[1]))
	}
}

func TestTwoRoutersWithOneNameAreReported(t *testing.T) {
	for label, c := range map[string]struct {
		line     []string
		prefixes [2]string
	}{
		"adjacent":                  {[]string{"x", "y"}, [2]string{}},
		"beside one router":         {[]string{"x", "m", "y"}, [2]string{}},
		"far apart":                 {[]string{"x", "l", "m", "n", "y"}, [2]string{"/p", ""}},
		"far apart with one prefix": {[]string{"x", "l", "m", "n", "y"}, [2]string{"/p", "/p"}},
	} {
		t.Run(label, func(t *testing.T) {
			network := routingtest.New(t, 1)
			network.Configure = func(name string, cfg *config.Engine) {
				if i := slices.Index([]string{"x", "y"}, name); i >= 0 {
					cfg.Routing.Router = ndn.MustName("/twin")
					if c.prefixes[i] != "" {
						cfg.Routing.Prefixes = []ndn.Name{ndn.MustName(c.prefixes[i])}
					}
				}
			}
			line := network.Line(c.line...)
			network.Run(10 * time.Second)
			if !slices.ContainsFunc(line, func(node *sim.Node) bool { return strings.Contains(warnings(node), "named /twin") }) {
				t.Error("nobody reports the name")
			}
			line[len(line)-1].Stop()
			network.Run(20 * time.Second)
			for range 20 {
				network.Restart(line[0])
				network.Run(time.Second)
				if count := network.Sum("routing_duplicate_names"); count != 0 {
					t.Fatalf("%v routers report a name that only one has, which restarts", count)
				}
			}
		})
	}
}
