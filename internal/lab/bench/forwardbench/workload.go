package forwardbench

import (
	"errors"
	"fmt"
	"time"
)

// The links that a workload can use.
const (
	UDP   = "udp"
	Ether = "ether"
)

const (
	maxPayload                   = 8600 // leaves room for the rest of the packet and its link headers
	maxWindow                    = 4096
	maxRuns                      = 100
	maxFaces                     = 2000
	maxPending                   = 1_000_000
	maxRoutes                    = 50_000_000
	maxRate                      = 2_000_000
	minComponents, maxComponents = 4, 32
	maxPeriod                    = time.Hour
)

// Workload is the traffic of a measurement.
type Workload struct {
	Link    string        `json:"link"`
	Payload int           `json:"payload"` // bytes of content in each Data packet
	Window  int           `json:"window"`  // Interests outstanding
	Offload bool          `json:"offload"` // the consumer and the producer use GSO and GRO
	Warmup  time.Duration `json:"warmup_ns"`
	For     time.Duration `json:"for_ns"` // of each run
	Runs    int           `json:"runs"`

	Faces   int  `json:"faces,omitempty"`   // the consumer's addresses, which take turns; 0 is one
	Pending int  `json:"pending,omitempty"` // Interests that the producer holds back
	Routes  int  `json:"routes,omitempty"`  // that the names are spread over; 0 is one
	Learned bool `json:"learned,omitempty"` // the route comes from self-learning
	Rate    int  `json:"rate,omitempty"`    // Interests a second whatever comes back, instead of a window

	Components int  `json:"components,omitempty"` // of each name; 0 for as few as it needs
	Cached     bool `json:"cached,omitempty"`     // the same names are asked for again and again
}

func (w Workload) check() error {
	switch {
	case w.Link != UDP && w.Link != Ether:
		return fmt.Errorf("--link must be %s or %s", UDP, Ether)
	case w.Offload && w.Link != UDP:
		return errors.New("--offload needs --link udp")
	case w.Payload < 0 || w.Payload > maxPayload:
		return fmt.Errorf("--payload must be from 0 to %d", maxPayload)
	case w.Window < 1 || w.Window > maxWindow:
		return fmt.Errorf("--window must be from 1 to %d", maxWindow)
	case w.Runs < 1 || w.Runs > maxRuns:
		return fmt.Errorf("--runs must be from 1 to %d", maxRuns)
	case w.Faces < 0 || w.Faces > maxFaces:
		return fmt.Errorf("--faces must be from 0 to %d", maxFaces)
	case w.Pending < 0 || w.Pending > maxPending:
		return fmt.Errorf("--pending must be from 0 to %d", maxPending)
	case w.Routes < 0 || w.Routes > maxRoutes:
		return fmt.Errorf("--routes must be from 0 to %d", maxRoutes)
	case w.Rate < 0 || w.Rate > maxRate:
		return fmt.Errorf("--rate must be from 0 to %d", maxRate)
	case w.Rate > 0 && w.Pending > 0:
		return errors.New("--pending needs a window, so it cannot go with --rate")
	case w.Components != 0 && (w.Components < minComponents || w.Components > maxComponents):
		return fmt.Errorf("--components must be from %d to %d", minComponents, maxComponents)
	case w.Cached && (w.Rate > 0 || w.Pending > 0):
		return errors.New("--cached cannot go with --rate or --pending")
	case w.Learned && w.Routes > 0:
		return errors.New("--learned finds one route, so it cannot go with --routes")
	case max(w.For, w.Warmup) > maxPeriod:
		return errors.New("--for and --warmup must be at most 1h")
	}
	return nil
}
