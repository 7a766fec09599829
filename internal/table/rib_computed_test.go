package table

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
)

func TestComputedRoutesReplaceEachOtherAndNoOthers(t *testing.T) {
	r, prefix := newTestRIB(), ndn.MustName("/p")
	if err := r.Register(prefix, Route{Face: 9, Cost: 9}, clock.Never, nil); err != nil {
		t.Fatal(err)
	}
	var heard []string
	r.OnChange = func(changed *Registration, present bool) {
		heard = append(heard, fmt.Sprint(changed.Prefix, " ", changed.Face, " ", present))
	}
	for _, step := range []struct {
		costs map[uint32]uint64
		heard []string
	}{
		{map[uint32]uint64{1: 5, 2: 6}, []string{"/p 1 true", "/p 2 true"}},
		{map[uint32]uint64{1: 5, 2: 6}, nil},
		{map[uint32]uint64{2: 7, 3: 8}, []string{"/p 1 false", "/p 2 true", "/p 3 true"}},
		{map[uint32]uint64{}, []string{"/p 2 false", "/p 3 false"}},
	} {
		var routes []Route
		for face, cost := range step.costs {
			routes = append(routes, Route{Face: face, Cost: cost, Origin: 130})
		}
		heard = nil
		err := r.SetComputed(prefix, routes)
		step.costs[9] = 9
		if got := costsFor(r, prefix); err != nil || !maps.Equal(got, step.costs) || !slices.Equal(heard, step.heard) {
			t.Errorf("got %v and heard %q (%v), want %+v", got, heard, err, step)
		}
	}
}

func TestComputedRoutesLeaveTheRegisteredTheirRoom(t *testing.T) {
	r := NewRIB(testKey(), 2, RIBLimits{Routes: 100, Registered: Limit{Entries: 40, Bytes: 1 << 20}})
	var routes []Route
	for face := range uint32(100) {
		routes = append(routes, Route{Face: face + 1, Cost: uint64(100 - face), Origin: 130})
	}
	err := r.SetComputed(ndn.MustName("/p"), routes)
	if got := costsFor(r, ndn.MustName("/p")); !errors.Is(err, ErrRIBFull) || len(got) != 60 || got[100] != 1 {
		t.Errorf("got %v (%v), want the 60 cheapest", got, err)
	}
	if err := r.Register(ndn.MustName("/app"), Route{Face: 200}, clock.Never, nil); err != nil {
		t.Error(err)
	}
}

func TestUnderABudgetLoadedRoutesLeaveRoomToRegister(t *testing.T) {
	r := newTestRIB()
	r.SetLimits(RIBLimits{Routes: 100, Bytes: 1 << 20, Registered: Limit{Entries: 20, Bytes: 1 << 20}})
	promised, loaded := r.RoomToLoad(), 0
	for r.Load(r.key.Hashed(ndn.MustName(fmt.Sprint("/loaded/", loaded))), Route{Face: 1}) == nil {
		loaded++
	}
	err := r.Register(ndn.MustName("/app"), Route{Face: 2}, clock.Never, nil)
	if err != nil || loaded != 80 || promised != 80 || r.RoomToLoad() != 0 {
		t.Errorf("%d routes of %d were loaded, and a registration gives %v", loaded, promised, err)
	}
}
