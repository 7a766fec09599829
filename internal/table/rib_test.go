package table

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
)

func newTestRIB() *RIB {
	return NewRIB(testKey(), 2, RIBLimits{Routes: 1 << 20, Registered: Limit{Entries: 1 << 20, Bytes: 1 << 30}})
}

func costsFor(r *RIB, name ndn.Name) map[uint32]uint64 {
	costs := map[uint32]uint64{}
	for _, hop := range r.NextHops(new(FIBReader), r.key.Hashed(name)) {
		costs[hop.Face] = hop.Cost
	}
	return costs
}

type modelRoute struct {
	Route
	prefix  string
	expires time.Duration
}

// modelCosts is NFD's rule, written plainly.
func modelCosts(routes []modelRoute, name ndn.Name) map[uint32]uint64 {
	costs := map[uint32]uint64{}
	for length, captured := name.Len(), false; length >= 0 && !captured; length-- {
		here := map[uint32]uint64{}
		for _, route := range routes {
			if route.prefix != string(name.Prefix(length)) {
				continue
			}
			captured = captured || route.Flags&Capture != 0
			if cost, ok := here[route.Face]; (len(costs) == 0 || route.Flags&ChildInherit != 0) && (!ok || route.Cost < cost) {
				here[route.Face] = route.Cost
			}
		}
		maps.Copy(here, costs)
		costs = here
	}
	return costs
}

func TestRIBAgreesWithAPlainModel(t *testing.T) {
	for seed := range uint64(4) {
		random, r := rand.New(rand.NewPCG(seed, 4)), newTestRIB()
		var model []modelRoute
		faces, lastFace := []uint32{1, 2, 3}, uint32(3)
		for now := time.Duration(0); now < 3*time.Second; now += time.Millisecond {
			name := ndn.MustName(randomURI(random)).Prefix(random.IntN(5))
			route := modelRoute{Route{random.Uint64N(4), faces[random.IntN(3)], uint16(random.IntN(2)), RouteFlags(random.IntN(7) % 4)}, string(name), clock.Never}
			same := func(other modelRoute) bool {
				return other.prefix == route.prefix && other.Face == route.Face && other.Origin == route.Origin
			}
			var err error
			switch action := random.IntN(100); {
			case action == 0:
				r.RemoveFace(route.Face)
				model = slices.DeleteFunc(model, func(other modelRoute) bool { return other.Face == route.Face })
				lastFace++
				faces[slices.Index(faces, route.Face)] = lastFace
			case action < 50:
				if r.Remove(name, route.Face, route.Origin) != slices.ContainsFunc(model, same) {
					t.Fatalf("seed %d: Remove is wrong about %s", seed, name)
				}
				model = slices.DeleteFunc(model, same)
			case action < 70:
				err, model = r.Load(r.key.Hashed(name), route.Route), append(slices.DeleteFunc(model, same), route)
			default:
				route.expires = now + time.Duration(random.IntN(500))*time.Millisecond
				err, model = r.Register(name, route.Route, route.expires, nil), append(slices.DeleteFunc(model, same), route)
			}
			if err != nil {
				t.Fatal(err)
			}
			if r.expiry.Next() <= now || now%(20*time.Millisecond) == 0 {
				r.Expire(now)
				r.Settle()
			}
			model = slices.DeleteFunc(model, func(route modelRoute) bool { return route.expires <= now })
			query := ndn.MustName(randomURI(random))
			if got, want := costsFor(r, query), modelCosts(model, query); !maps.Equal(got, want) {
				t.Fatalf("seed %d at %v: %s goes to %v, want %v", seed, now, query, got, want)
			}
			if hops := r.NextHops(new(FIBReader), r.key.Hashed(query)); !slices.IsSortedFunc(hops, func(a, b NextHop) int { return int(a.Cost) - int(b.Cost) }) {
				t.Fatalf("seed %d: %v is not in order of cost", seed, hops)
			}
		}
		for _, face := range faces {
			r.RemoveFace(face)
		}
		for steps := 0; !r.Settled() && steps < 100; steps++ {
			r.Settle()
		}
		if fib, rib, registered := r.Usage(); fib.Entries+rib.Entries+rib.Bytes+registered.Entries+len(r.faces) != 0 {
			t.Fatalf("seed %d: with no face left, the RIB holds %+v, %+v, %+v", seed, fib, rib, registered)
		}
	}
}

func TestANextHopOutlivesOneOfItsTwoRoutes(t *testing.T) {
	r, prefix := newTestRIB(), ndn.MustName("/a")
	err := errors.Join(r.Register(prefix, Route{Face: 1, Cost: 5}, clock.Never, nil), r.Register(prefix, Route{Face: 1, Cost: 9, Origin: 255}, clock.Never, nil))
	r.Remove(prefix, 1, 0)
	if err != nil || !maps.Equal(costsFor(r, prefix), map[uint32]uint64{1: 9}) {
		t.Fatalf("the next hops are %v (%v), want face 1 at cost 9", costsFor(r, prefix), err)
	}
}

func TestADirectNextHopInheritsNothing(t *testing.T) {
	r, prefix := newTestRIB(), ndn.MustName("/a")
	err := errors.Join(r.Register(nil, Route{Face: 1, Flags: ChildInherit}, clock.Never, nil), r.Register(prefix, Route{Face: 2, Origin: OriginFIB}, clock.Never, nil))
	if got := costsFor(r, prefix); err != nil || !maps.Equal(got, map[uint32]uint64{2: 0}) {
		t.Fatalf("the next hops are %v (%v), want only face 2", got, err)
	}
}

func TestLoadedRoutesCostNoHeapObjects(t *testing.T) {
	r, name, next := newTestRIB(), testKey().Hashed(nil), uint64(0)
	buffer := ndn.MustName("/site/0123456789")
	perThousand := testing.AllocsPerRun(50, func() {
		for range 1000 {
			next++
			name.Set(ndn.AppendUint(buffer[:6], ndn.TypeGeneric, next))
			if err := r.Load(name, Route{Face: uint32(next % 8), Cost: next % 3}); err != nil {
				t.Fatal(err)
			}
		}
	})
	if perThousand > 20 || r.lists.nodes.len() != 24 {
		t.Fatalf("1,000 routes took %v allocations, and 24 kinds of route took %d nodes", perThousand, r.lists.nodes.len())
	}
}

func TestOneFaceCannotRegisterEverything(t *testing.T) {
	r := NewRIB(testKey(), 2, RIBLimits{Routes: 1000, Registered: Limit{Entries: 100, Bytes: 1 << 20}})
	accepted := 0
	for i := range 100 {
		if r.Register(ndn.MustName(fmt.Sprint("/", i)), Route{Face: 1}, clock.Never, nil) == nil {
			accepted++
		}
	}
	renewal, other := r.Register(ndn.MustName("/0"), Route{Face: 1}, time.Hour, nil), r.Register(ndn.MustName("/b"), Route{Face: 2}, clock.Never, nil)
	if accepted != 47 || renewal != nil || other != nil {
		t.Fatalf("one face registered %d of 100; its renewal: %v; another face: %v", accepted, renewal, other)
	}
	if err := r.Register(ndn.MustName(strings.Repeat("/a", 33)), Route{Face: 2}, clock.Never, nil); !errors.Is(err, ErrPrefixTooLong) {
		t.Fatalf("33 components: %v", err)
	}
}
