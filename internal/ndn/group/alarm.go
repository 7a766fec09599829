package group

import "time"

// Alarm runs a machine's Advance on an event queue, such as the simulator's, whose events cannot be taken back.
type Alarm struct {
	Deadline *time.Duration
	Advance  func(now time.Duration)
	Then     func() // unless nil, follows each event, as to read what has become ready
	Now      func() time.Duration
	After    func(delay time.Duration, f func())

	at    time.Duration
	isSet bool
}

// Set follows each call of the machine.
func (a *Alarm) Set() {
	if a.Then != nil {
		a.Then()
	}
	at := *a.Deadline
	if at == never || a.isSet && at >= a.at {
		return
	}
	a.at, a.isSet = at, true
	a.After(max(at-a.Now(), 0), func() {
		if a.isSet && a.at == at {
			a.isSet = false
			a.Advance(a.Now())
			a.Set()
		}
	})
}
