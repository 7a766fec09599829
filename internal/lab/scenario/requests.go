package scenario

import (
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// Retry holds the keys that say how an application asks for Data.
type Retry struct {
	Lifetime    time.Duration `yaml:"lifetime"`
	Retries     int           `yaml:"retries"`      // after a timeout
	NackRetries int           `yaml:"nack_retries"` // after a Nack
	NackDelay   time.Duration `yaml:"nack_delay"`
	MustBeFresh bool          `yaml:"must_be_fresh"`
	Report      bool          `yaml:"report"` // bogus Data, to the forwarder
}

// Check notes the mistakes in the keys.
func (r *Retry) Check(k *config.Checker) {
	k.Require("lifetime", r.Lifetime >= time.Millisecond, "the shortest lifetime is 1ms")
	k.Within("retries", r.Retries, 0, 1000)
	k.Within("nack_retries", r.NackRetries, 0, 1000)
}

// Requester asks for Data on a process's face, retries, and keeps the statistics.
// A request that begins in the warm-up is not counted.
type Requester struct {
	// OnDone, unless nil, is told each request's outcome: its Data, or nil.
	OnDone func(name ndn.Name, data *ndn.Data)

	tally
	waiting map[string]*request
	// All attempts have one lifetime, so they expire in order and one timer serves.
	attempts []attempt
	armed    bool
}

type request struct {
	name            ndn.Name
	first           ticket
	later           []ticket // the name was asked for again while pending
	reported        bool     // its Data was bogus, and the forwarder has not answered the report
	timeouts, nacks int
	attempt         int // changes when the latest attempt is over
}

type attempt struct {
	request *request
	number  int
	expires time.Duration
}

// NewRequester takes over the process's OnData and OnNack.
func NewRequester(p *Process, retry Retry) *Requester {
	r := &Requester{tally: newTally(p, retry), waiting: map[string]*request{}}
	p.OnData, p.OnNack = r.onData, r.onNack
	return r
}

// Request asks for a name, which it keeps.
func (r *Requester) Request(name ndn.Name) {
	if q := r.waiting[string(name)]; q != nil {
		q.later = append(q.later, r.begin(name))
		return
	}
	q := &request{name: name, first: r.begin(name)}
	r.waiting[string(name)] = q
	r.express(q)
}

// Pending returns how many names are waiting for Data.
func (r *Requester) Pending() int { return len(r.waiting) }

func (r *Requester) express(q *request) {
	p := r.process
	p.Must(p.Express(ndn.Interest{Name: q.name, Lifetime: r.retry.Lifetime, MustBeFresh: r.retry.MustBeFresh}))
	q.first.attempt()
	r.attempts = append(r.attempts, attempt{q, q.attempt, p.Now() + r.retry.Lifetime})
	if !r.armed {
		r.armed = true
		p.After(r.retry.Lifetime, r.expire)
	}
}

func (r *Requester) expire() {
	for ; len(r.attempts) > 0; r.attempts = r.attempts[1:] {
		switch first := r.attempts[0]; {
		case first.number != first.request.attempt:
		case first.expires > r.process.Now():
			r.process.After(first.expires-r.process.Now(), r.expire)
			return
		default:
			first.request.timeouts++
			r.failed(first.request, "timeouts", first.request.timeouts <= r.retry.Retries, 0)
		}
	}
	r.armed = false
}

func (r *Requester) onNack(interest *ndn.Interest, _ *ndn.Headers) {
	if q := r.waiting[string(interest.Name)]; q != nil {
		q.nacks++
		r.failed(q, "nacks", q.nacks <= r.retry.NackRetries, r.retry.NackDelay)
	}
}

func (r *Requester) failed(q *request, counter string, again bool, wait time.Duration) {
	r.process.Count(counter, 1)
	r.retryOrGiveUp(q, again, wait)
}

// retryBogus uses up one of the retries that are for timeouts.
func (r *Requester) retryBogus(q *request) {
	q.timeouts++
	r.retryOrGiveUp(q, q.timeouts <= r.retry.Retries, 0)
}

func (r *Requester) retryOrGiveUp(q *request, again bool, wait time.Duration) {
	q.attempt++
	q.reported = false
	if !again {
		r.finish(q, nil)
		return
	}
	waiting := q.attempt
	r.process.After(wait, func() {
		if q.attempt == waiting {
			r.process.Count("retransmissions", 1)
			r.express(q)
		}
	})
}

func (r *Requester) onData(data *ndn.Data, _ *ndn.Headers) {
	switch q := r.waiting[string(data.Name)]; {
	case q == nil:
		if name, ok := reportedName(data); ok && r.waiting[string(name)] != nil && r.waiting[string(name)].reported {
			r.retryBogus(r.waiting[string(name)])
		}
	case !isBogus(data):
		r.finish(q, data)
	case r.retry.Report:
		r.process.Count("bogus", 1)
		q.reported = true
		reportBogus(r.process, q.name)
	default:
		r.process.Count("bogus", 1)
		r.retryBogus(q)
	}
	// Answered attempts would otherwise be held for a whole lifetime.
	for len(r.attempts) > 1 && r.attempts[0].number != r.attempts[0].request.attempt {
		r.attempts = r.attempts[1:]
	}
}

func (r *Requester) finish(q *request, data *ndn.Data) {
	q.attempt++
	delete(r.waiting, string(q.name))
	r.end(q.first, data)
	for _, later := range q.later {
		r.end(later, data)
	}
	if r.OnDone != nil {
		r.OnDone(q.name, data)
	}
}
