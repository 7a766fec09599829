// Package selflearning is the strategies self-learning and diversion, after "On
// Broadcast-based Self-Learning in Named Data Networking" (Shi, Newberry and Zhang).
//
// An Interest with no known path is flooded. The Data comes back with its
// producer's signed prefix announcement, from which each forwarder on the way
// learns a route. Later Interests follow that one path until it fails, or
// until a probe finds a faster one.
//
// Learned routes are ordinary routes of the RIB. What the RIB cannot hold of
// them is in a Learner, which all of a node's instances share.
package selflearning

import (
	"errors"
	"math"
	"net/netip"
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/bfd"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

// Settings are what all of a node's instances have in common.
type Settings struct {
	Routes        table.Limit           // learned prefixes
	Floods        func(*face.Face) bool // whether discovery Interests may leave by a face
	FloodRate     int                   // floods a second that one owner may cause
	RefloodRate   int                   // those of them that are repeated for a consumer
	MinRTO        time.Duration
	LocalPrefixes []ndn.Name // with any, the node is a gateway
	Stubs         int
	Penalty       time.Duration // for a source of bogus Data
}

// Learner is one node's knowledge of paths. Only the control plane changes its
// structure; what workers write is atomic or has a lock.
type Learner struct {
	settings Settings
	trust    *trust.Service
	bfd      *bfd.Monitor

	instances, diverting int

	routes     routeTable
	supplied   table.PrefixMap[*cert.Announcement] // by applications, with rib/announce
	checking   table.PrefixMap[int]                // prefixes whose announcements are being verified
	peers      map[face.ID]*peer
	floodFaces []*face.Face
	heardOn    map[netip.Addr]string // the interface of each sender of UDP multicast
	linkUpAt   time.Duration         // when a link last came or recovered
	penalties  []*penalty
	reports    reportState
	workers    []workerState

	floods, refloods allowance
	fruitless        fruitless
	secondHand       []byte // the header that marks such an answer

	warnLock sync.Mutex
	warnings clock.RateLimit
}

type workerState struct {
	counts [eventCount]uint64
	hint   ndn.HashedName
	cached []byte
	_      [64]byte // keeps the next worker off this one's cache lines
}

// NewLearner returns a learner, which does nothing until one of its strategies is chosen.
func NewLearner(settings Settings, trustService *trust.Service, monitor *bfd.Monitor) *Learner {
	l := &Learner{settings: settings, trust: trustService, bfd: monitor, secondHand: ndn.AppendUint(nil, ndn.TypePathProbe, 0)}
	l.floods.rate, l.refloods.rate, l.reports.allowance.rate = settings.FloodRate, settings.RefloodRate, reportsPerOwner
	l.routes.held.Limit, l.routes.shareOf = settings.Routes, map[quota.Owner]*share{}
	trustService.Watch(l.dropDistrusted)
	return l
}

// SelfLearning returns the strategy self-learning.
func (l *Learner) SelfLearning() strategy.Definition { return l.define("self-learning", false) }

// Diversion returns the strategy diversion: self-learning that also uses off-path caches.
func (l *Learner) Diversion() strategy.Definition { return l.define("diversion", true) }

// instance is the strategy of one prefix.
type instance struct {
	learner     *Learner
	suppression strategy.Suppression
	kShorter    int // 0 to learn from announcements

	diverts   bool
	threshold int // negative to follow the store's capacity
	patience  time.Duration
}

func (l *Learner) define(name string, diverts bool) strategy.Definition {
	return strategy.Definition{Name: name, Version: 1, New: func(c plane.Exclusive, _ ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
		s := &instance{learner: l, suppression: strategy.ReadSuppression(params), diverts: diverts,
			kShorter: params.Int("k-shorter", 0, 1, lookup.MaxDepth)}
		if diverts {
			s.threshold = params.Int("threshold", -1, 0, math.MaxInt32)
			s.patience = max(params.Milliseconds("timeout", 50*time.Millisecond), clock.Tick)
		}
		scheme := ""
		if !diverts {
			scheme = params.String("baseline", "")
		}
		if err := errors.Join(params.Err(), l.trust.Require()); err != nil {
			return nil, err
		} else if scheme != "" {
			return l.newBaseline(c, scheme)
		}
		if s.kShorter > 0 && !l.trust.Any() {
			return nil, errors.New("k-shorter learns routes that nobody has signed, so it needs --trust-any in place of trust.anchors")
		}
		l.join(c, s, 1)
		return s, nil
	}}
}

// Close implements strategy.Closer.
func (s *instance) Close(c plane.Exclusive) { s.learner.join(c, s, -1) }

// join counts an instance in or out. The learner runs while there is any.
func (l *Learner) join(c plane.Exclusive, s *instance, change int) {
	if s.diverts {
		l.diverting += change
		c.CS().SetStubLimit(min(l.diverting, 1) * l.settings.Stubs)
	}
	l.instances += change
	switch l.instances {
	case 0:
		l.stop(c)
	case change:
		l.start(c)
	}
}

func (l *Learner) start(c plane.Exclusive) {
	if l.workers == nil {
		l.workers = make([]workerState, c.Workers())
	}
	l.peers, l.heardOn = map[face.ID]*peer{}, map[netip.Addr]string{}
	for _, f := range c.Faces() {
		l.describe(f)
	}
	for _, route := range c.RIB().Registrations() {
		l.noteSupplied(c, route, true)
	}
	l.chooseFloodFaces(c)
	c.Observe(l)
	l.bfd.Use(c)
}

func (l *Learner) stop(c plane.Exclusive) {
	plane.ForEach(c, slices.Clone(l.routes.all), routesPerStep, l.routes.erase, nil)
	c.Unobserve(l)
	l.bfd.Release(c)
	l.supplied, l.floodFaces = table.PrefixMap[*cert.Announcement]{}, nil
}

// FaceChanged implements plane.FaceObserver.
func (l *Learner) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	switch event {
	case plane.FaceCreated:
		l.describe(f)
	case plane.FaceUp:
		l.describe(f) // its address may have changed
		l.linkUpAt = c.Now()
	case plane.FaceDestroyed:
		delete(l.peers, f.ID)
	default:
		return
	}
	if !f.Local {
		l.chooseFloodFaces(c)
	}
}

// RouteChanged implements plane.RouteObserver.
func (l *Learner) RouteChanged(c plane.Exclusive, route *table.Registration, present bool) {
	if route.Origin == learnedOrigin {
		l.routes.changedElsewhere(c, route)
		l.noteSupplied(c, route, present)
	} else if len(route.Prefix) == 0 {
		l.chooseFloodFaces(c)
	}
}
