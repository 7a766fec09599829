package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/lab/topology"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/node"
)

// settings are the keys of a scenario, and of a variant.
type settings struct {
	Title       string            `yaml:"title"`
	Description string            `yaml:"description"`
	Seed        uint64            `yaml:"seed"`
	Duration    time.Duration     `yaml:"duration"` // 0 for until the applications are done
	Warmup      time.Duration     `yaml:"warmup"`
	Sample      time.Duration     `yaml:"sample"`
	Parameters  yamlfile.Deferred `yaml:"parameters"`
	Topology    yamlfile.Deferred `yaml:"topology"`
	Engine      yamlfile.Deferred `yaml:"engine"`
	Routes      yamlfile.Deferred `yaml:"routes"`
	lists       `yaml:",inline"`
}

// lists are the keys to which a variant adds.
type lists struct {
	Nodes  []yamlfile.Deferred `yaml:"nodes"`
	Apps   []yamlfile.Deferred `yaml:"apps"`
	Events []yamlfile.Deferred `yaml:"events"`
	Expect []yamlfile.Deferred `yaml:"expect"`
}

// document is a scenario's top level.
type document struct {
	settings `yaml:",inline"`
	Variants yamlfile.Deferred   `yaml:"variants"`
	Sweep    yamlfile.Deferred   `yaml:"sweep"`
	Show     []string            `yaml:"show"`
	Plots    []yamlfile.Deferred `yaml:"plots"`
}

// Plan is one run, checked and with everything filled in. It can run once.
type Plan struct {
	Variant  string
	Point    map[string]string // the swept parameters
	Topology *topology.Topology

	document
	file         *File
	scope        scope
	engines      []*config.Engine    // by node; nil for a bridge
	engineLayers []yamlfile.Deferred // by node
	ownMetric    []bool              // by node: its settings choose routing.metric
	routes       routePlan
	instances    []*instance
	events       []event
	expectations []expectation
	plots        []Plot
	keys         []*cert.Key // of the prefixes that have a bogus producer
}

func (f *File) plan(v variant, point map[string]string, topologies map[string]*topology.Topology) (*Plan, error) {
	p := &Plan{Variant: v.name, Point: point, file: f}
	if err := p.readSettings(v); err != nil {
		return nil, err
	}
	if err := p.readTopology(topologies); err != nil {
		return nil, err
	}
	for _, read := range []func() error{p.checkSize, p.readEngines, p.readApps, p.checkTraces, p.readRoutes, p.readEvents, p.settleDuration, p.readExpectations, p.readPlots} {
		if err := read(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *Plan) readSettings(v variant) error {
	f := p.file
	p.scope = maps.Clone(f.parameters)
	parts, err := v.overlay.Keys()
	if err != nil {
		return err
	}
	var changed map[string]string
	if _, err := parts["parameters"].Decode(&changed, nil); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(changed)) {
		if err := f.checkParameter(name); err != nil {
			return parts["parameters"].Errorf("%w", err)
		}
	}
	for _, values := range []map[string]string{changed, f.overrides, p.Point} {
		maps.Copy(p.scope, values)
	}

	p.Seed = 1
	source, err := f.root.Decode(&p.document, p.scope.expand)
	if err != nil {
		return err
	}
	base := p.lists
	p.lists = lists{}
	if _, err := v.overlay.Decode(&p.settings, p.scope.expand); err != nil {
		return err
	}
	p.lists = lists{slices.Concat(base.Nodes, p.Nodes), slices.Concat(base.Apps, p.Apps),
		slices.Concat(base.Events, p.Events), slices.Concat(base.Expect, p.Expect)}

	k := &config.Checker{Source: source}
	if text, ok := p.scope["seed"]; ok {
		p.Seed, err = strconv.ParseUint(text, 10, 64)
		k.Require("seed", err == nil, "%q is not a whole number of 0 or more", text)
	}
	k.Require("topology", p.settings.Topology.Given(), "a scenario needs one, such as topology: {generate: \"ring:8\"}")
	k.Require("duration", p.Duration <= maxDuration, "the longest run is %v", maxDuration)
	k.Require("warmup", p.Warmup == 0 || p.Warmup < p.Duration, "the duration, which includes the warm-up, must be longer")
	k.Require("sample", p.Sample == 0 || p.Sample >= time.Millisecond, "the shortest period is 1ms")
	return k.Err()
}

const defaultDuration = 10 * time.Second

// settleDuration gives a duration to a run that has none, and no application that ends by itself.
func (p *Plan) settleDuration() error {
	if p.Duration > 0 || slices.ContainsFunc(p.instances, (*instance).isJob) {
		return nil
	}
	var latest time.Duration
	for _, in := range p.instances {
		latest = max(latest, in.From+in.Spread, in.Until)
	}
	for _, e := range p.events {
		latest = max(latest, e.at)
	}
	p.Duration = defaultDuration
	if latest > defaultDuration {
		p.Duration = min(latest, maxDuration) + defaultDuration
	}
	return nil
}

type topologySettings struct {
	File       string              `yaml:"file"`
	Generate   string              `yaml:"generate"`
	Link       string              `yaml:"link"`
	SwitchType string              `yaml:"switch_type"`
	Switches   []string            `yaml:"switches"`
	Links      []yamlfile.Deferred `yaml:"links"`
}

// readTopology shares equal topologies among the runs, which do not change them.
func (p *Plan) readTopology(known map[string]*topology.Topology) error {
	s, part := topologySettings{SwitchType: "bridge"}, p.settings.Topology
	source, err := part.Decode(&s, p.scope.expand)
	if err != nil {
		return err
	}
	if path := p.file.Path; p.file.bare {
		source = nil
		if topology.IsShape(path) {
			s.Generate = path
		} else {
			s.File = path
		}
	}
	k, options := p.checker(source, part), topology.Options{Seed: p.Seed}
	options.Link, err = topology.ParseProperties(s.Link, topology.Properties{})
	k.Note("link", err)
	k.Note("switch_type", yamlfile.OneOf(&s.SwitchType, "bridge", "fwd"))
	k.Require("generate", s.File == "" || s.Generate == "", "give file or generate, not both")
	if err := k.Err(); err != nil {
		return err
	}
	options.FwdSwitches = s.SwitchType == "fwd"
	key := fmt.Sprint(s.File, "\n", s.Generate, options)
	if len(s.Links)+len(s.Switches) > 0 {
		key = fmt.Sprint(len(known))
	}
	if known[key] == nil {
		known[key], err = p.buildTopology(&s, k, options)
	}
	p.Topology = known[key]
	return err
}

func (p *Plan) buildTopology(s *topologySettings, k *config.Checker, options topology.Options) (t *topology.Topology, err error) {
	t = (&topology.Topology{File: p.file.Path})
	switch {
	case s.File != "":
		t, err = topology.Load(config.Beside(k.Source, s.File), options)
		k.Note("file", err)
	case s.Generate != "":
		t, err = topology.Generate(s.Generate, options)
		k.Note("generate", err)
	}
	if err != nil && p.file.bare {
		return nil, err
	} else if err != nil {
		return nil, k.Err()
	}
	for i, text := range s.Switches {
		k.Note(fmt.Sprint("switches.", i), t.ParseSwitch(text, options))
	}
	for _, item := range s.Links {
		var text string
		if _, err := item.Decode(&text, p.scope.expand); err != nil {
			return nil, err
		}
		if err := t.ParseLink(text, options); err != nil {
			return nil, item.Errorf("%w", err)
		}
	}
	if err := k.Err(); err != nil {
		return nil, err
	}
	return t, t.Finish()
}

// checker notes mistakes under a part of the file.
func (*Plan) checker(source *yamlfile.Source, part yamlfile.Deferred) *config.Checker {
	return &config.Checker{Source: source, Under: part.Path + "."}
}

// read decodes a part of the file, and returns a checker for it.
func (p *Plan) read(part yamlfile.Deferred, target any, s scope) (*config.Checker, error) {
	source, err := part.Decode(target, s.expand)
	return p.checker(source, part), err
}

// selectNodes notes a mistake in the key "on".
func (p *Plan) selectNodes(k *config.Checker, words []string) []int {
	nodes, err := p.Topology.Select(words)
	k.Note("on", err)
	return nodes
}

// nodeScope adds $node.
func (p *Plan) nodeScope(s scope, node int) scope { return s.with("node", p.Topology.Nodes[node].Name) }

// readEngines gives each node the scenario's engine settings, and over them those of each item of nodes that chooses it.
func (p *Plan) readEngines() error {
	count := len(p.Topology.Nodes)
	p.engines, p.engineLayers = make([]*config.Engine, count), slices.Repeat([]yamlfile.Deferred{p.Engine}, count)
	p.ownMetric = make([]bool, count)
	items := make([]string, count)
	for _, item := range p.Nodes {
		var s struct {
			On     []string          `yaml:"on"`
			Engine yamlfile.Deferred `yaml:"engine"`
		}
		k, err := p.read(item, &s, p.scope)
		if err != nil {
			return err
		}
		for _, i := range p.selectNodes(k, s.On) {
			p.engineLayers[i], items[i] = s.Engine.Over(p.engineLayers[i]), items[i]+item.Path
		}
		if err := k.Err(); err != nil {
			return err
		}
	}
	built := map[string]bool{} // building one node of each sort finds the mistakes of all
	for i, n := range p.Topology.Nodes {
		if n.Kind == topology.Bridge {
			continue
		}
		engine := config.DefaultEngine()
		k, err := p.read(p.engineLayers[i], &engine, p.nodeScope(p.scope, i))
		if err != nil {
			return err
		}
		engine.Check(k)
		if k.Err() == nil && !built[items[i]] {
			err = node.Check(&engine, k, sim.Epoch())
		}
		if err := cmp.Or(k.Err(), err); err != nil {
			return err
		}
		p.engines[i], built[items[i]] = &engine, true
		p.ownMetric[i] = k.Source.Has(k.Under + "routing.metric")
	}
	return nil
}

// Label tells the run from the others of its file; it is empty if there are none.
func (p *Plan) Label() string {
	words := []string{p.Variant}
	for _, axis := range p.file.Sweep {
		words = append(words, axis.Parameter+"="+p.Point[axis.Parameter])
	}
	return strings.TrimSpace(strings.Join(words, " "))
}

func (p *Plan) title() string { return cmp.Or(p.Title, filepath.Base(p.file.Path)) }
