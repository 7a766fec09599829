package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

// patience bounds every wait for a daemon. It is long so that a busy machine fails nothing.
const patience = time.Minute

// testbed is a scenario.Backend.
type testbed struct {
	*loop
	*readings
	launcher *Launcher
	layout   *scenario.Layout
	site     *site
	daemons  []*daemon // nil for a bridge

	orders     *errands // to the launcher
	looks      *errands
	onlookers  []func() // wait for the look that is under way
	observer   *observer
	eventDelay time.Duration // the longest from an event's time until it had happened
}

// daemon is a node's forwarder, as the event queue knows it.
type daemon struct {
	running bool
	stops   int // so far, which tells its lives apart
	sockets []*socket
}

// Start is a scenario.NewBackend.
func (l *Launcher) Start(layout *scenario.Layout, events *sim.Network) (scenario.Backend, error) {
	started, err := l.ask(request{Start: layout})
	if err != nil {
		return nil, err
	}
	if len(started.Nodes) != len(layout.Nodes) || len(started.Ends) != len(layout.Links) {
		return nil, errors.New("the launcher has made another network than it was asked for")
	}
	t := &testbed{launcher: l, layout: layout, site: &started.site, daemons: make([]*daemon, len(layout.Nodes))}
	for i, node := range started.Nodes {
		if node.Socket != "" {
			t.daemons[i] = &daemon{running: true}
		}
	}
	t.loop, err = newLoop(events)
	if err != nil {
		return nil, err
	}
	t.orders, t.looks, t.observer = newErrands(), newErrands(), newObserver(t.site, layout)
	return t, nil
}

func (t *testbed) Close() (notes []string, err error) {
	const noticeable = 20 * time.Millisecond
	t.loop.close()
	t.orders.close()
	t.looks.close()
	t.observer.close()
	for _, d := range t.daemons {
		if d != nil {
			d.disconnect()
		}
	}
	stopped, err := t.launcher.ask(request{Stop: true})
	if err == nil {
		notes = stopped.Warnings
	}
	if t.lag > noticeable {
		notes = append(notes, fmt.Sprintf("the machine was busy: applications ran up to %v late, which adds to their delays", t.lag.Round(time.Millisecond)))
	}
	if t.eventDelay > 5*noticeable {
		notes = append(notes, fmt.Sprintf("an event took %v to happen", t.eventDelay.Round(time.Millisecond)))
	}
	return notes, err
}

func (d *daemon) disconnect() {
	for _, s := range d.sockets {
		s.Close()
	}
	d.sockets = nil
}

func (t *testbed) Running(node int) bool { return t.daemons[node] != nil && t.daemons[node].running }

func (t *testbed) OpenApp(node int) (*sim.App, error) {
	s, err := dial(t.loop, t.layout.Nodes[node].Name, t.site.Nodes[node].Socket)
	if err != nil {
		return nil, err
	}
	t.daemons[node].sockets = append(t.daemons[node].sockets, s)
	return s.app, nil
}

// order has the launcher make an event happen, after those before it.
func (t *testbed) order(event int, before func() error, then func()) {
	t.orders.add(func() {
		err := before()
		if err == nil {
			_, err = t.launcher.ask(request{Event: &event})
		}
		t.post(time.Now(), func(at time.Duration) {
			t.fail(err)
			t.eventDelay = max(t.eventDelay, at-t.layout.Events[event].At)
			if err == nil {
				t.runAt(at, then)
			}
		})
	})
}

func nothing() error { return nil }

func (t *testbed) Change(event int) { t.order(event, nothing, func() {}) }

func (t *testbed) nodeOf(event int) int {
	return slices.IndexFunc(t.layout.Nodes, func(n scenario.NodeLayout) bool { return n.Name == t.layout.Events[event].Node })
}

func (t *testbed) Stop(event int, last func(*plane.Report)) {
	node := t.nodeOf(event)
	d := t.daemons[node]
	d.running = false
	d.stops++
	sockets := d.sockets
	d.sockets = nil
	// Were they closed now, the daemon would have time to tell its neighbours.
	for _, s := range sockets {
		s.silenced = true
	}
	var report *plane.Report
	retire := func() (err error) {
		report, err = t.observer.retire(node)
		return err
	}
	t.order(event, retire, func() {
		for _, s := range sockets {
			s.Close()
		}
		last(report)
	})
}

func (t *testbed) Start(event int, started func()) {
	node := t.nodeOf(event)
	d := t.daemons[node]
	if d.running {
		return
	}
	life := d.stops
	t.order(event, nothing, func() {
		if d.stops == life && !d.running {
			d.running = true
			t.observer.revive(node)
			started()
		}
	})
}

// Look shares a look that is under way, so that a short period of samples queues nothing.
func (t *testbed) Look(then func()) {
	t.onlookers = append(t.onlookers, then)
	if len(t.onlookers) > 1 {
		return
	}
	t.looks.add(func() {
		began := time.Now()
		seen, err := t.observer.look()
		t.post(time.Now(), func(at time.Duration) {
			t.fail(err)
			if err == nil {
				seen.at = t.timeOf(began)
				t.runAt(at, func() { t.show(seen) })
			}
		})
	})
}

func (t *testbed) show(seen *readings) {
	onlookers := t.onlookers
	t.readings, t.onlookers = seen, nil
	for _, then := range onlookers {
		then()
	}
}

func (t *testbed) LookNow() error {
	seen, err := t.observer.look()
	if err == nil {
		t.readings, seen.at = seen, t.events.Now()
	}
	return err
}

// manage runs commands on a daemon, and waits for them.
func (t *testbed) manage(node int, commands func(context.Context, *client.Client) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	c, err := client.Dial(ctx, t.site.Nodes[node].Socket)
	if err == nil {
		err = commands(ctx, c)
		c.Close()
	}
	t.holdAtStart()
	if err != nil {
		return fmt.Errorf("fwd on %s: %w", t.layout.Nodes[node].Name, err)
	}
	return nil
}

func (t *testbed) Flood(prefix ndn.Name) error {
	multicast, err := strategy.ParseName("multicast")
	for node := range t.daemons {
		if err != nil || !t.Running(node) {
			continue
		}
		err = t.manage(node, func(ctx context.Context, c *client.Client) error {
			_, errChoice := c.Command(ctx, "strategy-choice/set", client.Parameters{Name: prefix, Strategy: multicast})
			faces, err := c.Faces(ctx, client.FaceQueryFilter{})
			for _, f := range faces {
				if err == nil && t.observer.isLinkFace(node, &f) {
					_, err = c.Command(ctx, "rib/register", client.Parameters{Name: prefix, FaceID: &f.ID, Origin: new(control.OriginStatic)})
				}
			}
			return cmp.Or(errChoice, err)
		})
	}
	return err
}

func (t *testbed) Trees(node int) (trees map[string]control.Tree, isRouter bool) {
	routing, _ := t.layout.Nodes[node].Engine["routing"].(map[string]any)
	if !t.Running(node) || routing["router"] == nil {
		return nil, false
	}
	trees = map[string]control.Tree{}
	t.fail(t.manage(node, func(ctx context.Context, c *client.Client) error {
		groups, err := c.Groups(ctx)
		for _, group := range groups {
			if group.Tree != nil {
				trees[string(group.Name)] = *group.Tree
			}
		}
		return err
	}))
	return trees, true
}

func (t *testbed) Behind(node int, face uint64) []int {
	f, known := t.observer.face(node, face)
	for _, n := range t.layout.Nodes[node].Neighbors {
		for _, far := range t.site.Ends[n.Links[len(n.Links)-1]] {
			isThere := strings.Contains(f.remote, far.MAC) || addressIn(f.remote) == far.Address.Addr()
			if known && f.link == n.Links[0] && far.Node != node && isThere {
				return n.Links
			}
		}
	}
	return nil
}
