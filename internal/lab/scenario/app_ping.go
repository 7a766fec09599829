package scenario

import (
	"fmt"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// ping answers under /ndn/NODE, and pings each other application of its name once.
type ping struct {
	Placement `yaml:",inline"`
	Retry     `yaml:",inline"`
	Interval  time.Duration `yaml:"interval"`
}

func newPing() *ping {
	return &ping{Retry: Retry{Lifetime: ndn.DefaultLifetime, Retries: 7, NackRetries: 3, NackDelay: 100 * time.Millisecond}, Interval: 10 * time.Millisecond}
}

// NodePrefix is the prefix under which a node answers pings.
func NodePrefix(node string) ndn.Name {
	return ndn.Name{}.Append(ndn.Generic("ndn"), ndn.Generic(node))
}

func (a *ping) Check(k *config.Checker)     { a.Retry.Check(k) }
func (*ping) Serves(node string) []ndn.Name { return []ndn.Name{NodePrefix(node)} }
func (*ping) Ends() bool                    { return true }

func (a *ping) Start(p *Process) {
	p.Must(p.Register(NodePrefix(p.Node.Name)))
	p.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) { p.Must(p.Put(ndn.Data{Name: interest.Name})) }

	var others []string
	for _, in := range p.Run.instances {
		if name := p.Run.Topology.Nodes[in.node].Name; in.Name == a.Name && name != p.Node.Name {
			others = append(others, name)
		}
	}
	p.Rand.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	requester := NewRequester(p, a.Retry)
	requester.OnDone = func(name ndn.Name, data *ndn.Data) {
		if data == nil && name != nil {
			p.Run.Note(fmt.Sprintf("%s got no answer from %s", p.Node.Name, name.At(1).Value))
		}
		if len(others) == 0 && requester.Pending() == 0 {
			p.Done()
		}
	}
	var next func()
	next = func() {
		if len(others) == 0 {
			requester.OnDone(nil, nil)
			return
		}
		// The sender's name keeps caches from answering.
		requester.Request(NodePrefix(others[0]).Append(ndn.Generic("ping"), ndn.Generic(p.Node.Name)))
		others = others[1:]
		p.After(a.Interval, next)
	}
	p.After(a.Interval, next)
}
