package scenario

import (
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// transfer fetches files one after another, PREFIX/NUMBER/SEGMENT, with a fixed window.
type transfer struct {
	Placement `yaml:",inline"`
	Retry     `yaml:",inline"`
	Prefix    ndn.Name      `yaml:"prefix"`
	Window    int           `yaml:"window"`
	Files     int           `yaml:"files"`
	Pause     time.Duration `yaml:"pause"` // between files
	Zipf      *Zipf         `yaml:"zipf"`

	fetched int
}

func newTransfer() *transfer {
	return &transfer{Retry: Retry{Lifetime: time.Second, Retries: 15, NackRetries: 15, NackDelay: 100 * time.Millisecond}, Window: 16, Files: 1}
}

func (a *transfer) Check(k *config.Checker) {
	a.Retry.Check(k)
	checkPrefix(k, a.Prefix)
	k.Within("window", a.Window, 1, 100_000)
	k.Within("files", a.Files, 1, 100_000_000)
	if a.Zipf != nil {
		k.Within("zipf.names", a.Zipf.Names, 1, 100_000_000)
	}
}

func (*transfer) Ends() bool { return true }

func (a *transfer) Start(p *Process) {
	for _, counter := range []string{"files_completed", "files_failed", "transfer_seconds"} {
		p.Count(counter, 0)
	}
	a.fetchNext(p, NewRequester(p, a.Retry))
}

// fetchNext asks for the first segment alone, since that tells which is the last.
func (a *transfer) fetchNext(p *Process, requester *Requester) {
	if a.fetched == a.Files {
		p.Done()
		return
	}
	number := a.fetched
	if a.Zipf != nil {
		number = a.Zipf.draw(p)
	}
	file, began, outcome := numbered(a.Prefix, uint64(number)), p.Now(), "files_completed"
	var next, last uint64
	fill := func() {
		for ; next <= last && requester.Pending() < a.Window && outcome == "files_completed"; next++ {
			requester.Request(file.Append(ndn.Number(ndn.TypeSegment, next)))
		}
	}
	requester.OnDone = func(_ ndn.Name, data *ndn.Data) {
		if data == nil {
			outcome = "files_failed"
		} else if len(data.FinalBlockID) > 0 {
			last, _ = data.FinalBlockID.At(0).Number(ndn.TypeSegment)
		}
		fill()
		if requester.Pending() == 0 {
			a.fetched++
			p.Count(outcome, 1)
			p.Count("transfer_seconds", (p.Now() - began).Seconds())
			p.After(a.Pause, func() { a.fetchNext(p, requester) })
		}
	}
	fill()
}
