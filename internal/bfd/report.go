package bfd

import (
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Link returns what is known of a face's liveness.
func (m *Monitor) Link(c plane.Exclusive, f *face.Face) control.LinkStatus {
	status := control.LinkStatus{FaceID: uint64(f.ID), State: f.State(), Reason: f.Problem}
	if s := m.sessions[f.ID]; s != nil {
		status.BFD = &control.BFDStatus{State: string(s.state), Failures: s.failures, Age: c.Now() - s.since}
		if s.state == Up {
			status.BFD.Interval, status.BFD.Timeout = m.interval(s), m.timeout(s)
			status.BFD.Idle, status.BFD.RoundTrip = !m.quick(s), s.link.roundTrip.Smoothed
		}
	}
	return status
}

// RoundTrip returns the least recent round trip to a face's neighbour, or 0 if it is not measured. Any worker may call it.
func (m *Monitor) RoundTrip(f *face.Face) time.Duration {
	s := m.sessions[f.ID]
	if s == nil || s.state != Up {
		return 0
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	return s.link.least
}

// Report implements plane.Reporter.
func (m *Monitor) Report(_ plane.Exclusive, r *plane.Report) {
	count := map[State]int{}
	for _, s := range m.sessions {
		count[s.state]++
	}
	for _, state := range []State{Probing, Up, Down} {
		r.Add("bfd_sessions", "Link liveness sessions, by state.", float64(count[state]), "state", string(state))
	}
	r.Table("bfd_sessions", table.UsageOf(&m.places))
	r.Add("bfd_failures_total", "Link failures that were detected by silence.", float64(m.failures))
	r.Add("bfd_stall_seconds", "The longest that the node was recently kept from sending its idle frames.", m.stalls.worst.value().Seconds())
}
