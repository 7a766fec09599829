package scenario

import (
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// fileSeries is the keys of an application that fetches files one after another, PREFIX/NUMBER/SEGMENT.
type fileSeries struct {
	Placement `yaml:",inline"`
	Prefix    ndn.Name      `yaml:"prefix"`
	Files     int           `yaml:"files"`
	Pause     time.Duration `yaml:"pause"` // between files
	Zipf      *Zipf         `yaml:"zipf"`

	fetched int
}

func (a *fileSeries) check(k *config.Checker) {
	checkPrefix(k, a.Prefix)
	k.Within("files", a.Files, 1, 100_000_000)
	if a.Zipf != nil {
		k.Within("zipf.names", a.Zipf.Names, 1, 100_000_000)
	}
}

func (*fileSeries) Ends() bool { return true }

func (a *fileSeries) fetchAll(p *Process, fetch func(file ndn.Name, done func(whole bool))) {
	for _, counter := range []string{"files_completed", "files_failed", "transfer_seconds"} {
		p.Count(counter, 0)
	}
	if a.fetched == a.Files {
		p.Done()
		return
	}
	number, began := a.fetched, p.Now()
	if a.Zipf != nil {
		number = a.Zipf.draw(p)
	}
	fetch(numbered(a.Prefix, uint64(number)), func(whole bool) {
		a.fetched++
		if whole {
			p.Count("files_completed", 1)
		} else {
			p.Count("files_failed", 1)
		}
		p.Count("transfer_seconds", (p.Now() - began).Seconds())
		p.After(a.Pause, func() { a.fetchAll(p, fetch) })
	})
}

// transfer fetches files with a fixed window.
type transfer struct {
	fileSeries `yaml:",inline"`
	Retry      `yaml:",inline"`
	Window     int `yaml:"window"`
}

func newTransfer() *transfer {
	return &transfer{fileSeries: fileSeries{Files: 1}, Window: 16,
		Retry: Retry{Lifetime: time.Second, Retries: 15, NackRetries: 15, NackDelay: 100 * time.Millisecond}}
}

func (a *transfer) Check(k *config.Checker) {
	a.Retry.Check(k)
	a.check(k)
	k.Within("window", a.Window, 1, 100_000)
}

func (a *transfer) Start(p *Process) {
	requester := NewRequester(p, a.Retry)
	a.fetchAll(p, func(file ndn.Name, done func(bool)) { a.fetch(requester, file, done) })
}

// fetch asks for the first segment alone, since that tells which is the last.
func (a *transfer) fetch(requester *Requester, file ndn.Name, done func(whole bool)) {
	var next, last uint64
	whole := true
	fill := func() {
		for ; next <= last && requester.Pending() < a.Window && whole; next++ {
			requester.Request(file.Append(ndn.Number(ndn.TypeSegment, next)))
		}
	}
	requester.OnDone = func(_ ndn.Name, data *ndn.Data) {
		if data == nil {
			whole = false
		} else if len(data.FinalBlockID) > 0 {
			last, _ = data.FinalBlockID.At(0).Number(ndn.TypeSegment)
		}
		fill()
		if requester.Pending() == 0 {
			done(whole)
		}
	}
	fill()
}
