package config

import (
	"ndnfwd/internal/base/quota"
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
