// Package icm is Information Centric Multicasting, from "Efficient Multi-Source
// Multicasting in Information Centric Networks": the strategies icm-sim and
// icm-rim, and MGMP. Package routing builds the tree; this one keeps the local
// members, pushes each object along the tree once, and repairs what is lost.
package icm

import (
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/strategy/bestroute"
	"ndnfwd/internal/table"
)

// Limits bound the tables. Owners share each by the rule of package quota.
type Limits struct {
	Members int
	Streams table.Limit
}

// Service is the ICM of one router.
type Service struct {
	router   *routing.Router // nil while routing is off
	chosenBy func(group ndn.Name) strategy.Strategy

	groups  map[string]*localGroup
	all     []*localGroup // in an order that a walk in steps can follow
	byFace  map[face.ID][]*member
	members table.Ledger
	sources int // of the members
	streams streams
}

// NewService returns a service that refuses everything until it is started.
func NewService(limits Limits, chosenBy func(group ndn.Name) strategy.Strategy) *Service {
	s := &Service{chosenBy: chosenBy}
	s.members.Limit.Entries, s.streams.held.Limit = limits.Members, limits.Streams
	return s
}

// Start begins to serve on a router.
func (s *Service) Start(c plane.Exclusive, router *routing.Router) {
	s.router, s.groups, s.byFace = router, map[string]*localGroup{}, map[face.ID][]*member{}
	s.streams.byName = map[string]*stream{}
	c.Observe(s)
}

// ErrNoRouting refuses ICM on a forwarder that is no router.
var ErrNoRouting = errors.New("ICM builds its trees on the built-in routing; start the daemon with --router NAME")

const defaultSettle, maxSettle = 500 * time.Millisecond, 3 * time.Second

func strategyName(m routing.Modality) string {
	if m == routing.SIM {
		return "icm-sim"
	}
	return "icm-rim"
}

// Definition returns the strategy of a modality.
func (s *Service) Definition(m routing.Modality) strategy.Definition {
	return strategy.Definition{Name: strategyName(m), Version: 1,
		New: func(_ plane.Exclusive, prefix ndn.Name, params *strategy.Params) (strategy.Strategy, error) {
			settle := params.Int("settle", int(defaultSettle.Milliseconds()), 0, int(maxSettle.Milliseconds()))
			if s.router == nil {
				return nil, ErrNoRouting
			}
			if err := routing.CheckPrefix(prefix); err != nil {
				return nil, fmt.Errorf("no group can lie under this prefix: %w", err)
			}
			usesSegments, err := strategy.ReadSegments(params)
			if err != nil {
				return nil, err
			}
			return &instance{Strategy: bestroute.Strategy{Suppression: strategy.ReadSuppression(params)},
				service: s, modality: m, settle: time.Duration(settle) * time.Millisecond, usesSegments: usesSegments}, params.Err()
		}}
}

// instance is the strategy on one prefix. The certificates of its sources go by best-route.
type instance struct {
	bestroute.Strategy
	service  *Service
	modality routing.Modality
	settle   time.Duration

	usesSegments bool
}

// Close ends the memberships that the next strategy has no use for, once that is in place.
func (i *instance) Close(c plane.Exclusive) { c.After(0, i.service.dropStaleGroups) }
