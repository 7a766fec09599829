package selflearning

import "ndnfwd/internal/table"

// search is what self-learning keeps in a PIT entry.
type search struct {
	phase     phase
	timeouts  int // RTOs that have passed
	prefixLen int // of the route last followed

	boundForGateway   bool
	hasDiverted       bool
	hasWaitedForCheck bool
}

// phase is what an entry is doing.
type phase int32

const (
	following phase = iota // a path, or looking for one
	flooding
	diverting
)

func searchOf(entry table.Pending) *search { return table.StateOf[search](entry) }
