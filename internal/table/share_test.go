package table

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

func storeFor(t *testing.T, c *CS, class quota.Class, uri string, size int, now time.Duration) {
	data := &ndn.Data{Name: ndn.MustName(uri), Content: make([]byte, size)}
	if _, err := data.Encode(nil); err != nil {
		t.Fatal(err)
	}
	c.InsertFor(class, 0, data, c.key.Hashed(data.Name), now)
}

func TestAFloodSparesAModestOwnersPacketsForAWhile(t *testing.T) {
	for _, size := range []int{1, 8000} { // at the limit on packets, and at that on bytes
		c := newStore(4000, 4<<20, LRU)
		for i := range 300 {
			storeFor(t, c, 1, fmt.Sprint("/modest/", i), 1, 0)
		}
		for _, now := range []time.Duration{time.Second, sparedPeriod} {
			for i := range 10_000 {
				storeFor(t, c, 2, fmt.Sprint("/flood/", now, i), size, now)
			}
			kept := 0
			c.List(0, 1<<20, ndn.MustName("/modest"), func(ndn.Name, Cached) bool { kept++; return true })
			if want := map[bool]int{true: 300}[now < sparedPeriod]; kept != want {
				t.Errorf("with packets of %d bytes, %d were kept at %v; want %d", size, kept, now, want)
			}
		}
	}
}

func TestALargeStoreShrinksInSteps(t *testing.T) {
	for _, capacity := range []int{15_000, 17_000, 100} {
		c := newStore(20_000, 1<<30, LRU)
		for i := range 19_000 {
			store(t, c, fmt.Sprint("/", i), 1, 0, time.Duration(i))
		}
		options, before := c.Options(), c.Usage().Entries
		options.Limit.Entries = capacity
		c.Configure(options)
		if c.Settled() || !c.Remove(c.key.Hashed(ndn.MustName("/18998"))) {
			t.Fatalf("for %d, the store shrank at once, or lost sight of a packet", capacity)
		}
		for more := true; more; before = c.Usage().Entries {
			more = c.Settle()
			if gone := before - c.Usage().Entries; gone > 2*settleStep+1 {
				t.Fatalf("one step dropped %d packets", gone)
			}
		}
		if before > capacity || before < capacity*9/10 || !has(c, "/18999") || has(c, "/18998") || len(c.shards) == 1 && has(c, "/0") {
			t.Errorf("for %d, the store has %d packets, or the wrong ones", capacity, before)
		}
	}
}

func TestAFullNameErasesOnlyItsPacket(t *testing.T) {
	c := newStore(10, 1<<20, LRU)
	digest := sha256.Sum256(store(t, c, "/a", 1, 0, 0).Wire)
	for want, digest := range [][32]byte{{}, digest} {
		if erased, _ := c.Erase(c.key.Hashed(ndn.MustName(fmt.Sprintf("/a/sha256digest=%x", digest))), 5); erased != want {
			t.Errorf("erased %d, want %d", erased, want)
		}
	}
}

func TestAClosedFacesRoutesGoInSteps(t *testing.T) {
	r := NewRIB(testKey(), 2, RIBLimits{Routes: 1 << 20, Registered: Limit{Entries: 1 << 20, Bytes: 1 << 30}})
	for i := range 5000 {
		err := errors.Join(r.Register(ndn.MustName(fmt.Sprint("/r/", i)), Route{Face: 1}, clock.Never, nil),
			r.Load(r.key.Hashed(ndn.MustName(fmt.Sprint("/l/", i))), Route{Face: 1}))
		if err != nil {
			t.Fatal(err)
		}
	}
	before := r.routes
	r.RemoveFace(1)
	if len(r.AppendRoutes(nil, r.key.Hashed(ndn.MustName("/l/4999")))) > 0 {
		t.Error("a closed face's route is in use")
	}
	for more := true; more; {
		if before-r.routes > 2*prefixesPerStep {
			t.Fatalf("one step went from %d routes to %d", before, r.routes)
		}
		before = r.routes
		more = r.Settle()
	}
	if r.routes+r.bytes != 0 {
		t.Errorf("%d routes are left, in %d bytes", r.routes, r.bytes)
	}
}

func TestRegistrationsLeaveRoomForOthers(t *testing.T) {
	fill := func(r *RIB, prefix func(i int) string) (accepted int) {
		for i := range 1100 {
			if r.RegisterFor(quota.User(1), ndn.MustName(prefix(i)), Route{Face: uint32(1 + i)}, clock.Never, nil) == nil {
				accepted++
			}
		}
		return accepted
	}
	plenty := Limit{Entries: 1 << 20, Bytes: 1 << 30}
	if accepted := fill(NewRIB(testKey(), 2, RIBLimits{Routes: 1 << 20, Registered: plenty}), func(int) string { return "/a" }); accepted != maxRoutesOfOwner {
		t.Errorf("one owner has %d routes for one prefix", accepted)
	}
	small := NewRIB(testKey(), 2, RIBLimits{Routes: 80, Registered: plenty})
	if accepted := fill(small, func(i int) string { return fmt.Sprint("/", i) }); accepted != 70 {
		t.Errorf("one owner has %d of all 80 routes", accepted)
	}
}

func TestLoadedRoutesKeepToTheirBytes(t *testing.T) {
	prefix := func(i int) ndn.Name { return ndn.MustName(fmt.Sprint("/", i)) }
	r := NewRIB(testKey(), 2, RIBLimits{Routes: 100, Bytes: 3 * RouteSize(prefix(0))})
	for _, c := range []struct {
		prefix int
		want   error
	}{{0, nil}, {1, nil}, {2, nil}, {3, ErrRouteMemory}, {2, nil}} {
		if err := r.Load(r.key.Hashed(prefix(c.prefix)), Route{Face: 1}); !errors.Is(err, c.want) {
			t.Errorf("prefix %d: %v, want %v", c.prefix, err, c.want)
		}
	}
}
