package forward

import (
	"errors"
	"fmt"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// MaxStrategyChoices bounds the strategy choice table.
const MaxStrategyChoices = 65536

// strategyChoice maps prefixes to strategy instances.
type strategyChoice struct {
	registry strategy.Registry
	choices  table.PrefixMap[*choice]
	lastID   uint32
	version  uint64 // counts the changes
	// How many choices want to see Data. With none, Data needs no lookup here.
	interceptors, dataObservers int
}

// choice is a strategy instance, with its optional triggers found once.
type choice struct {
	strategy.Strategy
	id   uint32
	name ndn.Name

	interceptor   strategy.Interceptor
	dataObserver  strategy.DataObserver
	dataFilter    strategy.DataFilter
	cacheObserver strategy.CacheObserver
	cacheSkipper  strategy.CacheSkipper
	loopHandler   strategy.LoopHandler
	timerHandler  strategy.TimerHandler
	routeWaiter   strategy.RouteWaiter
}

// Choice is one entry of the strategy choice table.
type Choice struct {
	Prefix   ndn.Name
	Name     ndn.Name // with version and parameters
	Instance strategy.Strategy
}

// recentChoice is a worker's last answer from the table. Most packets follow one of the same flow.
type recentChoice struct {
	version, hash uint64
	chosen        *choice
}

// choiceFor returns the choice for a name's first length components.
func (w *Worker) choiceFor(name *ndn.HashedName, length int) *choice {
	s, recent := &w.engine.strategies, &w.recentChoice
	if hash := name.Hash(min(length, s.choices.Depth())); hash != recent.hash || s.version != recent.version {
		recent.hash, recent.version = hash, s.version
		recent.chosen, _, _ = s.choices.Longest(name, length)
	}
	return recent.chosen
}

// dataObserverOf returns the choice that owns an entry, or nil if Data need not be shown to it.
func (w *Worker) dataObserverOf(entry table.Pending, name *ndn.HashedName) *choice {
	if w.engine.strategies.dataObservers == 0 {
		return nil
	}
	chosen := w.choiceFor(name, min(int(entry.NameLen), name.Len()))
	if chosen.id != entry.Strategy {
		return nil
	}
	return chosen
}

func (s *strategyChoice) count(c *choice, change int) {
	s.version++
	if c.interceptor != nil {
		s.interceptors += change
	}
	if c.dataObserver != nil {
		s.dataObservers += change
	}
}

// adopt clears what another strategy left in an entry.
func (c *choice) adopt(entry table.Pending) {
	if entry.Strategy == c.id {
		return
	}
	if entry.Strategy != 0 {
		entry.State, entry.WakeAt, entry.AwaitsRoutes = table.StrategyState{}, clock.Never, false
		for in := range entry.Ins() {
			in.Flags = 0
		}
		for out := range entry.Outs() {
			out.Flags = 0
		}
	}
	entry.Strategy = c.id
}

// SetStrategy chooses a strategy for a prefix, and returns its canonical name.
// On an error the old choice stays.
func (e *Engine) SetStrategy(c plane.Exclusive, prefix, name ndn.Name) (ndn.Name, error) {
	s, hashed := &e.strategies, e.key.Hashed(prefix)
	definition, canonical, params, err := s.registry.Resolve(name)
	if err != nil {
		return nil, err
	}
	old, replaces := s.choices.Get(hashed, hashed.Len())
	switch {
	case replaces && old.name.Equal(canonical):
		return canonical, nil
	case hashed.Len() > lookup.MaxDepth:
		return nil, fmt.Errorf("a strategy's prefix cannot exceed %d components", lookup.MaxDepth)
	case !replaces && s.choices.Len() >= MaxStrategyChoices:
		return nil, fmt.Errorf("there are already %d strategy choices; unset some", MaxStrategyChoices)
	}
	instance, err := definition.New(c, prefix.Clone(), params)
	if err != nil {
		return nil, err
	}
	s.lastID++
	chosen := &choice{Strategy: instance, id: s.lastID, name: canonical}
	chosen.interceptor, _ = instance.(strategy.Interceptor)
	chosen.dataObserver, _ = instance.(strategy.DataObserver)
	chosen.dataFilter, _ = instance.(strategy.DataFilter)
	chosen.cacheObserver, _ = instance.(strategy.CacheObserver)
	chosen.cacheSkipper, _ = instance.(strategy.CacheSkipper)
	chosen.loopHandler, _ = instance.(strategy.LoopHandler)
	chosen.timerHandler, _ = instance.(strategy.TimerHandler)
	chosen.routeWaiter, _ = instance.(strategy.RouteWaiter)
	s.choices.Set(hashed, chosen)
	s.count(chosen, 1)
	c.Observe(instance)
	if replaces {
		s.retire(c, old)
	}
	return canonical, nil
}

// UnsetStrategy makes a prefix follow the choice of a shorter one.
func (e *Engine) UnsetStrategy(c plane.Exclusive, prefix ndn.Name) error {
	if len(prefix) == 0 {
		return errors.New("the strategy of / cannot be unset; set another instead")
	}
	s, hashed := &e.strategies, e.key.Hashed(prefix)
	if old, ok := s.choices.Get(hashed, hashed.Len()); ok {
		s.choices.Delete(hashed)
		s.retire(c, old)
	}
	return nil
}

func (s *strategyChoice) retire(c plane.Exclusive, old *choice) {
	s.count(old, -1)
	c.Unobserve(old.Strategy)
	if closer, ok := old.Strategy.(strategy.Closer); ok {
		closer.Close(c)
	}
}

// Choices returns the strategy choice table in canonical order. Call it on the control plane.
func (e *Engine) Choices() (all []Choice) {
	for prefix, chosen := range e.strategies.choices.All() {
		all = append(all, Choice{prefix, chosen.name, chosen.Strategy})
	}
	return all
}

// ScanChoices returns the choices in count places after a cursor, which starts at 0. Call it on the control plane.
func (e *Engine) ScanChoices(cursor, count int) (some []Choice, next int, done bool) {
	done = e.strategies.choices.Scan(cursor, count, func(prefix ndn.Name, chosen *choice) {
		some = append(some, Choice{prefix, chosen.name, chosen.Strategy})
	})
	return some, cursor + count, done
}

// ChoiceFor returns the choice that applies to a name. Call it on the control plane.
func (e *Engine) ChoiceFor(name ndn.Name) Choice {
	hashed := e.key.Hashed(name)
	chosen, length, _ := e.strategies.choices.Longest(hashed, hashed.Len())
	return Choice{hashed.Prefix(length), chosen.name, chosen.Strategy}
}
