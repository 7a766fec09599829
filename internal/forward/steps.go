package forward

import "ndnfwd/internal/plane"

// longWork is the control work that is under way, in the order of its turns.
type longWork struct {
	steps    []plane.Step
	timer    *plane.Timer
	settling bool // one of the steps is that of settleTables
}

func (c control) InSteps(step plane.Step) {
	work := &c.engine.control.work
	work.steps = append(work.steps, step)
	if !work.timer.Pending() {
		work.timer = c.After(plane.StepInterval, takeStep)
	}
}

func takeStep(current plane.Exclusive) {
	c := current.(control)
	work := &c.engine.control.work
	step := work.steps[0]
	work.steps[0] = nil
	work.steps = work.steps[1:]
	if step(c) {
		work.steps = append(work.steps, step)
	}
	if len(work.steps) > 0 && !work.timer.Pending() {
		work.timer = c.After(plane.StepInterval, takeStep)
	}
}

// settleTables finishes, in steps, what a change has left undone in the store and the RIB.
func (c control) settleTables() {
	e := c.engine
	if e.control.work.settling || e.cs.Settled() && e.rib.Settled() {
		return
	}
	e.control.work.settling = true
	c.InSteps(func(plane.Exclusive) bool {
		if e.cs.Settled() {
			e.rib.Settle()
		} else {
			e.cs.Settle()
		}
		e.control.work.settling = !e.cs.Settled() || !e.rib.Settled()
		return e.control.work.settling
	})
}
