package routing_test

import (
	"crypto/ed25519"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/routingtest"
	"ndnfwd/internal/trust"
)

var perfect = sim.LinkOptions{Delay: time.Millisecond}

// fetch returns the name of the node that answers, or "".
func fetch(t *testing.T, from *sim.Node, name string) (answer string) {
	t.Helper()
	app := from.OpenApp()
	defer app.Close()
	app.OnData = func(d *ndn.Data, _ *ndn.Headers) { answer = string(d.Content) }
	if err := app.Express(ndn.Interest{Name: ndn.MustName(name)}); err != nil {
		t.Fatal(err)
	}
	from.Network.Run(100 * time.Millisecond)
	return answer
}

func neighbors(node *sim.Node) (all []control.Neighbor) {
	node.Control(func(c plane.Exclusive) { all = node.Forwarder.Router.Neighbors(c) })
	return all
}

func TestInterestsReachTheNearestAnchorOfTheLongestPrefix(t *testing.T) {
	network := routingtest.New(t, 1)
	line := network.Line("a", "b", "c", "d", "e")
	wide := serve(t, "/video", line[0], line[4])
	serve(t, "/video/live", line[3])
	network.Run(time.Second)
	for from, want := range []string{"a", "a", "a", "e", "e"} {
		if got := fetch(t, line[from], fmt.Sprint("/video/", from)); got != want {
			t.Errorf("%s was answered by %q, want %s", line[from].Name, got, want)
		}
		if got := fetch(t, line[from], fmt.Sprint("/video/live/", from)); got != "d" {
			t.Errorf("%s was answered by %q under the longer prefix, want d", line[from].Name, got)
		}
	}
	wide.apps[0].Close()
	network.Run(50 * time.Millisecond)
	if got := fetch(t, line[0], "/video/later"); got != "e" {
		t.Errorf("after the nearest anchor left, the answer is %q, want e", got)
	}
}

func TestWithdrawalIsPromptAndNeverCountsToInfinity(t *testing.T) {
	network := routingtest.New(t, 1)
	ring := network.Line("a", "b", "c", "d", "e", "f")
	network.Link(ring[1], ring[5], 1, perfect)
	network.Link(ring[2], ring[4], 1, perfect)
	s := serve(t, "/p", ring[0])
	network.Run(time.Second)
	before := network.Sum("routing_updates_total", "direction", "out", "kind", "prefix")
	network.Links[0].SetCarrier(false)
	for range 20 {
		network.Run(time.Millisecond)
		for _, node := range ring {
			if routes := node.Forwarder.Router.Anchors(nil); len(routes) > 0 && routes[0].Distance >= uint64(len(ring)) {
				t.Fatalf("%s has counted to %d", node.Name, routes[0].Distance)
			}
		}
	}
	requireShortest(t, network, s)
	if sent := network.Sum("routing_updates_total", "direction", "out", "kind", "prefix") - before; sent > float64(4*len(network.Links)) {
		t.Errorf("the withdrawal took %v updates", sent)
	}
}

func TestQuietWhenNothingChangesAndIncrementalWhenSomethingDoes(t *testing.T) {
	network := routingtest.New(t, 1)
	line := network.Line("a", "b", "c")
	for i := range 3000 {
		serve(t, fmt.Sprint("/p/", i), line[0])
	}
	network.Impair(0.2, 5*time.Millisecond)
	network.Run(10 * time.Second)
	network.Impair(0, 0)
	network.Settle()
	if got := len(line[2].Forwarder.Router.Anchors(nil)); got != 3000 {
		t.Fatalf("c knows %d prefixes, want 3000", got)
	}
	messages, updates := network.Messages(), network.Sum("routing_updates_total", "direction", "out", "kind", "prefix")
	network.Run(time.Hour)
	if network.Messages() != messages {
		t.Errorf("an idle hour took %d messages", network.Messages()-messages)
	}
	serve(t, "/one/more", line[0])
	network.Run(time.Second)
	if sent := network.Sum("routing_updates_total", "direction", "out", "kind", "prefix") - updates; sent != 4 {
		t.Errorf("one more prefix took %v updates, want one in each direction of each link", sent)
	}
}

func TestAnAnchorThatRestartsWithItsClockSetBack(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		if name == "a" {
			cfg.Routing.Prefixes = []ndn.Name{ndn.MustName("/configured")}
		}
	}
	line := network.Line("a", "b", "c")
	network.Run(time.Second)
	line[0].Stop()
	line[0].WallOffset = -24 * time.Hour
	if line[0].Start() != nil {
		t.Fatal("a does not start")
	}
	network.Run(100 * time.Millisecond)
	if hops := routedHops(line[2], ndn.MustName("/configured")); len(hops) != 1 || hops[0].Cost != 2 || neighbors(line[1])[0].Uptime > 100*time.Millisecond {
		t.Errorf("c has %v and b has %+v; want a new session and a route at distance 2", hops, neighbors(line[1]))
	}
}

func TestJumpsOfTheWallClockDisturbNoSession(t *testing.T) {
	network := routingtest.New(t, 1)
	line := network.Line("a", "b", "c")
	network.Run(time.Second)
	for i, jump := range []time.Duration{1000 * time.Hour, -1000 * time.Hour} {
		line[0].WallOffset, line[1].WallOffset = jump, -jump
		prefix := fmt.Sprint("/after/", i)
		serve(t, prefix, line[0])
		network.Run(10 * time.Second)
		if got, uptime := fetch(t, line[2], prefix+"/x"), neighbors(line[1])[0].Uptime; got != "a" || uptime < time.Duration(i+1)*10*time.Second {
			t.Errorf("after a jump of %v the answer is %q, and the session is %v old", jump, got, uptime)
		}
	}
}

func TestRoutersFindEachOtherOnASharedSegment(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		if name == "plain" {
			cfg.Routing.Router = nil
		}
	}
	nodes := []*sim.Node{network.Add("a"), network.Add("b"), network.Add("c"), network.Add("plain")}
	segment := network.Share(perfect, nodes...)
	serve(t, "/c", nodes[2])
	for round := range 2 {
		network.Run(2 * time.Second)
		if found := neighbors(nodes[0]); len(found) != 2 || fetch(t, nodes[0], fmt.Sprint("/c/", round)) != "c" {
			t.Fatalf("a has the neighbours %+v, and no answer from c", found)
		}
		segment.SetMute(true)
		network.Run(20 * time.Minute)
		if len(neighbors(nodes[0]))+len(routedHops(nodes[0], ndn.MustName("/c"))) > 0 {
			t.Fatalf("a keeps %+v on a dead segment", neighbors(nodes[0]))
		}
		segment.SetMute(false)
	}
}

func TestBFDReportsASilentNeighbor(t *testing.T) {
	network := routingtest.New(t, 1)
	network.BFD = 50 * time.Millisecond
	ring := network.Line("a", "b", "c")
	network.Link(ring[0], ring[2], 5, perfect)
	s := serve(t, "/p", ring[0])
	network.Run(time.Second)
	for _, mute := range []bool{true, false} {
		network.Links[0].SetMute(mute)
		network.Run(map[bool]time.Duration{true: 100 * time.Millisecond, false: 2 * time.Second}[mute])
		requireShortest(t, network, s)
	}
}

func TestAFullTableLeavesRoomForOthersAndRecovers(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		if name == "b" {
			cfg.Routing.MaxPrefixes = 20
		}
	}
	line := network.Line("greedy", "b", "modest")
	var many []*served
	for i := range 100 {
		many = append(many, serve(t, fmt.Sprint("/greedy/", i), line[0]))
	}
	network.Run(time.Second)
	modest := serve(t, "/modest", line[2])
	network.Run(time.Second)
	requireShortest(t, network, modest)
	if report := line[1].Report(); report.Usage("routing").Entries != 11 || report.Value("routing_refused_prefixes_total") != 90 {
		t.Errorf("b holds %+v and has refused %v", report.Usage("routing"), report.Value("routing_refused_prefixes_total"))
	}
	for _, s := range many[:99] {
		s.apps[0].Close()
	}
	network.Run(time.Minute)
	requireShortest(t, network, many[99])
}

func TestAFlappingNeighborGetsNoLargerShare(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		cfg.Routing.MaxPrefixes = map[string]int{"a": 1000, "b": 20}[name]
	}
	line := network.Line("a", "b")
	for i := range 100 {
		serve(t, fmt.Sprint("/p/", i), line[0])
	}
	for range 5 {
		network.Links[0].SetCarrier(false)
		network.Links[0].SetCarrier(true)
		network.Run(2 * time.Second)
	}
	if held := line[1].Report().Usage("routing").Entries; held != 10 {
		t.Errorf("b holds %d prefixes of one neighbour, want 10", held)
	}
}

func TestARegisteredPrefixIsAdvertisedOnceThereIsRoom(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		cfg.Routing.MaxPrefixes = map[string]int{"a": 2, "b": 100}[name]
	}
	line := network.Line("a", "b")
	serve(t, "/other", line[0])
	first, second := serve(t, "/first", line[0]), serve(t, "/second", line[0])
	network.Run(time.Minute)
	if len(routedHops(line[1], second.prefix)) > 0 {
		t.Fatal("the limit does not hold")
	}
	first.apps[0].Close()
	network.Run(time.Minute)
	requireShortest(t, network, second)
}

func TestManyWaitingPrefixesAreTriedInSteps(t *testing.T) {
	network := routingtest.New(t, 1)
	network.Configure = func(_ string, cfg *config.Engine) { cfg.Routing.MaxPrefixes = 2 }
	node := network.Add("a")
	app := node.OpenApp()
	for i := range 1000 {
		if err := app.Register(ndn.MustName(fmt.Sprint("/p/", i))); err != nil {
			t.Fatal(err)
		}
	}
	tries := func(period time.Duration) float64 {
		before := network.Sum("routing_refused_prefixes_total")
		network.Run(period)
		return network.Sum("routing_refused_prefixes_total") - before
	}
	network.Run(10 * time.Second)
	if first, rest := tries(time.Millisecond), tries(time.Second); first != 128 || first+rest != 999 {
		t.Errorf("%v prefixes were tried in one step, and %v after it", first, rest)
	}
	app.Close()
	if left := tries(time.Minute); left != 0 {
		t.Errorf("%v were tried after their application had gone", left)
	}
}

func setPrefixes(t *testing.T, node *sim.Node, prefixes ...ndn.Name) {
	node.Control(func(c plane.Exclusive) {
		if err := node.Forwarder.Router.SetPrefixes(c, prefixes); err != nil {
			t.Fatal(err)
		}
	})
}

func TestConfiguredPrefixesCanBeReplaced(t *testing.T) {
	network := routingtest.New(t, 1)
	line := network.Line("a", "b")
	for _, prefix := range []string{"/old", "/new"} {
		setPrefixes(t, line[0], ndn.MustName(prefix))
		network.Run(time.Second)
		if len(line[1].Forwarder.Router.Anchors(nil)) != 1 || len(routedHops(line[1], ndn.MustName(prefix))) != 1 {
			t.Errorf("b has %+v, want only %s", line[1].Forwarder.Router.Anchors(nil), prefix)
		}
	}
}

func TestARemovedNextHopComesBack(t *testing.T) {
	network := routingtest.New(t, 1)
	line := network.Line("a", "b")
	s := serve(t, "/p", line[0])
	network.Run(time.Second)
	line[1].Control(func(c plane.Exclusive) {
		c.RIB().Remove(s.prefix, line[1].Ports[0].Face.ID, uint16(control.OriginRouting))
	})
	requireShortest(t, network, s)
}

// certify makes a key for an identity, under an issuer or, with nil, by itself.
func certify(t *testing.T, issuer *cert.Key, identity string, lasts time.Duration) *cert.Key {
	private := ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%32s", identity))
	request, err := cert.NewRequest(ndn.MustName(identity), private.Public(), cert.Validity{NotBefore: sim.Epoch(), NotAfter: sim.Epoch().Add(lasts)}, sim.Epoch())
	if err != nil {
		t.Fatal(err)
	}
	key, err := cert.SelfSign(private, request)
	if err == nil && issuer != nil {
		var certificate *cert.Certificate
		certificate, err = issuer.Issue(request)
		if err == nil {
			key, err = cert.NewKey(private, certificate)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestOnlyCertifiedRoutersBecomeNeighbors(t *testing.T) {
	const year = 365 * 24 * time.Hour
	authority := certify(t, nil, "/authority", year)
	schema, err := cert.NewSchema([]*cert.Certificate{authority.Certificate}, nil)
	if err != nil {
		t.Fatal(err)
	}
	network := routingtest.New(t, 1)
	network.Configure = func(name string, cfg *config.Engine) {
		if lasts, ok := map[string]time.Duration{"hub": year, "good": year, "brief": time.Minute}[name]; ok {
			cfg.Trust.Any, cfg.Trust.Settings = false, trust.Settings{Network: schema, Keys: []*cert.Key{certify(t, authority, "/"+name, lasts)}}
		} else if name == "twin" {
			cfg.Routing.Router = ndn.MustName("/hub")
		}
	}
	hub := network.Add("hub")
	for _, name := range []string{"good", "brief", "stranger", "twin"} {
		network.Link(hub, network.Add(name), 1, perfect)
		serve(t, "/"+name, network.Nodes[len(network.Nodes)-1])
	}
	known := func() (prefixes []string) {
		for _, route := range hub.Forwarder.Router.Anchors(nil) {
			prefixes = append(prefixes, route.Prefix.String())
		}
		return slices.Sorted(slices.Values(prefixes))
	}
	network.Run(5 * time.Second)
	if got := neighbors(hub); !slices.Equal(known(), []string{"/brief", "/good"}) ||
		!strings.Contains(got[2].Problem, "/stranger is not trusted") || !strings.Contains(got[3].Problem, "/hub is not trusted") {
		t.Errorf("the hub knows %v, from %+v", known(), got)
	}
	network.Run(11 * time.Minute)
	if !slices.Equal(known(), []string{"/good"}) {
		t.Errorf("after a certificate has expired, the hub knows %v", known())
	}
}

func TestReplayedAndAlteredMessagesChangeNothing(t *testing.T) {
	network := routingtest.New(t, 1)
	var recorded [][]byte
	network.Tap = func(from *sim.Port, frame []byte) {
		if from.Node.Name == "a" {
			recorded = append(recorded, slices.Clone(frame))
		}
	}
	line := network.Line("a", "b")
	s := serve(t, "/gone", line[0])
	network.Run(time.Second)
	network.Tap = nil
	s.apps[0].Close()
	for range 2 { // in the same session, and in a later one
		network.Run(2 * time.Second)
		sessions := line[1].Report().Value("routing_sessions_total", "result", "established")
		for _, frame := range recorded {
			frames := [][]byte{slices.Clone(frame)}
			var interest ndn.Interest
			if interest.Decode(slices.Clone(frame)) == nil { // as the next message, without the key
				interest.Parameters = append(slices.Clone(interest.Parameters), ndn.AppendUint(nil, 137, 4)...)
				forged, _ := interest.Encode(ndn.DigestSigner{})
				frames = append(frames, forged)
			}
			for _, frame := range frames {
				line[1].Control(func(c plane.Exclusive) { c.Receive(line[1].Ports[0].Face, face.Endpoint{}, frame) })
				network.Run(10 * time.Millisecond)
				requireShortest(t, network, s)
			}
		}
		if report := line[1].Report(); report.Value("routing_sessions_total", "result", "established") != sessions ||
			report.Value("drops_total", "reason", "routing_refused") == 0 {
			t.Fatal("a replay began a session, or nothing was refused")
		}
		network.Links[0].SetCarrier(false)
		network.Links[0].SetCarrier(true)
	}
}

func TestRoutingNeedsTrust(t *testing.T) {
	cfg := config.DefaultEngine()
	cfg.Routing.Router = ndn.MustName("/r")
	if _, err := sim.NewNetwork(1).AddNode("r", &cfg); err == nil || !strings.Contains(err.Error(), "--trust-any") || !strings.Contains(err.Error(), "trust.anchors") {
		t.Errorf("got %v, want a refusal that names both remedies", err)
	}
}
