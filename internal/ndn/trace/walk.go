package trace

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"ndnfwd/internal/ndn"
)

// Network is a client's way to its forwarder.
type Network interface {
	// Express sends an Interest and waits. Its error is ErrSilence, a Nack, or one that ends the walk.
	Express(interest ndn.Interest) (data *ndn.Data, rtt time.Duration, err error)
	Pause(period time.Duration)
	Random() uint64
}

// ErrSilence is the error of an Interest that timed out.
var ErrSilence = errors.New("no answer")

// Nack is the error of an Interest that was refused.
type Nack ndn.NackReason

func (n Nack) Error() string { return fmt.Sprintf("a Nack (%v)", ndn.NackReason(n)) }

// Options say what to trace.
type Options struct {
	Name                     ndn.Name
	CanBePrefix, MustBeFresh bool
	PassCaches               bool
	MaxHops                  uint8
	Timeout                  time.Duration // of the last and longest of a probe's tries
}

const (
	tries     = 3
	maxProbes = 1000 // of one walk
)

// Walk follows a name through the network. If nothing serves the name itself but a ping server
// answers under it, the result is that of NAME/ping.
func Walk(network Network, options Options) (*Result, error) {
	var w *walk
	for range tries {
		w = &walk{Options: options, network: network, visited: map[uint32]bool{}}
		if err := w.beyond(nil, nil, nil); err != nil {
			return nil, err
		}
		if !w.changed {
			break
		}
	}
	if w.reached == nil && w.sawPing && !isPing(options.Name) {
		options.Name = options.Name.Append(ndn.Generic("ping"))
		return Walk(network, options)
	}
	return w.result()
}

func isPing(name ndn.Name) bool { return name.At(-1).Equal(ndn.Generic("ping")) }

// walk is a depth-first search of the faces that the strategies would use.
type walk struct {
	Options
	network Network
	probes  int
	visited map[uint32]bool

	reached    *Path
	deadEnds   []Path
	changed    bool // a route changed under the walk
	sawPing    bool
	onlyPing   bool // and there is no route for the name itself
	freshUnder bool
}

func (w *walk) done() bool {
	return w.reached != nil || w.changed || w.onlyPing || w.probes >= maxProbes
}

func (w *walk) end(hops []Hop, end End, reason string, notes ...string) {
	path := Path{Hops: append([]Hop{}, hops...), End: end, Reason: reason, Notes: notes}
	if end.reached() {
		w.reached = &path
	} else {
		w.deadEnds = append(w.deadEnds, path)
	}
}

// beyond finds the forwarders that a link of the last hop leads to. At the start there is no link.
func (w *walk) beyond(hops []Hop, steps []Step, link *Link) error {
	var heard []uint32
	for {
		answer, rtt, err := w.ask(hops, steps, heard)
		nack, nacked := errors.AsType[Nack](err)
		switch {
		case err != nil && !nacked && !errors.Is(err, ErrSilence):
			return err
		case err != nil && len(heard) > 0: // everyone on the link has answered
			return nil
		case nacked:
			w.end(hops, Refused, fmt.Sprintf("%s came from %s", nack, whereNext(hops, link)), nackNote(nack))
			return nil
		case err != nil:
			w.afterSilence(hops, link)
			return nil
		}
		if err := w.arrive(hops, steps, answer, rtt); err != nil {
			return err
		}
		if link == nil || !link.Shared || w.done() || len(heard) == MaxHeard {
			return nil
		}
		heard = append(heard, answer.Forwarder)
	}
}

func whereNext(hops []Hop, link *Link) string {
	if link == nil {
		return "this host's forwarder, or beyond it"
	}
	return fmt.Sprintf("beyond %v of %s", link, hops[len(hops)-1].Name)
}

func nackNote(nack Nack) string {
	if ndn.NackReason(nack) == ndn.NackCongestion {
		return "a forwarder on the way is congested, or is traced faster than its trace.rate"
	}
	return "its sender does not answer traces: it is NFD, an older fwd, or has them turned off"
}

func (w *walk) afterSilence(hops []Hop, link *Link) {
	switch {
	case link == nil:
		w.end(hops, Silence, "no forwarder answered", "this host's forwarder does not answer traces, and none beyond it did")
	case link.Local:
		w.endAtProducer(hops, link)
	case link.Shared:
		w.end(hops, Silence, fmt.Sprintf("no forwarder answered on %v of %s", link, hops[len(hops)-1].Name))
	default:
		w.end(hops, Silence, "no answer came from "+whereNext(hops, link), link.Activity())
	}
}

func (w *walk) endAtProducer(hops []Hop, link *Link) {
	last := hops[len(hops)-1]
	served := w.Name
	if last.Route != nil {
		served = *last.Route
	}
	w.end(hops, Producer, fmt.Sprintf("reached a producer of %v on %s, face %d", served, last.Name, link.Face))
}

// ask sends a probe until it is answered, waiting twice as long each time.
func (w *walk) ask(hops []Hop, steps []Step, heard []uint32) (*Answer, time.Duration, error) {
	var soFar time.Duration
	if len(hops) > 0 {
		soFar = hops[len(hops)-1].RTT
	}
	for try := 1; ; try++ {
		wait := min(w.Timeout>>(tries-try)+2*soFar, MaxLifetime)
		probe := Probe{ID: w.network.Random(), Name: w.Name, CanBePrefix: w.CanBePrefix, MustBeFresh: w.MustBeFresh,
			HopLimit: w.MaxHops, Steps: steps, Heard: heard}
		w.probes++
		data, rtt, err := w.network.Express(probe.Interest(max(wait, time.Millisecond)))
		switch {
		case err == nil:
			answer, err := ParseAnswer(data.Content)
			return answer, rtt, err
		case try == tries:
			return nil, 0, err
		case errors.Is(err, Nack(ndn.NackCongestion)):
			w.network.Pause(wait)
		case !errors.Is(err, ErrSilence), len(heard) > 0:
			return nil, 0, err
		}
	}
}

// arrive adds the forwarder that has answered to the path, and goes on from it.
func (w *walk) arrive(hops []Hop, steps []Step, a *Answer, rtt time.Duration) error {
	if int(a.Distance) <= len(hops) {
		w.changed = true
		w.end(hops, Changing, "the route at "+a.Name+" keeps changing")
		return nil
	}
	branches := slices.ContainsFunc(hops, func(h Hop) bool { return h.Manner == Flood || h.NextHops > 1 && h.Manner != First })
	looped := slices.ContainsFunc(hops, func(h Hop) bool { return !h.Silent && h.forwarder == a.Forwarder })
	if w.visited[a.Forwarder] && branches {
		return nil // copies are expected to meet
	}
	w.visited[a.Forwarder] = true
	hops = slices.Clone(hops)
	for len(hops)+1 < int(a.Distance) {
		hops = append(hops, Hop{Number: len(hops) + 1, Silent: true})
	}
	hops = append(hops, Hop{Number: len(hops) + 1, Name: a.Name, RTT: rtt, Strategy: a.Strategy, Manner: a.Manner,
		NextHops: len(a.Next), forwarder: a.Forwarder})
	w.sawPing = w.sawPing || a.Ping
	w.freshUnder = w.freshUnder || a.FreshUnder

	switch {
	case looped:
		w.end(hops, Loop, "the routes form a loop, back to "+a.Name)
	case a.Cached && !w.PassCaches:
		w.end(hops, Cache, "reached the cache of "+a.Name)
	case a.PIT.Refuses:
		w.end(hops, PITFull, a.Name+" "+a.ObstacleText(), "'fwd pit list' there shows what waits")
	case len(a.Next) == 0:
		w.end(hops, NoRoute, a.Name+" "+a.ObstacleText(), a.Notes...)
	case a.Ping && a.Manner == Flood && !isPing(w.Name):
		w.onlyPing = true
	default:
		return w.leave(hops, steps, a)
	}
	return nil
}

// leave follows the faces that the last hop's strategy would use.
func (w *walk) leave(hops []Hop, steps []Step, a *Answer) error {
	links, here := a.Next, &hops[len(hops)-1]
	if a.Manner == First {
		links = links[:1]
	} else if i := slices.IndexFunc(links, func(l Link) bool { return l.Producer }); i >= 0 {
		links = links[i : i+1]
	}
	earlier := len(w.deadEnds)
	for i := 0; i < len(links) && !w.done(); i++ {
		link := &links[i]
		here.Face, here.URI, here.Route = link.Face, link.URI, link.RoutePrefix(w.Name)
		switch {
		case link.Producer:
			w.endAtProducer(hops, link)
		case a.Distance >= w.MaxHops:
			w.end(hops, TooLong, fmt.Sprintf("the path is longer than %d hops", w.MaxHops))
		default:
			if err := w.beyond(hops, append(slices.Clip(steps), Step{a.Distance, a.Forwarder, link.Face}), link); err != nil {
				return err
			}
		}
	}
	if len(w.deadEnds) == earlier && !w.done() {
		w.end(hops, NoRoute, a.Name+" would send it only to forwarders that have had it already")
	}
	for i := earlier; i < len(w.deadEnds); i++ {
		for _, note := range a.Notes {
			w.deadEnds[i].Notes = append(slices.Clip(w.deadEnds[i].Notes), a.Name+": "+note)
		}
	}
	return nil
}

func (w *walk) result() (*Result, error) {
	// The branch that got furthest is the likeliest to be the one that was meant.
	slices.SortStableFunc(w.deadEnds, func(a, b Path) int { return len(b.Hops) - len(a.Hops) })
	blind := slices.IndexFunc(w.deadEnds, func(p Path) bool { return p.End == Silence || p.End == Refused })
	if w.reached == nil && blind >= 0 {
		data, rtt, err := w.fetch()
		if err != nil {
			return nil, err
		}
		if data != nil {
			w.end(w.deadEnds[blind].Hops, Data, fmt.Sprintf("reached a producer or a cache that no forwarder reports: %v came in %.3f ms", data.Name, rtt.Seconds()*1000),
				"the rest of the path does not answer traces: it is NFD, an older fwd, or has them turned off")
			w.deadEnds = slices.Delete(w.deadEnds, blind, blind+1)
		}
	}
	switch {
	case w.reached != nil:
		return &Result{Name: w.Name, Reached: true, Path: *w.reached, DeadEnds: w.deadEnds}, nil
	case len(w.deadEnds) == 0:
		return nil, fmt.Errorf("the search was given up after %d probes", w.probes)
	}
	return &Result{Name: w.Name, Path: w.deadEnds[0], DeadEnds: w.deadEnds[1:]}, nil
}

// fetch asks for the name itself, and for a ping under it, since other forwarders
// say nothing of their producers. It returns nil if neither comes.
func (w *walk) fetch() (*ndn.Data, time.Duration, error) {
	ping := w.Name
	if !isPing(ping) {
		ping = ping.Append(ndn.Generic("ping"))
	}
	ping = ping.Append(ndn.Generic(strconv.FormatUint(w.network.Random()>>16, 10)))
	for _, interest := range []ndn.Interest{
		// With CanBePrefix, a store on the known part of the path might answer.
		{Name: w.Name, CanBePrefix: !w.freshUnder, MustBeFresh: true, Lifetime: w.Timeout},
		{Name: ping, MustBeFresh: true, Lifetime: w.Timeout},
	} {
		data, rtt, err := w.network.Express(interest)
		if _, nacked := errors.AsType[Nack](err); !nacked && !errors.Is(err, ErrSilence) {
			return data, rtt, err
		}
	}
	return nil, 0, nil
}
