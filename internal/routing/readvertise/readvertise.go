// Package readvertise keeps a routing daemon or a gateway told of this node's
// routes, by sending it RIB commands.
package readvertise

import (
	"container/list"
	"maps"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Advertiser serves one destination. Use it on the control plane. It holds no
// more than the RIB's registered routes, so their limit bounds it.
type Advertiser struct {
	Destination
	app *plane.App

	byPrefix map[string]*advert
	byRoute  map[routeKey]*advert
	ways     map[routeKey]bool // the routes that lead to the destination

	due      list.List // of *advert
	sending  *advert   // whose command is in flight
	stamp    uint64    // of the last command, in milliseconds
	outcomes struct{ ok, failed uint64 }
}

type routeKey struct {
	prefix string
	face   face.ID
	origin uint16
}

// advert is a prefix that the destination should have while any route stands behind it, and not after.
type advert struct {
	prefix ndn.Name
	costs  map[routeKey]uint64

	told     bool // the destination may have it
	changed  bool // since the command in flight was sent
	failures int
	queued   *list.Element
	timer    *plane.Timer
}

// Start begins to advertise the routes that are registered from now on.
func Start(c plane.Exclusive, destination Destination) *Advertiser {
	a := &Advertiser{Destination: destination, app: plane.OpenApp(c, "readvertise", 0),
		byPrefix: map[string]*advert{}, byRoute: map[routeKey]*advert{}, ways: map[routeKey]bool{}}
	c.Observe(a)
	return a
}

// RouteChanged implements plane.RouteObserver.
func (a *Advertiser) RouteChanged(c plane.Exclusive, route *table.Registration, present bool) {
	key := routeKey{string(route.Prefix), route.Face, route.Origin}
	if a.Prefix.HasPrefix(route.Prefix) || route.Prefix.HasPrefix(a.Prefix) {
		a.wayChanged(c, key, present)
	}
	if !present {
		a.removeRoute(c, key)
	} else if prefix, cost, chosen := a.Choose(c, route); chosen && !prefix.IsLocalhost() && !prefix.IsLocalhop() {
		a.addRoute(c, key, prefix, cost)
	}
}

// wayChanged tells a destination that has just appeared everything, since it may have restarted.
func (a *Advertiser) wayChanged(c plane.Exclusive, key routeKey, present bool) {
	if !present {
		delete(a.ways, key)
	} else if !a.ways[key] {
		a.ways[key] = true
		a.repeatAll(c)
	}
}

// FaceChanged implements plane.FaceObserver. A gateway whose link was down may have restarted too.
func (a *Advertiser) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	if event == plane.FaceUp && slices.ContainsFunc(c.Lookup(a.commandPrefix(c)), func(hop table.NextHop) bool { return hop.Face == f.ID }) {
		a.repeatAll(c)
	}
}

func (a *Advertiser) repeatAll(c plane.Exclusive) {
	for _, prefix := range slices.Sorted(maps.Keys(a.byPrefix)) {
		a.byPrefix[prefix].failures = 0
		a.schedule(c, a.byPrefix[prefix], 0)
	}
}

func (a *Advertiser) addRoute(c plane.Exclusive, key routeKey, prefix ndn.Name, cost uint64) {
	ad := a.byPrefix[string(prefix)]
	if ad == nil {
		ad = &advert{prefix: prefix.Clone(), costs: map[routeKey]uint64{}}
		a.byPrefix[string(prefix)] = ad
	}
	a.byRoute[key] = ad
	a.update(c, ad, func() { ad.costs[key] = cost })
}

func (a *Advertiser) removeRoute(c plane.Exclusive, key routeKey) {
	if ad := a.byRoute[key]; ad != nil {
		delete(a.byRoute, key)
		a.update(c, ad, func() { delete(ad.costs, key) })
	}
}

// update changes an advert's routes, and sends a command if that makes a difference.
func (a *Advertiser) update(c plane.Exclusive, ad *advert, change func()) {
	oldCost, wasWanted := ad.cost()
	change()
	if cost, wanted := ad.cost(); !wanted && !ad.told {
		a.forget(ad)
	} else if wanted != wasWanted || cost != oldCost {
		ad.failures = 0
		a.schedule(c, ad, 0)
	}
}

// cost returns the lowest cost of the advert's routes, if it has any.
func (ad *advert) cost() (lowest uint64, wanted bool) {
	for _, cost := range ad.costs {
		if !wanted || cost < lowest {
			lowest, wanted = cost, true
		}
	}
	return lowest, wanted
}

func (a *Advertiser) forget(ad *advert) {
	ad.timer.Stop()
	if ad.queued != nil {
		a.due.Remove(ad.queued)
	}
	delete(a.byPrefix, string(ad.prefix))
}

// schedule sends an advert's command after a delay, and never from inside a change of the RIB.
func (a *Advertiser) schedule(c plane.Exclusive, ad *advert, delay time.Duration) {
	ad.changed = a.sending == ad
	if ad.changed || ad.queued != nil {
		return
	}
	ad.timer.Stop()
	ad.timer = c.After(delay, func(c plane.Exclusive) {
		ad.queued = a.due.PushBack(ad)
		a.sendDue(c)
	})
}

// Report implements plane.Reporter.
func (a *Advertiser) Report(_ plane.Exclusive, r *plane.Report) {
	const help = "Commands that passed routes on, by destination and result."
	r.Add("readvertised_prefixes", "Prefixes that are passed on, by destination.", float64(len(a.byPrefix)), "to", a.Name)
	r.Add("readvertise_commands_total", help, float64(a.outcomes.ok), "to", a.Name, "result", "ok")
	r.Add("readvertise_commands_total", help, float64(a.outcomes.failed), "to", a.Name, "result", "failed")
}
