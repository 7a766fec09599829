// Package icm is Information Centric Multicasting, from "Efficient Multi-Source
// Multicasting in Information Centric Networks": the strategies icm-sim and
// icm-rim, and MGMP. Package routing builds the tree; this one keeps the local
// members, and pushes each object along the tree once.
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
	"ndnfwd/internal/table"
)

// Limits bound the tables. One face may take half of what the others leave.
type Limits struct {
	Members int
	Streams table.Limit
}

// Service is the ICM of one router.
type Service struct {
	router   *routing.Router // nil while routing is off
	limits   Limits
	chosenBy func(group ndn.Name) strategy.Strategy

	groups  map[string]*localGroup
	byFace  map[face.ID][]*member
	members int
	streams streams
}

// NewService returns a service that refuses everything until it is started.
func NewService(limits Limits, chosenBy func(group ndn.Name) strategy.Strategy) *Service {
	return &Service{limits: limits, chosenBy: chosenBy}
}

// Start begins to serve on a router.
func (s *Service) Start(c plane.Exclusive, router *routing.Router) {
	s.router, s.groups, s.byFace = router, map[string]*localGroup{}, map[face.ID][]*member{}
	s.streams.init(s.limits.Streams)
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
			return &instance{service: s, modality: m, settle: time.Duration(settle) * time.Millisecond}, params.Err()
		}}
}

// instance is the strategy on one prefix.
type instance struct {
	service  *Service
	modality routing.Modality
	settle   time.Duration
}

// No Interest gets past InterceptInterest, but one that was pending when the strategy was chosen may be Nacked.

func (*instance) AfterReceiveInterest(strategy.Actions, *plane.Packet, table.Pending) {}

func (*instance) AfterReceiveNack(strategy.Actions, *plane.Packet, table.Pending) {}

func (*instance) InterceptNack(strategy.Actions, *plane.Packet) bool { return false }

// Close ends the memberships that the next strategy has no use for, once that is in place.
func (i *instance) Close(c plane.Exclusive) { c.After(0, i.service.dropStaleGroups) }
