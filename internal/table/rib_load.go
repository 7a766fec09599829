package table

import (
	"fmt"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/ndn"
)

const (
	// FromFile tells the routes of route files from others, which a reload leaves alone.
	FromFile RouteFlags = 0x20
	// fileReading numbers the reading that loaded such a route, modulo 4.
	fileReading RouteFlags = 0x0c
)

// FileMark is the flags of a route that a reading of the route files loads.
func FileMark(reading int) RouteFlags { return FromFile | RouteFlags(reading<<2)&fileReading }

// FiledByOther reports whether a route is from a file, but not from this reading.
func (f RouteFlags) FiledByOther(reading int) bool {
	return f&FromFile != 0 && f&(FromFile|fileReading) != FileMark(reading)
}

// ErrRouteMemory is an error of Load.
var ErrRouteMemory = fmt.Errorf("%w, or raise memory", ErrRIBFull)

// RouteSize is the memory that a route is counted as taking.
func RouteSize(prefix ndn.Name) int { return len(prefix) + 24 }

// Room returns how many more routes fit.
func (r *RIB) Room() int { return r.limits.Routes - r.routes - r.promised.Entries }

// RoomToLoad is how many more may be loaded. Where a budget has made the table small, applications keep their room.
func (r *RIB) RoomToLoad() int {
	if r.limits.Bytes == 0 {
		return r.Room()
	}
	return r.Room() - max(r.keptToRegister()-r.registered.Used().Entries, 0)
}

// keptToRegister is the room of the registered routes, or half of a small table.
func (r *RIB) keptToRegister() int { return min(r.limits.Registered.Entries, r.limits.Routes/2) }

// Fits reports whether there is room for more routes, whose bytes are by RouteSize.
func (r *RIB) Fits(more Limit) bool {
	return more.Entries <= max(r.Room(), 0) && (r.limits.Bytes == 0 || more.Bytes <= max(r.limits.Bytes-r.bytes-r.promised.Bytes, 0))
}

// Promise keeps room for routes that are to be loaded, or with a negative amount gives it up.
func (r *RIB) Promise(more Limit) {
	r.promised.Entries += more.Entries
	r.promised.Bytes += more.Bytes
}

// Filed counts the routes that have FromFile.
func (r *RIB) Filed() int { return r.filed }

// Load adds or replaces a route that never expires and that no observer hears of.
func (r *RIB) Load(prefix *ndn.HashedName, route Route) error {
	if registration := r.Registration(prefix.Name, route.Face, route.Origin); registration != nil {
		return r.RegisterFor(registration.owner, prefix.Name, route, clock.Never, nil)
	}
	overBudget := r.limits.Bytes > 0 && (r.RoomToLoad() <= 0 || !r.Fits(Limit{Bytes: RouteSize(prefix.Name)}))
	if overBudget && routeIndex(r.AppendRoutes(r.scratch[:0], prefix), route.Face, route.Origin) < 0 {
		return ErrRouteMemory
	}
	return r.put(prefix, route)
}

// count counts a route that comes, or with -1 one that goes.
func (r *RIB) count(prefix ndn.Name, route Route, change int) {
	r.routes += change
	r.bytes += change * RouteSize(prefix)
	if route.Flags&FromFile != 0 {
		r.filed += change
	}
}
