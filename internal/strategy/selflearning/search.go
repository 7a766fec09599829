package selflearning

import "ndnfwd/internal/table"

// search is what self-learning keeps in a PIT entry.
type search struct {
	phase     phase
	timeouts  int32 // RTOs that have passed
	prefixLen int   // of the route last followed
	soughtLen int16 // of the prefix that its floods are charged to, once hasSought

	hasSought         bool
	wakesEarly        bool // the timer is for the end of the Interest's life, which comes before the RTO
	hasProbe          bool // one has come, and may have passed the cache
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
