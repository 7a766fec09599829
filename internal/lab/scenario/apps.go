package scenario

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// Application is an item of a scenario's apps, as read for one node.
//
// To add a kind, write a struct that embeds Placement with the tag
// yaml:",inline" and has a tagged field for each key of its own, and list it in
// kinds. It may also be a Server, a Job or a Finisher.
type Application interface {
	// Check notes the mistakes in the application's own keys.
	Check(k *config.Checker)
	// Start is called with a new process at the start time, after a restart of
	// the node, and after a move. What the struct holds survives those.
	Start(p *Process)

	placement() *Placement
}

// Server is an application toward which routes are computed.
type Server interface{ Serves(node string) []ndn.Name }

// Job is an application that may end by itself, with Process.Done. A scenario
// with no duration runs until those that do have.
type Job interface{ Ends() bool }

// Finisher is an application that has more to count when the run ends. It is given its last process.
type Finisher interface{ Finish(p *Process) }

// preparer is an application that needs more of the plan than its own keys, once those are checked.
type preparer interface {
	prepare(p *Plan, k *config.Checker, node int)
}

// kinds returns a new application of each kind, with its defaults.
func kinds() map[string]Application {
	return map[string]Application{
		"bogus-producer": newBogusProducer(),
		"get":            newGet(),
		"trace":          newReplay(),
		"consumer":       NewConsumer(),
		"file-client":    newFileClient(),
		"file-server":    newFileServer(),
		"icm-receiver":   newICMReceiver(),
		"icm-source":     newICMSource(),
		"ping":           newPing(),
		"producer":       NewProducer(),
		"transfer":       newTransfer(),
	}
}

// Placement holds the keys that every application has.
type Placement struct {
	Kind   string        `yaml:"kind"`
	Name   string        `yaml:"name"` // under which its results are summed
	On     []string      `yaml:"on"`
	Pick   int           `yaml:"pick"`   // so many of the nodes, at random
	Repeat int           `yaml:"repeat"` // the whole item, with $i from 1
	From   time.Duration `yaml:"start"`
	Spread time.Duration `yaml:"spread"` // each starts later by up to this much
	Until  time.Duration `yaml:"stop"`
}

func (p *Placement) placement() *Placement { return p }

// instance is an application on one node.
type instance struct {
	*Placement
	app     Application
	node    int
	seed    uint64
	haltsAt time.Duration // by its stop or an event, or never
	running bool          // it has started, and has not been stopped
	ended   bool          // as a Job
	process *Process      // the latest
	random  *rand.Rand
}

func (in *instance) isJob() bool {
	job, ok := in.app.(Job)
	return ok && job.Ends()
}

// appItem is an item of apps, before it is placed on nodes.
type appItem struct {
	yamlfile.Deferred
	parts  map[string]yamlfile.Deferred
	kind   string
	repeat int
}

func (p *Plan) readAppItem(item yamlfile.Deferred) (*appItem, error) {
	parts, err := item.Keys()
	if err != nil {
		return nil, err
	}
	app := &appItem{Deferred: item, parts: parts, repeat: 1}
	_, errKind := parts["kind"].Decode(&app.kind, p.scope.expand)
	_, errRepeat := parts["repeat"].Decode(&app.repeat, p.scope.expand)
	if err := cmp.Or(errKind, errRepeat); err != nil {
		return nil, err
	}
	if err := yamlfile.OneOf(&app.kind, slices.Sorted(maps.Keys(kinds()))...); err != nil {
		return nil, item.Errorf("kind: %w", err)
	}
	return app, nil
}

func (p *Plan) readApps() error {
	for index, item := range p.Apps {
		app, err := p.readAppItem(item)
		if err != nil {
			return err
		}
		for i := 1; i <= app.repeat; i++ {
			if err := p.readApp(app, p.scope.with("i", strconv.Itoa(i)), p.seedFor("app", index, i)); err != nil {
				return err
			}
		}
	}
	return nil
}

// seedFor gives each use of chance a stream of its own, so that variants get the same workload.
func (p *Plan) seedFor(use ...any) uint64 {
	hash := fnv.New64a()
	fmt.Fprintln(hash, p.Seed, use)
	return hash.Sum64()
}

// placeApp returns the nodes of one repetition.
func (p *Plan) placeApp(item *appItem, s scope, seed uint64) ([]int, error) {
	var on []string
	var pick int
	_, errOn := item.parts["on"].Decode(&on, s.expand)
	_, errPick := item.parts["pick"].Decode(&pick, s.expand)
	if err := cmp.Or(errOn, errPick); err != nil {
		return nil, err
	}
	nodes, err := p.Topology.Select(on)
	switch {
	case err != nil:
		return nil, item.Errorf("on: %w", err)
	case pick > len(nodes):
		return nil, item.Errorf("pick: there are only %d nodes to pick %d from", len(nodes), pick)
	case item.parts["pick"].Given():
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
		nodes = nodes[:pick]
	}
	return nodes, nil
}

func (p *Plan) readApp(item *appItem, s scope, seed uint64) error {
	nodes, err := p.placeApp(item, s, seed)
	if err != nil {
		return err
	}
	if len(nodes) == 0 || len(p.instances)+len(nodes) > maxInstances {
		return item.Errorf("there must be from 1 to %d applications", maxInstances)
	}
	for _, node := range nodes {
		app := kinds()[item.kind]
		k, err := p.read(item.Deferred, app, p.nodeScope(s, node))
		if err != nil {
			return err
		}
		at := app.placement()
		at.Kind, at.Name = item.kind, cmp.Or(at.Name, item.kind)
		k.Require("name", !strings.ContainsAny(at.Name, " @"), "a name has no space or @")
		k.Require("stop", at.Until == 0 || at.Until > at.From+at.Spread, "the application would stop before it starts")
		k.Require("start", p.Duration == 0 || at.From < p.Duration, "the run ends at %v, before the application starts", p.Duration)
		app.Check(k)
		if needy, ok := app.(preparer); ok && k.Err() == nil {
			needy.prepare(p, k, node)
		}
		if k.Err() != nil {
			return k.Err()
		}
		p.instances = append(p.instances, &instance{Placement: at, app: app, node: node, haltsAt: cmp.Or(at.Until, clock.Never), seed: p.seedFor(seed, node)})
	}
	return nil
}
