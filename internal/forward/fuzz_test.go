package forward_test

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// A script is a sequence of steps: a byte that picks a face and a pause, then a frame.
func script(steps ...[]byte) []byte { return slices.Concat(steps...) }

// sameBatch, in a step's first byte, puts the next step in the same batch.
const sameBatch = 8

func step(from byte, packet []byte, headers ndn.Headers) []byte {
	return (&ndn.Frame{Headers: headers, Fragment: packet}).Append([]byte{from})
}

func seedScripts(r *rig, prefix string) [][]byte {
	name := prefix + "/seq=1"
	interest, distance := r.interest(name, ndn.Interest{Nonce: 9}), ndn.Headers{Extensions: ndn.AppendUint(nil, ndn.TypeDistance, 5)}
	// The older form of command has no digest for the fuzzer to get right.
	command := func(path string, p params) []byte {
		tail := ndn.MustName("/t/n/i").Append(ndn.Component{Type: ndn.TypeGeneric, Value: ndn.TLV(ndn.TypeSignatureValue)})
		return r.interest(commandName(path, p).Join(tail).String(), plain)
	}
	return [][]byte{
		script(step(sameBatch, interest, ndn.Headers{PitToken: []byte{1}}), step(1, r.interest(prefix, asPrefix), ndn.Headers{}), step(3, r.data(name, time.Second), ndn.Headers{})),
		script(step(1, interest, distance), step(3, interest, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute}), step(0xf2, interest, ndn.Headers{NonDiscovery: true})),
		script(step(4, command("strategy-choice/set", params{Name: ndn.MustName(prefix), Strategy: ndn.MustName("/localhost/nfd/strategy/multicast")}), ndn.Headers{}),
			step(0, command("rib/register", params{Name: ndn.MustName(prefix), Expiration: new(time.Second)}), ndn.Headers{}),
			step(4, command("faces/update", params{FaceID: new(uint64(259)), MTU: new(uint64(70)), Flags: new(control.FaceReliability), Mask: new(control.FaceReliability)}), ndn.Headers{}),
			step(1, interest, ndn.Headers{}), step(4, command("faces/destroy", params{FaceID: new(uint64(259))}), ndn.Headers{}),
			step(0, r.interest("/localhost/nfd/fib/list", asPrefix), ndn.Headers{})),
	}
}

// spanningTreeScript puts two faces on the tree, one toward the root and one away, and teaches a route.
func spanningTreeScript(r *rig, prefix string) []byte {
	hello := func(youLead string) []byte {
		return r.interest("/localhop/spanning-tree/"+strings.Repeat("%00", 24)+youLead+"%00%00", plain)
	}
	return script(step(0x11, hello("%01"), ndn.Headers{}), step(0x13, hello("%00"), ndn.Headers{}),
		step(1, r.interest(prefix+"/1", plain), ndn.Headers{}),
		step(3, r.data(prefix+"/1", time.Second), ndn.Headers{Announcement: r.data(prefix, 0)}),
		step(1, r.interest(prefix+"/2", plain), ndn.Headers{NonDiscovery: true}))
}

// FuzzEngine gives a forwarder that runs every strategy any frames from any
// kind of face. It must send only valid frames, and keep nothing once the faces have closed.
func FuzzEngine(f *testing.F) {
	var prefixes []string
	strategies := map[string]string{}
	for i, name := range []string{"best-route", "multicast", "random", "access", "asf", "self-learning", "diversion", "gram", "icm-sim", "icm-rim", "core-tree"} {
		prefix := "/" + string(rune('a'+i))
		prefixes, strategies[prefix] = append(prefixes, prefix), name
	}
	// The spanning tree is chosen for all other names.
	prefixes, strategies["/"] = append(prefixes, "/other"), "spanning-tree"
	r := newRig(f)
	for _, name := range r.node.StrategyNames() {
		if name != "routing" && !slices.Contains(slices.Collect(maps.Values(strategies)), name) {
			f.Fatalf("the strategy %s is not fuzzed", name)
		}
	}
	for _, prefix := range prefixes {
		for _, seed := range seedScripts(r, prefix) {
			f.Add(seed)
		}
	}
	f.Add(spanningTreeScript(r, "/other"))
	f.Fuzz(func(t *testing.T, input []byte) {
		r := newRig(t, func(c *config.Engine) {
			c.Strategies, c.Trust.Any, c.Routing.Router = strategies, true, ndn.MustName("/router")
			c.Tables.PIT.Entries, c.Tables.CS.Packets = 16, 4
		})
		link := func(f *face.Face) { f.LinkMTU = 200 }
		peers := []*peer{r.peer(localFields), r.peer(link), r.peer(link, multiAccess), r.peer(link), r.peer(privileged)}
		for _, prefix := range prefixes {
			peers[3].serves(prefix, 1)
			peers[2].serves(prefix, 2)
		}
		w := r.node.Worker(0)
		for w.Begin(r.now); len(input) > 1; {
			size, _ := ndn.SplitStream(input[1:])
			if size == 0 {
				size = len(input) - 1
			}
			w.Queue(peers[int(input[0]&7)%len(peers)].Face, face.Endpoint{}, slices.Clone(input[1:1+size]))
			if input[0]&sameBatch == 0 {
				w.End()
				r.wait(time.Duration(input[0]>>4) * time.Duration(input[0]>>4) * 5 * time.Millisecond)
				r.turn++
				w = r.node.Worker(r.turn % rigWorkers)
				w.Begin(r.now)
			}
			input = input[1+size:]
		}
		w.End()
		for _, p := range peers {
			for _, wire := range p.received {
				if err := new(ndn.Frame).Decode(wire); err != nil || p.LinkMTU > 0 && len(wire) > p.LinkMTU {
					t.Fatalf("face %d was sent %d bytes: %v", p.ID, len(wire), err)
				}
			}
			p.close()
		}
		r.wait(time.Minute)
		for _, name := range []string{"pit", "dead_nonces", "reassembly", "dataset_snapshots", "tree_routes", "core_tree"} {
			r.expectEntries(name, 0)
		}
		r.control(func(c plane.Exclusive) {
			for _, route := range c.RIB().Registrations() {
				if c.Face(route.Face) == nil {
					t.Fatalf("%s outlived its face", route.Prefix)
				}
			}
		})
	})
}
