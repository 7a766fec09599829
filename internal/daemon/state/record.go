package state

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// refOf prefers a host name to the address that it has now.
func refOf(f *face.Face) faceRef { return faceRef{cmp.Or(f.Name, f.RemoteURI), f.Interface} }

// lasts reports whether a face can be there again after a restart. An application's
// cannot, nor one that a peer opened, unless it is a datagram face that a manager made persistent.
func (k *Keeper) lasts(f *face.Face) bool {
	if _, err := face.ParseURI(f.RemoteURI); err != nil {
		return f.ID == mgmt.NullID
	}
	return f.Persistency == face.Permanent || f.Persistency == face.Persistent && k.factory.AllowsPersistency(f, face.Permanent)
}

// KeepImport implements mgmt.Keeper.
func (k *Keeper) KeepImport(c plane.Exclusive, made []*face.Face, done func(plane.Exclusive, error)) {
	if k.partial {
		done(c, errors.New("earlier imports were not all restored, and would be lost; see the log, and restart with room for them"))
		return
	}
	for _, f := range made {
		if c.Face(f.ID) != nil {
			k.noteFace(f, func(entry *faceEntry) { entry.made, entry.settings.Persistency = true, new(control.Permanent) })
		}
	}
	k.note(func(l *ledger) { l.importsChanged = true })
	k.whenSaved(c, done)
}

// KeepCommand implements mgmt.Keeper.
func (k *Keeper) KeepCommand(c plane.Exclusive, r *mgmt.Request, result control.Parameters, done func(plane.Exclusive, error)) {
	var f *face.Face
	if id := control.Or(result.FaceID, 0); id == uint64(face.ID(id)) {
		f = c.Face(face.ID(id))
	}
	kept := false
	switch {
	case r.Path == "strategy-choice/set", r.Path == "strategy-choice/unset":
		kept = k.recordStrategy(r)
	case f == nil:
	case r.Path == "faces/destroy": // FaceChanged notes it
		_, kept = k.known[f.ID]
	case r.Path == unregister && k.lasts(f):
		kept = k.recordRemoval(r, f)
	case r.Path == "faces/update" && !k.lasts(f):
		kept = k.forgetFace(f)
	case !k.lasts(f):
	case r.Path == "faces/create", r.Path == "faces/update":
		kept = k.recordFace(r, f)
	case r.Path == register, r.Path == addNextHop, r.Path == removeNextHop:
		kept = k.recordRoute(c, r, f)
	}
	if kept && !r.Replayed() {
		k.whenSaved(c, done)
	} else {
		done(c, nil)
	}
}

func (k *Keeper) know(f *face.Face) faceRef {
	k.known[f.ID] = cmp.Or(k.known[f.ID], refOf(f))
	return k.known[f.ID]
}

// recordRemoval spares the copying of all imported routes for the sake of one. RouteChanged notes any other.
func (k *Keeper) recordRemoval(r *mgmt.Request, f *face.Face) bool {
	if control.Or(r.Origin, control.OriginApp) != control.OriginStatic {
		_, known := k.known[f.ID]
		return known
	}
	removal := savedRoute{Command: unregister, Parameters: control.Parameters{Name: r.Name, Origin: r.Origin}}
	k.noteFace(f, func(entry *faceEntry) {
		if entry.imported.File != "" {
			entry.routes[removal.key()] = removal
		}
	})
	return true
}

// noteFace queues a change of a face's entry.
func (k *Keeper) noteFace(f *face.Face, change func(*faceEntry)) {
	ref := k.know(f)
	k.note(func(l *ledger) {
		change(l.face(ref))
		l.changed = true
	})
}

// recordFace keeps only what was asked for, so that the configuration's defaults still apply to the rest.
func (k *Keeper) recordFace(r *mgmt.Request, f *face.Face) bool {
	if r.Replayed() {
		return false
	}
	asked, made := r.Parameters, r.Path == "faces/create" || r.Persistency != nil && f.LinkType == face.PointToPoint
	persistency := control.Persistency(f.Persistency)
	k.noteFace(f, func(entry *faceEntry) {
		s := &entry.settings
		if made {
			entry.made, s.Persistency = true, &persistency
		}
		s.MTU = cmp.Or(asked.MTU, s.MTU)
		s.CongestionInterval = cmp.Or(asked.CongestionInterval, s.CongestionInterval)
		s.CongestionThreshold = cmp.Or(asked.CongestionThreshold, s.CongestionThreshold)
		if asked.Mask != nil {
			s.Flags, s.Mask = new(asked.ApplyFlags(control.Or(s.Flags, 0))), new(*asked.Mask|control.Or(s.Mask, 0))
		}
	})
	return true
}

func hasSettings(p control.Parameters) bool {
	return p.Persistency != nil || p.MTU != nil || p.CongestionInterval != nil || p.CongestionThreshold != nil || p.Mask != nil
}

func (r savedRoute) key() routeKey {
	if r.isEdit() {
		return routeKey{string(r.Name), table.OriginFIB}
	}
	return routeKey{string(r.Name), uint16(control.Or(r.Origin, control.OriginApp))}
}

func (k *Keeper) recordRoute(c plane.Exclusive, r *mgmt.Request, f *face.Face) bool {
	switch control.Or(r.Origin, control.OriginApp) {
	case control.OriginNLSR, control.OriginPrefixAnn, control.OriginRouting:
		return false // a protocol's, which will learn what is true now
	}
	route := savedRoute{Command: r.Path, Parameters: r.Parameters}
	route.FaceID = nil
	if c.RIB().Registration(r.Name, f.ID, route.key().origin) == nil {
		_, known := k.known[f.ID]
		return known // it has only undone an earlier command
	}
	if lifetime := control.Or(r.Expiration, ndn.MaxPeriod); lifetime < ndn.MaxPeriod {
		route.Until = c.Wall().Add(lifetime).UTC()
	} else {
		route.Expiration = nil
	}
	k.noteFace(f, func(entry *faceEntry) { entry.routes[route.key()] = route })
	return true
}

func (k *Keeper) recordStrategy(r *mgmt.Request) bool {
	choice := savedStrategy{Prefix: r.Name, Strategy: r.Strategy, Configured: k.configured[r.Name.String()]}
	k.note(func(l *ledger) {
		l.strategies[string(choice.Prefix)], l.changed = choice, true
		if choice.Strategy == nil && choice.Configured == "" {
			delete(l.strategies, string(choice.Prefix))
		}
	})
	return true
}

// Configure tells the keeper which strategies the configuration chooses now, by
// canonical prefix. Where that has changed, it takes the place of a manager's choice.
func (k *Keeper) Configure(strategies map[string]string) {
	k.configured = strategies
	k.note(func(l *ledger) {
		before := len(l.strategies)
		maps.DeleteFunc(l.strategies, func(_ string, s savedStrategy) bool { return s.Configured != strategies[s.Prefix.String()] })
		l.changed = l.changed || len(l.strategies) < before
	})
}

// SetNeighbors tells the keeper which faces are configured neighbours now.
func (k *Keeper) SetNeighbors(neighbors []*face.Face) {
	k.neighbors = neighbors
	k.wakeUp()
}

// markRemakes makes a restart do as a reload does: a neighbour goes when it leaves the
// configuration, but the face of a route stays. The saving goroutine waits for it, so it may use the ledger.
func (k *Keeper) markRemakes(c plane.Exclusive) {
	for id, ref := range k.known {
		f, entry := c.Face(id), k.ledger.faces[ref]
		if f == nil || entry == nil || !f.Configured {
			continue
		}
		remake := f.LinkType == face.PointToPoint && !slices.Contains(k.neighbors, f)
		k.ledger.changed = k.ledger.changed || remake != entry.remake
		entry.remake = remake
	}
}

func (k *Keeper) forgetFace(f *face.Face) (known bool) {
	ref, known := k.known[f.ID]
	if known {
		delete(k.known, f.ID)
		k.forget(ref)
	}
	return known
}

func (k *Keeper) forget(ref faceRef) {
	k.note(func(l *ledger) {
		delete(l.faces, ref)
		l.changed = true
	})
}

// FaceChanged implements plane.FaceObserver.
func (k *Keeper) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	if _, awaited := k.awaited[refOf(f)]; awaited && event == plane.FaceCreated {
		c.Post(func(c plane.Exclusive) { k.adopt(c, refOf(f), f) })
	} else if event == plane.FaceDestroyed && k.ctx.Err() == nil {
		k.forgetFace(f)
	}
}

// RouteChanged implements plane.RouteObserver. Whatever has changed a route, what
// was kept of it is out of date; if that was a manager, KeepCommand follows.
func (k *Keeper) RouteChanged(_ plane.Exclusive, route *table.Registration, _ bool) {
	ref, known := k.known[route.Face]
	if !known || k.ctx.Err() != nil {
		return
	}
	key := routeKey{string(route.Prefix), route.Origin}
	k.note(func(l *ledger) {
		routes := l.face(ref).routes
		if _, kept := routes[key]; kept {
			delete(routes, key)
			l.changed = true
		}
	})
}
