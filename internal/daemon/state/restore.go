package state

import (
	"math"
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const (
	perStep = 64 // commands, or answers

	// A saved face whose peer or interface is not there is tried again, for so long.
	firstRetry, lastRetry = 500 * time.Millisecond, 30 * time.Second
	patience              = 24 * time.Hour
)

// EachPermanent visits the saved faces that are to be there whether or not their peers are. Open them before Restore.
func (k *Keeper) EachPermanent(visit func(uri, device string)) {
	for _, saved := range k.loaded.Faces {
		if saved.isPermanent() {
			visit(saved.Remote, saved.Interface)
		}
	}
}

func (f *savedFace) isPermanent() bool {
	if !f.Made {
		return f.Remake
	}
	return control.Or(f.Settings.Persistency, control.Persistent) == control.Permanent
}

// Restore gives management the saved commands again, and from then on keeps what
// managers do. Call it once the configuration's own faces and routes are there.
func (k *Keeper) Restore(c plane.Exclusive, server *mgmt.Server, factory mgmt.FaceFactory, strategies map[string]string) {
	k.server, k.factory = server, factory
	k.stepSize = math.MaxInt // nothing is forwarded yet
	k.Configure(strategies)
	for _, choice := range k.loaded.Strategies {
		if choice.Configured == strategies[choice.Prefix.String()] {
			k.restoreStrategy(c, choice)
		}
	}
	server.SetKeeper(k)
	c.Observe(k)
	for _, saved := range k.loaded.Faces {
		k.awaited[saved.faceRef] = saved
	}
	for _, f := range slices.Clone(c.Faces()) {
		k.adopt(c, refOf(f), f)
	}
	for _, saved := range k.loaded.Faces {
		k.create(c, saved.faceRef, firstRetry)
	}
	c.Post(func(plane.Exclusive) { k.stepSize = perStep })
	c.After(patience, k.giveUp)
	if len(k.loaded.Faces)+len(k.loaded.Strategies) > 0 {
		k.log.Info("restoring the saved state", zap.Int("faces", len(k.loaded.Faces)), zap.Int("strategies", len(k.loaded.Strategies)))
	}
	k.loaded = document{}
}

// replay logs a refusal. What was refused stays saved, for the next start.
func (k *Keeper) replay(c plane.Exclusive, command string, parameters control.Parameters, subject string) {
	k.server.Replay(c, command, parameters, func(_ plane.Exclusive, response control.Response) {
		if response.Code != control.StatusOK {
			k.log.Warn("a saved command is refused", zap.String("command", command), zap.String("for", subject), zap.String("why", response.Text))
		}
	})
}

func (k *Keeper) restoreStrategy(c plane.Exclusive, choice savedStrategy) {
	command := "strategy-choice/set"
	if choice.Strategy == nil {
		command = "strategy-choice/unset"
	}
	k.replay(c, command, control.Parameters{Name: choice.Prefix, Strategy: choice.Strategy}, choice.Prefix.String())
}

// create makes a saved face, unless it is there. FaceChanged sees to the rest.
func (k *Keeper) create(c plane.Exclusive, ref faceRef, retry time.Duration) {
	saved, awaited := k.awaited[ref]
	if !awaited {
		return
	}
	if !saved.Made && !saved.Remake {
		k.log.Warn("a saved face is not configured, or its interface is not there; its routes wait for it", zap.String("remote", ref.Remote))
		return
	}
	parameters := saved.Settings
	parameters.URI = ref.Remote
	if saved.isPermanent() {
		parameters.Persistency = new(control.Permanent)
	}
	if ref.Interface != "" {
		parameters.LocalURI = "dev://" + ref.Interface
	}
	k.server.Replay(c, "faces/create", parameters, func(c plane.Exclusive, response control.Response) {
		if response.Body != nil && response.Body.FaceID != nil {
			k.adopt(c, ref, c.Face(face.ID(*response.Body.FaceID)))
			return
		}
		if retry == firstRetry {
			k.log.Warn("a saved face cannot be made yet; trying again", zap.String("remote", ref.Remote), zap.String("why", response.Text))
		}
		c.After(retry, func(c plane.Exclusive) { k.create(c, ref, min(2*retry, lastRetry)) })
	})
}

// adopt gives a face its saved settings and routes, if it is an awaited one.
func (k *Keeper) adopt(c plane.Exclusive, ref faceRef, f *face.Face) {
	saved, awaited := k.awaited[ref]
	if !awaited || c.Face(f.ID) == nil || !saved.Made && !k.lasts(f) {
		return
	}
	delete(k.awaited, saved.faceRef)
	k.known[f.ID] = saved.faceRef
	k.note(func(l *ledger) { l.adopted = append(l.adopted, adoptedFace{f.ID, l.face(ref)}) })
	settings := saved.Settings
	if f.Persistency == face.Permanent {
		settings.Persistency = nil // the configuration may ask for that by now
	}
	if hasSettings(settings) {
		settings.FaceID = new(uint64(f.ID))
		k.replay(c, "faces/update", settings, saved.Remote)
	}
	// Edits of the FIB come after every face's routes, since one may withdraw an inherited next hop.
	edits := slices.DeleteFunc(slices.Clone(saved.Routes), func(r savedRoute) bool { return !r.isEdit() })
	routes := slices.DeleteFunc(slices.Clone(saved.Routes), func(r savedRoute) bool { return r.Command != register })
	restore := func(c plane.Exclusive, route savedRoute) { k.restoreRoute(c, f, route) }
	plane.ForEach(c, routes, k.stepSize, restore, func(c plane.Exclusive) {
		if len(edits) > 0 {
			c.Post(func(c plane.Exclusive) { plane.ForEach(c, edits, perStep, restore, nil) })
		}
	})
}

func (k *Keeper) restoreRoute(c plane.Exclusive, f *face.Face, route savedRoute) {
	if c.Face(f.ID) == nil {
		return
	}
	route.FaceID = new(uint64(f.ID))
	if !route.Until.IsZero() {
		left := route.Until.Sub(c.Wall())
		if left <= 0 {
			k.noteFace(f, func(entry *faceEntry) { delete(entry.routes, route.key()) })
			return
		}
		route.Expiration = new(min(left, control.Or(route.Expiration, left))) // the clock may be behind
	}
	k.replay(c, route.Command, route.Parameters, route.Name.String())
}

func (k *Keeper) giveUp(plane.Exclusive) {
	for ref, saved := range k.awaited {
		k.log.Warn("a saved face has not come back, and is forgotten", zap.String("remote", ref.Remote), zap.Int("routes", len(saved.Routes)))
		k.forget(ref)
	}
	clear(k.awaited)
}
