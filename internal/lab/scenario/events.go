package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/plane"
)

// eventKeys is an item of events: a time and one action.
type eventKeys struct {
	At      time.Duration `yaml:"at"`
	Cut     []string      `yaml:"cut"`
	Mute    []string      `yaml:"mute"`
	Restore []string      `yaml:"restore"`
	Change  []string      `yaml:"change"`
	Stop    []string      `yaml:"stop"`
	Start   []string      `yaml:"start"`
	Halt    []string      `yaml:"halt"`
	Move    string        `yaml:"move"`
	To      string        `yaml:"to"`
	Reroute bool          `yaml:"reroute"`
}

// event is an action on one link, node or group of applications.
type event struct {
	at      time.Duration
	action  string
	link    int
	senders []int  // the link's ends, 0 for A, whose direction is meant
	change  string // properties
	node    int
	apps    []*instance
}

func (p *Plan) readEvents() error {
	for _, item := range p.Events {
		var keys eventKeys
		k, err := p.read(item, &keys, p.scope)
		if err != nil {
			return err
		}
		before := len(p.events)
		k.Require("at", k.Source.Has(item.Path+".at"), "an event needs its time, as in at: 5s")
		k.Require("at", keys.At <= cmp.Or(p.Duration, maxDuration), "the run ends at %v, before this event", cmp.Or(p.Duration, maxDuration))
		p.readLinkEvents(k, &keys)
		p.readNodeEvents(k, &keys)
		if keys.Reroute {
			k.Require("reroute", p.routes.Compute != "none", "no routes are computed; set routes.compute")
			p.events = append(p.events, event{at: keys.At, action: "reroute"})
		}
		k.Require("at", len(p.events) <= maxEvents, "there are more than %d events", maxEvents)
		if err := k.Err(); err != nil {
			return err
		} else if len(p.events) == before {
			return item.Errorf("the event does nothing; give it cut, mute, restore, change, stop, start, halt, move or reroute")
		}
	}
	slices.SortStableFunc(p.events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	return nil
}

func (p *Plan) readLinkEvents(k *config.Checker, keys *eventKeys) {
	for _, action := range []struct {
		name  string
		links []string
	}{{"cut", keys.Cut}, {"mute", keys.Mute}, {"restore", keys.Restore}, {"change", keys.Change}} {
		for _, text := range action.links {
			found, change, err := findLinks(p.Topology, text)
			k.Note(action.name, err)
			for _, d := range found {
				e := event{at: keys.At, action: action.name, link: d.link, senders: d.senders, change: change}
				k.Note(action.name, e.checkLink())
				p.events = append(p.events, e)
			}
		}
	}
}

// direction is one or both ways of a link.
type direction struct {
	link    int
	senders []int
}

// findLinks reads a:b, which is both directions of each link between two nodes, or a->b, and returns what follows.
func findLinks(t *topology.Topology, text string) (found []direction, rest string, err error) {
	oneWay := !strings.Contains(text, ":")
	if oneWay {
		text = strings.Replace(text, "->", ":", 1)
	}
	a, b, rest, err := topology.CutEnds(text)
	if err != nil {
		return nil, "", err
	}
	links, err := t.Between(a, b)
	for _, link := range links {
		switch {
		case !oneWay:
			found = append(found, direction{link, []int{0, 1}})
		case strings.EqualFold(t.Nodes[t.Links[link].A].Name, a):
			found = append(found, direction{link, []int{0}})
		default:
			found = append(found, direction{link, []int{1}})
		}
	}
	return found, rest, err
}

func (e *event) checkLink() error {
	changed, err := topology.ParseProperties(e.change, topology.Properties{})
	switch {
	case len(e.senders) == 1 && (e.action == "cut" || e.action == "change"):
		return fmt.Errorf("%s acts on both directions; write a:b, or use mute for one", e.action)
	case (e.action == "change") != (strings.TrimSpace(e.change) != ""):
		return fmt.Errorf("write cut: a:b, mute: a->b, restore: a:b or change: a:b loss=10")
	case changed.MTU > 0 || changed.Cost > 0 || changed.Reliability || changed.Marks:
		return fmt.Errorf("a link's mtu, cost, reliability and marks cannot change in a run")
	}
	return err
}

func (p *Plan) readNodeEvents(k *config.Checker, keys *eventKeys) {
	for _, action := range []struct {
		name  string
		nodes []string
	}{{"stop", keys.Stop}, {"start", keys.Start}} {
		if len(action.nodes) > 0 {
			nodes, err := p.Topology.Select(action.nodes)
			k.Note(action.name, err)
			for _, node := range nodes {
				p.events = append(p.events, event{at: keys.At, action: action.name, node: node})
			}
		}
	}
	for _, name := range keys.Halt {
		halted := p.appsNamed(k, "halt", name)
		for _, in := range halted {
			in.haltsAt = min(in.haltsAt, keys.At)
		}
		p.events = append(p.events, event{at: keys.At, action: "halt", apps: halted})
	}
	if keys.Move != "" || keys.To != "" {
		node, err := p.Topology.Forwarder(keys.To)
		k.Note("to", err)
		p.events = append(p.events, event{at: keys.At, action: "move", node: node, apps: p.appsNamed(k, "move", keys.Move)})
	}
}

func (p *Plan) appsNamed(k *config.Checker, key, name string) (found []*instance) {
	for _, in := range p.instances {
		if in.Name == name {
			found = append(found, in)
		}
	}
	k.Require(key, len(found) > 0, "no application is named %q; give one name: %s", name, name)
	return found
}

// happen makes the event of an index happen.
func (r *Run) happen(index int) {
	switch e := r.events[index]; e.action {
	case "stop":
		r.backend.Stop(index, func(last *plane.Report) { r.offsetCounters(e.node, last, 1) })
	case "start":
		r.backend.Start(index, func() {
			for _, in := range r.instances {
				if in.node == e.node && in.running {
					r.launch(in)
				}
			}
		})
	case "halt":
		for _, in := range e.apps {
			r.halt(in)
		}
	case "move":
		for _, in := range e.apps {
			in.node = e.node
			if in.process != nil {
				in.process.Close()
			}
			if in.running {
				r.launch(in)
			}
		}
	default:
		r.backend.Change(index)
	}
}

// moments describes the events, with those of one time together.
func (p *Plan) moments() (moments []Moment) {
	const mostMoments, mostNamed = 1000, 2
	named := 0
	for _, e := range p.events {
		last := len(moments) - 1
		if last >= 0 && moments[last].Seconds == e.at.Seconds() {
			named++
			if named <= mostNamed {
				moments[last].Text += ", " + p.describe(e)
			} else if named == mostNamed+1 {
				moments[last].Text += " and more"
			}
		} else if len(moments) < mostMoments {
			moments, named = append(moments, Moment{e.at.Seconds(), p.describe(e)}), 1
		}
	}
	return moments
}

func (p *Plan) describe(e event) string {
	t := p.Topology
	switch {
	case len(e.senders) == 1:
		from := [2]int{t.Links[e.link].A, t.Links[e.link].B}[e.senders[0]]
		return e.action + " " + t.Nodes[from].Name + "->" + t.Nodes[t.Links[e.link].Other(from)].Name
	case len(e.senders) == 2:
		return e.action + " " + t.LinkName(e.link) + e.change
	case len(e.apps) > 0:
		return e.action + " " + e.apps[0].Name
	case e.action == "reroute":
		return e.action
	}
	return e.action + " " + t.Nodes[e.node].Name
}
