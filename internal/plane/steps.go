package plane

import "ndnfwd/internal/base/clock"

// Step is one slice of long control work, and reports whether more is to come.
// It should take a few hundred microseconds at most. Anything may change between two steps.
type Step func(c Exclusive) (more bool)

// StepInterval is the time from one step to the next. All long work takes
// turns, so forwarding waits for one step at a time however much there is.
const StepInterval = clock.Tick

// ForEach calls each for every item, perStep of them in a step, and then done,
// unless that is nil. The first step is taken at once, so a short list is finished on return.
func ForEach[T any](c Exclusive, items []T, perStep int, each func(Exclusive, T), done Task) {
	step := func(c Exclusive) bool {
		count := min(perStep, len(items))
		for _, item := range items[:count] {
			each(c, item)
		}
		items = items[count:]
		if len(items) == 0 && done != nil {
			done(c)
		}
		return len(items) > 0
	}
	if step(c) {
		c.InSteps(step)
	}
}
