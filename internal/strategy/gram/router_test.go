package gram_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
)

var (
	groupPrefix = ndn.MustName("/g")
	video       = ndn.MustName("/g/video")
)

// router is one forwarder, with scripted neighbours whose frames are written down in words.
type router struct {
	*sim.Node
	t    testing.TB
	sent []string
}

// peer is a face of the router.
type peer struct {
	*face.Face
	router *router
	name   string
}

func newRouter(t testing.TB, strategy string, configure ...func(*config.Engine)) *router {
	cfg := config.DefaultEngine()
	cfg.Strategies, cfg.BFD.Mode = map[string]string{"/g": strategy}, "off"
	for _, change := range configure {
		change(&cfg)
	}
	node, err := sim.NewNetwork(1).AddNode("router", &cfg)
	must(t, err)
	return &router{Node: node, t: t}
}

func (r *router) open(name string, local bool) *peer {
	p := &peer{Face: &face.Face{RemoteURI: name, Local: local, Options: face.Options{Persistency: face.OnDemand}}, router: r, name: name}
	p.Transport = (*recorder)(p)
	r.Control(func(c plane.Exclusive) { c.AddFace(p.Face) })
	return p
}

func (r *router) neighbor(name string) *peer { return r.open(name, false) }
func (r *router) app(name string) *peer      { return r.open(name, true) }

func (p *peer) route(cost uint64) *peer {
	p.router.Control(func(c plane.Exclusive) {
		must(p.router.t, c.RIB().Load(c.HashKey().Hashed(groupPrefix), mgmt.StaticRoute(p.ID, cost)))
	})
	return p
}

func (p *peer) close() {
	p.router.Control(func(c plane.Exclusive) { c.CloseFace(p.Face) })
	p.router.run(2 * time.Millisecond)
}

type recorder peer

func (*recorder) Close() {}

func (p *recorder) Send(_ int, head, body []byte) drop.Reason {
	p.router.sent = append(p.router.sent, p.name+" "+describe(p.router.t, slices.Concat(head, body), video))
	return drop.None
}

// describe gives, for example, "MI 5 d=2 repeat", "MP 5", "MR loop 4", "join d=2" or "prune".
func describe(t testing.TB, wire []byte, name ndn.Name) string {
	var frame ndn.Frame
	var data ndn.Data
	var interest ndn.Interest
	must(t, frame.Decode(wire))
	if data.Decode(frame.Fragment) == nil {
		n, _ := group.CounterOf(data.Name, name)
		return strings.TrimSpace(fmt.Sprintf("MP %d %s%s", n, data.Content, frame.PitToken))
	}
	must(t, interest.Decode(frame.Fragment))
	if frame.Nack {
		reply := group.ParseReply(&frame.Headers)
		return strings.TrimSuffix(fmt.Sprint("MR ", reply.Cause, " ", reply.Counter), " -1")
	}
	if value, ok := ndn.ParseUint(frame.Extension(ndn.TypeMembership)); ok {
		return []string{"prune", "refresh"}[value]
	}
	text := "join"
	if n, ok := interest.Name.At(-1).Number(ndn.TypeSequenceNumber); ok {
		text = fmt.Sprint("MI ", n)
	}
	if distance, ok := ndn.ParseUint(frame.Extension(ndn.TypeDistance)); ok {
		text += fmt.Sprint(" d=", distance)
	}
	if frame.Extension(ndn.TypeRepeat) != nil {
		text += " repeat"
	}
	return text
}

func (p *peer) put(packet []byte, headers ndn.Headers) {
	frame := ndn.Frame{Headers: headers, Fragment: packet}
	p.router.Control(func(c plane.Exclusive) { c.Receive(p.Face, face.Endpoint{}, frame.Append(nil)) })
}

func (p *peer) express(interest ndn.Interest, headers ndn.Headers) {
	interest.Nonce, interest.HasNonce = p.router.Network.Rand.Uint32(), true
	wire, err := interest.Encode(nil)
	must(p.router.t, err)
	p.put(wire, headers)
}

func at(distance uint64) []byte { return ndn.AppendUint(nil, ndn.TypeDistance, distance) }

func repeatAt(distance uint64) []byte { return ndn.AppendTLV(at(distance), ndn.TypeRepeat) }

// ask sends an MI; with no extensions, a receiver's.
func (p *peer) ask(n int64, extensions ...byte) {
	p.express(ndn.Interest{Name: group.ObjectName(video, n)}, ndn.Headers{Extensions: extensions})
}

func (p *peer) join(extensions ...byte) {
	p.express(ndn.Interest{Name: video, CanBePrefix: true}, ndn.Headers{Extensions: extensions})
}

func (p *peer) membership(distance, value uint64) {
	p.express(group.MembershipInterest(video), ndn.Headers{Extensions: ndn.AppendUint(at(distance), ndn.TypeMembership, value)})
}

func (p *peer) reply(n int64, cause group.Cause, counter int64) {
	p.express(ndn.Interest{Name: group.ObjectName(video, n)}, group.Reply{Cause: cause, Counter: counter}.Headers(nil))
}

func (p *peer) send(n int64, content ...byte) {
	wire, err := (&ndn.Data{Name: group.ObjectName(video, n), Content: content}).Encode(nil)
	must(p.router.t, err)
	p.put(wire, ndn.Headers{})
}

func (r *router) run(period time.Duration) { r.Network.Run(period) }

// expect requires exactly these frames to have been sent since the last call.
func (r *router) expect(want ...string) {
	r.t.Helper()
	if !slices.Equal(r.sent, want) {
		r.t.Fatalf("the router sent %q, want %q", r.sent, want)
	}
	r.sent = nil
}

func (r *router) expectTables(mart, gmt int) {
	r.t.Helper()
	report := r.Report()
	got := []int{report.Usage("mart").Entries, report.Usage("gmt").Entries, report.Usage("pit").Entries, report.Usage("dead_nonces").Entries}
	if want := []int{mart, gmt, 0, 0}; !slices.Equal(got, want) {
		r.t.Fatalf("the MART, GMT, PIT and dead nonce list have %v entries, want %v", got, want)
	}
}

func (r *router) expectDrops(reason drop.Reason, want float64) {
	r.t.Helper()
	if got := r.Report().Value("drops_total", "reason", reason.String()); got != want {
		r.t.Fatalf("%v drops for %v, want %v", got, reason, want)
	}
}

// branching returns a router at distance 2 on which two branches have had object 1.
func branching(t testing.TB, strategy string, configure ...func(*config.Engine)) (r *router, up, a, b *peer) {
	r = newRouter(t, strategy, configure...)
	up, a, b = r.neighbor("up").route(2), r.neighbor("a"), r.neighbor("b")
	a.ask(1, at(3)...)
	b.ask(1, at(3)...)
	up.send(1)
	r.expect("up MI 1 d=2", "a MP 1", "b MP 1")
	return r, up, a, b
}
