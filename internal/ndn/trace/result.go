package trace

import (
	"fmt"
	"time"

	"ndnfwd/internal/ndn"
)

// Result is the path of a name.
type Result struct {
	Name    ndn.Name `json:"name"`
	Reached bool     `json:"reached"`
	Path
	// DeadEnds are the other branches that were tried, where a strategy uses several faces.
	DeadEnds []Path `json:"dead_ends,omitempty"`
}

// Path is forwarders in order, and what lies after the last.
type Path struct {
	Hops   []Hop    `json:"hops"`
	End    End      `json:"end"`
	Reason string   `json:"reason"`
	Notes  []string `json:"notes,omitempty"`
}

// Hop is one forwarder. Only Number and Silent are set for one that passes probes on but does not answer.
type Hop struct {
	Number    int           `json:"hop"`
	Silent    bool          `json:"silent,omitzero"`
	Name      string        `json:"forwarder,omitzero"`
	RTT       time.Duration `json:"rtt_ns,omitzero"`
	Strategy  string        `json:"strategy,omitzero"`
	Manner    string        `json:"manner,omitzero"`
	NextHops  int           `json:"next_hops,omitzero"` // that the strategy could use
	Face      uint32        `json:"face,omitzero"`      // the one that the path takes
	URI       string        `json:"remote,omitzero"`
	Route     *ndn.Name     `json:"route,omitzero"`
	forwarder uint32
}

// End is how a path ends.
type End string

// The ends. The first three count as reached.
const (
	Producer End = "producer"
	Cache    End = "cache"
	Data     End = "data" // an ordinary Interest was answered from beyond the last forwarder that answers probes

	NoRoute  End = "no_route"
	PITFull  End = "pit_full"
	Loop     End = "loop"
	Silence  End = "silence"
	Refused  End = "refused" // by a Nack
	TooLong  End = "too_long"
	Changing End = "changing"
)

func (e End) reached() bool { return e == Producer || e == Cache || e == Data }

// ObstacleText says why a forwarder would not send the Interest on, or is empty if it would.
func (a *Answer) ObstacleText() string {
	switch {
	case a.PIT.Refuses:
		return fmt.Sprintf("has a full PIT: it holds %d of %d entries, and this sender is at its share", a.PIT.Entries, a.PIT.Limit)
	case len(a.Next) == 0:
		return "cannot forward it: " + a.Obstacle
	}
	return ""
}

func (l *Link) String() string { return fmt.Sprintf("face %d (%s)", l.Face, l.URI) }

// Discards reports whether the link is the null face, or the like one of the content store.
func (l *Link) Discards() bool { return l.URI == "null://" || l.URI == "contentstore://" }

// Activity says when the link's peer was last heard.
func (l *Link) Activity() string {
	if l.Discards() {
		return "that face discards all that is routed to it"
	}
	if l.Quiet == nil {
		return "nothing has ever come on that face: check that a forwarder listens there, and that no firewall blocks its port"
	}
	if *l.Quiet < time.Second {
		return "that face was heard within the last second"
	}
	return fmt.Sprintf("that face was last heard %v ago; if its forwarder has gone quiet, check that it runs and that no firewall blocks its port", l.Quiet.Round(time.Second))
}

// RoutePrefix returns the prefix of the link's route for a name, or nil.
func (l *Link) RoutePrefix(name ndn.Name) *ndn.Name {
	if l.Prefix == nil || *l.Prefix < 0 || *l.Prefix > name.Len() {
		return nil
	}
	return new(name.Prefix(*l.Prefix))
}
