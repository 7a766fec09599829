package config

import (
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/base/yamlfile"
)

// MinMemory is the smallest budget that a daemon can keep to.
const MinMemory = 64 << 20

// Budget is what FitMemory has worked out beside the limits that have keys.
type Budget struct {
	Total int         // 0 for no budget
	Scale quota.Scale // of the limits that have no key
	// RouteBytes bounds the memory of routes from files and imports; 0 for no bound.
	RouteBytes int
	// Needed is what all limits reached at once would take. Limits that are set may put it above Total.
	Needed int
}

// StocksHugePages reports whether the budget can spare the memory of hugepage.KeepStock.
func (b Budget) StocksHugePages() bool { return b.Total == 0 || b.Total >= 4*MinMemory }

// CheckMemory finds a mistake in the key memory.
func (c *Config) CheckMemory(k *Checker) {
	k.Require("memory", c.Memory == 0 || c.Memory >= MinMemory, "the daemon needs at least 64MiB")
}

// FitMemory makes the limits that are not set follow the key memory. Without
// that key it lowers them to fit a cgroup of this size, unless that is 0.
// Processors is how many workers there would be.
func (c *Config) FitMemory(cgroup, processors int) {
	total := int(c.Memory)
	if total == 0 && cgroup > 0 {
		total = max(cgroup-cgroup/8, MinMemory) // a cgroup pays for socket buffers too
	}
	if total == 0 {
		return
	}
	f := fitting{Config: c, total: total, workers: c.Workers}
	if f.workers == 0 {
		f.workers = c.WorkersWithin(total, processors)
	}
	usual := Default()
	differs := func(l limit) bool { return l.get(c) != l.get(usual) }
	written := func(l limit) bool { return c.Source.Has(l.key) || differs(l) }
	// A file that only repeats the defaults, as the sample does, must not defeat the budget.
	for _, isSet := range []func(limit) bool{written, differs} {
		if fitted, fits := f.largest(isSet); fits {
			*c = *fitted
			return
		}
	}
	// What is set exceeds the budget. It stands, and the rest is as it would be otherwise.
	alone, _ := f.largest(func(limit) bool { return false })
	for _, l := range limits {
		if differs(l) {
			l.set(alone, l.get(c))
		}
	}
	if differs(routesLimit) {
		alone.RouteBytes = 0
	}
	alone.Needed = alone.worstCase(f.workers)
	*c = *alone
}

// WorkersWithin returns how many workers, of one for each processor, a budget can pay for.
func (*Config) WorkersWithin(total, processors int) int {
	if total == 0 {
		return min(processors, MaxWorkers)
	}
	return max(min(processors, MaxWorkers, total/8/workerCost), 1)
}

type fitting struct {
	*Config
	total, workers int
}

// largest returns the configuration with the highest limits that fit, or else with the lowest.
func (f fitting) largest(isSet func(limit) bool) (best *Config, fits bool) {
	const leastScale, halvings, rounding = 1e-6, 32, 4
	low, high := leastScale, 1.0
	if f.Memory > 0 {
		high = 1024 // the store takes what a large budget has to spare
	}
	if f.at(high, isSet).Needed <= f.total {
		low = high
	}
	for range halvings {
		if middle := (low + high) / 2; f.at(middle, isSet).Needed <= f.total {
			low = middle
		} else {
			high = middle
		}
	}
	best = f.at(low, isSet)
	if !isSet(routesLimit) {
		// Routes take what is left over, or make up what is lacking.
		spare := (f.total - best.Needed) * 100 / withGarbage
		best.limitRoutes(best.Tables.RIB.Routes + spare/routeCost - rounding)
		best.Needed = best.worstCase(f.workers)
	}
	return best, best.Needed <= f.total
}

// at returns the configuration with its unset limits at a scale.
func (f fitting) at(scale float64, isSet func(limit) bool) *Config {
	c, usual := new(*f.Config), Default()
	c.Budget = Budget{Total: f.total, Scale: quota.Scale(min(scale, 1))}
	for _, l := range limits {
		switch {
		case isSet(l):
		case l.grows && scale > 1:
			l.set(c, min(int(float64(l.get(usual))*scale), l.get(usual)<<10))
		default:
			l.set(c, c.Scale.Of(l.get(usual), l.least))
		}
	}
	c.Routing.MaxPrefixes = max(c.Routing.MaxPrefixes, len(c.Routing.Prefixes)+2)
	if !isSet(routesLimit) {
		// The default would take nearly everything, so routes get a fixed part.
		part := max(f.total-programCost-f.workers*workerCost, 0) / 16
		if len(c.RouteFiles) > 0 {
			part *= 6
		}
		c.limitRoutes(part / routeCost)
	}
	c.Needed = c.worstCase(f.workers)
	return c
}

func (c *Config) limitRoutes(routes int) {
	c.Tables.RIB.Routes, c.RouteBytes = max(routes, routesLimit.least), max(routes, routesLimit.least)*routeCost
	if usual := DefaultEngine().Tables.RIB.Routes; routes >= usual {
		c.Tables.RIB.Routes = usual
	}
}

// limit is a key that follows the budget.
type limit struct {
	key   string
	least int
	grows bool // beyond its default
	get   func(*Config) int
	set   func(*Config, int)
}

func follows[T int | yamlfile.Size](key string, least int, field func(*Config) *T) limit {
	return limit{key: key, least: least,
		get: func(c *Config) int { return int(*field(c)) },
		set: func(c *Config, value int) { *field(c) = T(value) }}
}

func (l limit) growing() limit {
	l.grows = true
	return l
}
