// Package scenario reads and runs experiments: a topology with configuration,
// routes, applications, timed events and expectations. docs/simulator.md
// describes the format.
//
// A File is expanded into one Plan for each variant and each point of its sweep.
// A Plan runs on a Backend, the simulator or real daemons, and gives a Result.
//
// To add a kind of application, see Application. To add to the results, see inspectors.
package scenario

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/lab/topology"
)

// File is a scenario before its parameters are filled in.
type File struct {
	Path  string
	Sweep []Axis

	root       yamlfile.Deferred
	variants   []variant
	parameters map[string]string
	overrides  map[string]string
	traces     map[string]*trace // by path
	bare       bool              // Path is a topology, not a scenario
}

// Axis is a parameter and the values that a sweep gives it.
type Axis struct {
	Parameter string   `json:"parameter"`
	Values    []string `json:"values"`
}

type variant struct {
	name     string
	overlay  yamlfile.Deferred
	excluded bool
}

// bareScenario is what a topology by itself stands for.
const bareScenario = `
parameters: {link: "", switches: bridge}
topology: {link: $link, switch_type: $switches}
routes: {compute: shortest}
apps: {kind: ping, on: all}
expect: apps.ping.lost == 0
`

// Open reads a scenario if the name ends in .yaml or .yml. Anything else is a
// topology file or a shape such as ring:8, on which all pairs are pinged.
func Open(path string) (*File, error) {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".yaml" && extension != ".yml" {
		if topology.IsShape(path) && topology.ShapeSize(path) > maxPingers {
			return nil, tooManyPingers(path)
		}
		f, err := Parse(path, []byte(bareScenario))
		if err == nil {
			f.bare = true
		}
		return f, err
	}
	text, err := textfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse reads a scenario. The files that it names are beside path.
func Parse(path string, raw []byte) (*File, error) {
	text, err := textfile.ReadAll(path, bytes.NewReader(raw))
	if err != nil {
		return nil, err
	}
	f := &File{Path: path, parameters: map[string]string{}, overrides: map[string]string{}, traces: map[string]*trace{}}
	if _, err := yamlfile.Decode(path, text, &f.root); err != nil {
		return nil, err
	} else if !f.root.Given() {
		return nil, textfile.Errorf(path, 0, "the scenario is empty; it needs at least a topology")
	}
	parts, err := f.root.Keys()
	if err != nil {
		return nil, err
	}
	if _, err := parts["parameters"].Decode(&f.parameters, nil); err != nil {
		return nil, err
	}
	if err := f.readVariants(parts["variants"]); err != nil {
		return nil, err
	}
	return f, f.readSweep(parts["sweep"])
}

// inOrder returns a mapping's keys in the order in which they are written.
func inOrder(mapping yamlfile.Deferred) (keys []string, parts map[string]yamlfile.Deferred, err error) {
	_, err = mapping.Decode(&parts, nil)
	keys = slices.Sorted(maps.Keys(parts))
	slices.SortStableFunc(keys, func(a, b string) int { return cmp.Compare(parts[a].Offset(), parts[b].Offset()) })
	return keys, parts, err
}

func (f *File) readVariants(mapping yamlfile.Deferred) error {
	names, overlays, err := inOrder(mapping)
	for _, name := range names {
		if name == "" || strings.ContainsAny(name, " /") {
			return mapping.Errorf("%q cannot name a variant; leave out spaces and slashes", name)
		}
		f.variants = append(f.variants, variant{name: name, overlay: overlays[name]})
	}
	if len(names) == 0 {
		f.variants = []variant{{}}
	}
	return err
}

func (f *File) readSweep(mapping yamlfile.Deferred) error {
	names, lists, err := inOrder(mapping)
	for _, name := range names {
		var values []string
		if _, err := lists[name].Decode(&values, nil); err != nil {
			return err
		}
		if err := f.Vary(name, values); err != nil {
			return mapping.Errorf("%w", err)
		}
	}
	return err
}

// Set fixes a parameter, whatever the file, its variants and its sweep say.
func (f *File) Set(name, value string) error {
	f.Sweep = slices.DeleteFunc(f.Sweep, func(a Axis) bool { return a.Parameter == name })
	f.overrides[name] = value
	return f.checkParameter(name)
}

// Vary sweeps a parameter over values, in which 1..5 stands for five.
func (f *File) Vary(name string, values []string) error {
	axis := Axis{Parameter: name}
	for _, value := range values {
		from, to, _ := strings.Cut(value, "..")
		first, errFirst := strconv.ParseUint(from, 10, 32)
		last, errLast := strconv.ParseUint(to, 10, 32)
		if errFirst != nil || errLast != nil {
			axis.Values = append(axis.Values, value)
			continue
		}
		for n := first; n <= last && len(axis.Values) <= maxRuns; n++ {
			axis.Values = append(axis.Values, strconv.FormatUint(n, 10))
		}
	}
	if len(axis.Values) == 0 {
		return fmt.Errorf("the sweep of %q has no values", name)
	}
	if i := slices.IndexFunc(f.Sweep, func(a Axis) bool { return a.Parameter == name }); i >= 0 {
		f.Sweep[i] = axis
	} else {
		f.Sweep = append(f.Sweep, axis)
	}
	return f.checkParameter(name)
}

func (f *File) checkParameter(name string) error {
	if _, ok := f.parameters[name]; ok || name == "seed" {
		return nil
	}
	return fmt.Errorf("there is no parameter %q; list it under parameters, or use one of: %s",
		name, strings.Join(append(slices.Sorted(maps.Keys(f.parameters)), "seed"), ", "))
}

// Variants returns the variants' names.
func (f *File) Variants() (names []string) {
	for _, v := range f.variants {
		if v.name != "" {
			names = append(names, v.name)
		}
	}
	return names
}

// Only leaves out all variants but these.
func (f *File) Only(names []string) error {
	for _, name := range names {
		if !slices.Contains(f.Variants(), name) {
			return fmt.Errorf("there is no variant %q; %s has: %s", name, f.Path, cmp.Or(strings.Join(f.Variants(), ", "), "none"))
		}
	}
	for i := range f.variants {
		f.variants[i].excluded = len(names) > 0 && !slices.Contains(names, f.variants[i].name)
	}
	return nil
}

// Plans checks the scenario and returns its runs: every variant at each point of the sweep.
func (f *File) Plans() (plans []*Plan, err error) {
	if f.runs() > maxRuns {
		return nil, textfile.Errorf(f.Path, 0, "the sweep has more than %d runs; give it fewer values", maxRuns)
	}
	points := []map[string]string{{}}
	for _, axis := range f.Sweep {
		var longer []map[string]string
		for _, point := range points {
			for _, value := range axis.Values {
				longer = append(longer, maps.Clone(point))
				longer[len(longer)-1][axis.Parameter] = value
			}
		}
		points = longer
	}
	topologies := map[string]*topology.Topology{}
	for _, point := range points {
		for _, v := range f.variants {
			if v.excluded {
				continue
			}
			plan, err := f.plan(v, point, topologies)
			if err != nil {
				return nil, err
			}
			plans = append(plans, plan)
		}
	}
	return plans, nil
}

// scope gives $name its value.
type scope map[string]string

func (s scope) with(name, value string) scope {
	wider := maps.Clone(s)
	wider[name] = value
	return wider
}

func (s scope) expand(text string) (expanded string, err error) {
	added := 0
	expanded = os.Expand(text, func(name string) string {
		value, ok := s[name]
		added += len(value)
		switch {
		case name == "$":
			return name
		case added > maxExpansion:
			err = fmt.Errorf("parameters make this value longer than %d bytes", maxExpansion)
			return ""
		case !ok:
			err = fmt.Errorf("there is no parameter %q; the nearest is %q, and $$ is a dollar sign", name, textfile.Nearest(name, slices.Sorted(maps.Keys(s))))
		}
		return value
	})
	return expanded, err
}
