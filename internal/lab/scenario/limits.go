package scenario

import (
	"fmt"
	"time"
)

// Limits keep a mistyped size from exhausting the machine. Each is checked before the memory is taken.
const (
	maxRuns      = 10_000
	maxInstances = 1_000_000 // applications in a run
	maxPingers   = 2000      // their work grows with the square
	maxEvents    = 1_000_000
	maxRoutes    = 50_000_000
	maxParts     = 10_000_000 // nodes and applications of all runs together
	maxExpansion = 1 << 20    // bytes of a value with its parameters filled in
	maxDuration  = 30 * 24 * time.Hour
)

func tooManyPingers(path string) error {
	return fmt.Errorf("%s: more than %d nodes are too many to ping in all pairs; write a scenario in which ping has pick: %d or fewer", path, maxPingers, maxPingers)
}

// checkSize estimates the applications from the first repetition of each item.
func (p *Plan) checkSize() error {
	instances, pingers := 0, 0
	for _, item := range p.Apps {
		app, err := p.readAppItem(item)
		if err != nil {
			return err
		}
		nodes, err := p.placeApp(app, p.scope.with("i", "1"), 0)
		if err != nil && app.repeat > 0 {
			return err
		}
		count := len(nodes) * min(app.repeat, maxInstances+1)
		instances += count
		if app.kind == "ping" {
			pingers += count
		}
		if pingers > maxPingers {
			return tooManyPingers(p.file.Path)
		}
		if instances > maxInstances {
			return item.Errorf("there are more than %d applications", maxInstances)
		}
	}
	if runs := p.file.runs(); runs*(instances+len(p.Topology.Nodes)) > maxParts {
		return fmt.Errorf("%s: its %d runs have more than %d nodes and applications together; run fewer at a time", p.file.Path, runs, maxParts)
	}
	return nil
}

// runs counts the file's runs, up to just beyond the limit.
func (f *File) runs() (count int) {
	for _, v := range f.variants {
		if !v.excluded {
			count++
		}
	}
	for _, axis := range f.Sweep {
		count = min(count*len(axis.Values), maxRuns+1)
	}
	return count
}
