package scenario

import (
	"time"

	"ndnfwd/internal/ndn"
)

// Request is one request of an application, from its first attempt to its end.
type Request struct {
	App, Node string
	Name      ndn.Name
	At        time.Duration
	Outcome   string        // received, lost, or pending at the end
	Took      time.Duration // until its Data came or it was given up
	Attempts  int           // 0 if it shared those of an earlier request for the name
	Bytes     int
}

// tally counts a process's requests, but for those that begin in the warm-up.
type tally struct {
	process              *Process
	retry                Retry
	sent, bytes, pending *float64
}

// ticket is a request that has begun.
type ticket struct {
	began time.Duration
	row   *Request // nil unless the run keeps them
}

func newTally(p *Process, retry Retry) tally {
	for _, counter := range []string{"received", "lost", "timeouts", "nacks", "retransmissions"} {
		p.Count(counter, 0)
	}
	if len(p.Run.keys) > 0 {
		p.Count("bogus", 0)
	}
	p.MayLose(0, 0)
	return tally{p, retry, p.Stats.Counter("sent"), p.Stats.Counter("bytes"), p.Stats.Counter("pending")}
}

func (t *tally) begin(name ndn.Name) ticket {
	p := t.process
	begun := ticket{began: p.Now()}
	if !p.Measuring() {
		return begun
	}
	*t.sent++
	*t.pending++
	p.MayLose(1, t.retry.Lifetime*time.Duration(t.retry.Retries+1))
	if p.Run.keepRequests {
		begun.row = &Request{App: p.instance.Name, Node: p.Node.Name, Name: name, At: begun.began, Outcome: "pending"}
		p.Run.Result.Requests = append(p.Run.Result.Requests, begun.row)
	}
	return begun
}

// attempt notes that an Interest is sent for the request.
func (t ticket) attempt() {
	if t.row != nil {
		t.row.Attempts++
	}
}

// end takes the request's Data, or nil if it is given up.
func (t *tally) end(begun ticket, data *ndn.Data) {
	p := t.process
	if begun.began < p.Run.Warmup {
		return
	}
	*t.pending--
	outcome, took, size := "lost", p.Now()-begun.began, 0
	if data == nil {
		p.Stats.Lost(1)
	} else {
		outcome, size = "received", len(data.Content)
		p.Stats.Received(took)
		*t.bytes += float64(size)
	}
	if begun.row != nil {
		begun.row.Outcome, begun.row.Took, begun.row.Bytes = outcome, took, size
	}
}

// MayLose says that so many objects are now awaited, and count as lost after a
// time. With it, a run can tell an expectation of little loss that it could not break.
func (p *Process) MayLose(count int, after time.Duration) {
	g, due := p.Stats.group, p.Now()+after
	g.tracksLoss = true
	endsFirst := func(end time.Duration) bool { return end > 0 && end <= due }
	if !endsFirst(p.Run.Duration) && !endsFirst(p.instance.Until) {
		g.losable += float64(count)
	}
}
