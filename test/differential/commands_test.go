package differential

import (
	"fmt"
	"net"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

const ownFace = -1 // in place of a face's number: the command has no FaceId

// command sends one from the manager's face, about the face of a number.
func (q *sequence) command(path string, face int, p control.Parameters, excuses ...excuse) {
	what := path
	if face != ownFace {
		what += " " + labels[face]
	}
	q.step(what+" "+asJSON(p), func(s *side) []string {
		if face != ownFace {
			p.FaceID = new(s.ids[face])
		}
		return s.describeResponse(s.command(s.manager, path, p))
	}, excuses...)
}

// misfit sends a command whose set of fields is wrong.
func (q *sequence) misfit() {
	name, one := q.root, new(uint64(1))
	type command struct {
		path string
		control.Parameters
	}
	c := pick(q, []command{
		{"rib/register", control.Parameters{Name: name, Mask: one}}, {"rib/register", control.Parameters{Cost: one}},
		{"rib/register", control.Parameters{Name: name, MTU: one}}, {"rib/unregister", control.Parameters{Name: name, Cost: one}},
		{"fib/add-nexthop", control.Parameters{Name: name, Expiration: new(time.Hour)}},
		{"fib/add-nexthop", control.Parameters{Name: name, Flags: one}},
		{"fib/remove-nexthop", control.Parameters{Name: name, Origin: new(control.OriginStatic)}},
		{"fib/remove-nexthop", control.Parameters{}}, {"faces/create", control.Parameters{}},
		{"faces/create", control.Parameters{URI: peerURIs[udp4Peer], Cost: one}},
		{"faces/create", control.Parameters{URI: peerURIs[udp4Peer], Flags: one}},
		{"faces/update", control.Parameters{Mask: one}}, {"faces/update", control.Parameters{URI: peerURIs[udp4Peer]}},
		{"faces/destroy", control.Parameters{}}, {"faces/destroy", control.Parameters{FaceID: new(uint64(0))}},
		{"strategy-choice/set", control.Parameters{Name: name}}, {"strategy-choice/unset", control.Parameters{Name: ndn.Name{}}},
		{"strategy-choice/unset", control.Parameters{Name: name, Strategy: name}},
		{"cs/config", control.Parameters{Flags: one}}, {"cs/config", control.Parameters{Name: name}},
		{"cs/erase", control.Parameters{Name: name, Count: new(uint64(0))}}, {"cs/erase", control.Parameters{Name: name, Capacity: one}},
	}...)
	q.command(c.path, ownFace, c.Parameters)
}

// faceSettings are any that leave the test's packets whole and unacknowledged.
func (q *sequence) faceSettings() (p control.Parameters) {
	if q.chance(30) {
		p.MTU = new(pick[uint64](q, 1000, 1400, 8800, 9000, 1<<40))
	}
	if q.chance(30) {
		p.SetFlag(control.FaceCongestionMarking, q.chance(50))
	}
	if q.chance(20) {
		p.CongestionInterval = new(pick(q, time.Millisecond, time.Second))
	}
	if q.chance(20) {
		p.CongestionThreshold = new(pick[uint64](q, 20000, 1<<30))
	}
	if q.chance(30) {
		p.Persistency = new(pick(q, control.Persistent, control.Permanent))
	}
	return p
}

func (q *sequence) openFaces() {
	for app := range udp4Peer {
		var p control.Parameters
		p.SetFlag(control.FaceLocalFields, q.chance(50))
		q.mustOpen(app, "faces/update", p, func(s *side) *end {
			network, address := "unix", s.socket
			if app == tcpApp {
				network, address = "tcp", "127.0.0.1:6363"
			}
			s.ends[app] = s.dial(func() (net.Conn, error) { return net.Dial(network, address) })
			return s.ends[app]
		})
	}
	for peer := udp4Peer; peer < ends; peer++ {
		p := q.faceSettings()
		p.URI = peerURIs[peer]
		q.nfd.ends[peer].received, q.fwd.ends[peer].received = traffic{}, traffic{}
		q.mustOpen(peer, "faces/create", p, func(s *side) *end { return s.manager })
	}
}

// mustOpen learns a face's ID from a command, even once the forwarders have parted, since cleanUp needs it.
func (q *sequence) mustOpen(face int, path string, p control.Parameters, from func(*side) *end) {
	responses := map[*side]control.Response{}
	for _, s := range []*side{q.nfd, q.fwd} {
		response := s.command(from(s), path, p)
		if response.Code != control.StatusOK {
			s.t.Fatalf("FWD_SEED=%d: %s %s: %d %s", q.seed, path, asJSON(p), response.Code, response.Text)
		}
		s.ids[face], responses[s] = *response.Body.FaceID, response
	}
	q.step(fmt.Sprint(path, " ", labels[face], " ", asJSON(p)), func(s *side) []string { return s.describeResponse(responses[s]) })
}

func (q *sequence) changeFaces() {
	for range q.IntN(3) {
		p := q.faceSettings()
		if q.chance(15) {
			p.MTU = new(pick[uint64](q, 0, 63))
		}
		if q.chance(15) {
			p.SetFlag(control.FaceLocalFields, q.chance(70))
		}
		if q.chance(10) {
			p.Persistency = new(control.OnDemand)
		}
		switch q.IntN(6) {
		case 0:
			q.misfit()
		case 1: // one that exists, or that cannot
			p.URI = pick(q, peerURIs[udp4Peer], peerURIs[udp6Peer], "udp4://224.0.23.170:56363", "nonsense")
			if q.chance(20) {
				p.LocalURI = "udp4://127.0.0.1:7003"
			}
			q.command("faces/create", ownFace, p)
		case 2:
			q.command("faces/destroy", noFace, control.Parameters{})
		default:
			face := pick(q, unixApp, tcpApp, udp4Peer, udp6Peer, noFace)
			excused := q.tally.explained[acceptedTCP]
			q.command("faces/update", face, p, permanentTCP(face, p))
			if q.tally.explained[acceptedTCP] > excused { // NFD alone has taken the settings, so give both what both take
				p.Persistency = new(control.Persistent)
				q.command("faces/update", face, p)
			}
		}
	}
}

// chooseStrategies leaves nothing to timing: a retransmission is held back always, or never.
func (q *sequence) chooseStrategies() {
	const under = "/localhost/nfd/strategy/"
	set := func(prefix ndn.Name, strategy string) {
		q.chosen = append(q.chosen, choice{prefix, strategy})
		q.command("strategy-choice/set", ownFace, control.Parameters{Name: prefix, Strategy: ndn.MustName(under + strategy)})
	}
	predictable := func() string {
		period := pick(q, 1, 1, 60000)
		return fmt.Sprintf("%s/v=5/retx-suppression-initial~%d/retx-suppression-max~%[2]d", pick(q, "best-route", "best-route", "multicast"), period)
	}
	set(q.root, predictable())
	if q.chance(20) {
		set(q.prefix(), predictable())
	}
	if q.chance(20) {
		prefix := pick(q, q.root.Append(ndn.Generic("unused")), q.root.Append(ndn.Generic("unused")), q.tooLong())
		set(prefix, pick(q, "asf", "access", "random", "multicast", "asf/v=5/max-timeouts~2", "none", "best-route/v=99",
			"asf/v=5/probing-interval~5", "best-route/v=5/stray", "best-route/v=5/retx-suppression-initial~x", "random/v=1/a~b"))
		if q.chance(30) {
			q.command("strategy-choice/unset", ownFace, control.Parameters{Name: prefix})
		}
		q.step("strategy-choice/list", func(s *side) []string { return s.strategies(q.root) })
	}
}

type choice struct {
	prefix   ndn.Name
	strategy string
}

func (q *sequence) isMulticast(name ndn.Name) bool {
	var longest choice
	for _, chosen := range q.chosen {
		if name.HasPrefix(chosen.prefix) && len(chosen.prefix) >= len(longest.prefix) {
			longest = chosen
		}
	}
	return strings.HasPrefix(longest.strategy, "multicast")
}

const storeCapacity = 1000

func (q *sequence) configureStore() {
	if q.chance(15) {
		p := control.Parameters{Capacity: new(pick[uint64](q, 0, storeCapacity, 100_000))}
		p.SetFlag(pick(q, control.CSAdmit, control.CSServe), q.chance(30))
		q.storeOff = *p.Capacity == 0 || *p.Flags == 0
		q.command("cs/config", ownFace, p)
		q.step("cs/info", func(s *side) []string {
			info := list[control.CSInfo](s, "cs/info")[0]
			return []string{fmt.Sprint(info.Capacity, info.Flags)}
		})
	}
}

func (q *sequence) eraseFromStore() {
	if q.chance(30) {
		prefix := q.prefix()
		q.command("cs/erase", ownFace, control.Parameters{Name: prefix}, q.cachedByOne(prefix))
	}
}

func (q *sequence) cleanUp() {
	for _, s := range []*side{q.nfd, q.fwd} {
		for _, chosen := range q.chosen {
			s.command(s.manager, "strategy-choice/unset", control.Parameters{Name: chosen.prefix})
		}
		both := control.CSAdmit | control.CSServe
		s.command(s.manager, "cs/config", control.Parameters{Capacity: new(uint64(storeCapacity)), Flags: &both, Mask: &both})
		for _, route := range q.nullRoutes {
			s.command(s.manager, "rib/unregister", route)
		}
		// The TCP face may have been made permanent, and would then keep its port from a later sequence.
		for face := tcpApp; face < ends; face++ {
			s.command(s.manager, "faces/destroy", control.Parameters{FaceID: &s.ids[face]})
		}
		if q.seed%100 == 0 {
			s.lastEvent = s.closingEvent(udp6Peer) // at once, while it is fresh and the latest
		}
		for app := range udp4Peer {
			s.check(s.ends[app].Close())
		}
	}
	if q.seed%100 == 0 {
		q.step("faces/events", func(s *side) []string { return s.lastEvent })
	}
}
