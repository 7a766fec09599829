package scenario

import (
	"math"
	"slices"
	"strconv"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// Consumer asks for PREFIX/NUMBER at a rate, with numbers in sequence or by Zipf's law.
type Consumer struct {
	Placement `yaml:",inline"`
	Retry     `yaml:",inline"`
	Prefixes  []ndn.Name `yaml:"prefix"` // one is drawn for each request
	Rate      float64    `yaml:"rate"`
	Arrivals  string     `yaml:"arrivals"`
	Count     int        `yaml:"count"`
	First     uint64     `yaml:"first"`
	Numbering string     `yaml:"numbering"` // seq for a sequence number component, as multicast has
	Zipf      *Zipf      `yaml:"zipf"`

	asked int
}

// Zipf makes the kth most popular of so many names as likely as 1/k to the exponent.
type Zipf struct {
	Names    int     `yaml:"names"`
	Exponent float64 `yaml:"exponent"`
}

// SetDefaults is called before the keys are read.
func (z *Zipf) SetDefaults() { *z = Zipf{Names: 1000, Exponent: 1} }

// draw returns a rank from 0. The library's generator needs an exponent above 1, and the Web's is below.
func (z Zipf) draw(p *Process) int {
	cumulative := Shared(p.Run, z, func() []float64 {
		sums, sum := make([]float64, z.Names), 0.0
		for k := range sums {
			sum += math.Pow(float64(k+1), -z.Exponent)
			sums[k] = sum
		}
		return sums
	})
	rank, _ := slices.BinarySearch(cumulative, p.Rand.Float64()*cumulative[z.Names-1])
	return rank
}

// NewConsumer returns a consumer with its defaults.
func NewConsumer() *Consumer {
	return &Consumer{Retry: Retry{Lifetime: ndn.DefaultLifetime}, Rate: 10, Arrivals: "constant", Numbering: "text"}
}

// Check implements Application.
func (a *Consumer) Check(k *config.Checker) {
	a.Retry.Check(k)
	if len(a.Prefixes) == 0 {
		checkPrefix(k, nil)
	}
	k.Require("rate", a.Rate >= 1e-6 && a.Rate <= 1e7, "write a number of Interests a second, above 0 and up to 10000000")
	k.Note("arrivals", yamlfile.OneOf(&a.Arrivals, "constant", "poisson"))
	k.Note("numbering", yamlfile.OneOf(&a.Numbering, "text", "seq"))
	if a.Zipf != nil {
		k.Within("zipf.names", a.Zipf.Names, 1, 100_000_000)
	}
}

// Ends implements Job.
func (a *Consumer) Ends() bool { return a.Count > 0 }

// Start implements Application.
func (a *Consumer) Start(p *Process) {
	requester := NewRequester(p, a.Retry)
	allAsked := func() bool { return a.Ends() && a.asked == a.Count }
	requester.OnDone = func(ndn.Name, *ndn.Data) {
		if allAsked() && requester.Pending() == 0 {
			p.Done()
		}
	}
	began, periods := p.Now(), 0.0
	var ask func()
	ask = func() {
		if allAsked() {
			requester.OnDone(nil, nil)
			return
		}
		requester.Request(a.nextName(p))
		if a.Arrivals == "poisson" {
			periods += p.Rand.ExpFloat64()
		} else {
			periods++
		}
		// Counting from the start keeps rounding from adding up.
		p.After(began+time.Duration(math.Round(periods/a.Rate*float64(time.Second)))-p.Now(), ask)
	}
	ask()
}

func (a *Consumer) nextName(p *Process) ndn.Name {
	number := uint64(a.asked)
	a.asked++
	if a.Zipf != nil {
		number = uint64(a.Zipf.draw(p))
	}
	prefix := a.Prefixes[p.Rand.IntN(len(a.Prefixes))]
	if a.Numbering == "seq" {
		return prefix.Append(ndn.Number(ndn.TypeSequenceNumber, a.First+number))
	}
	return numbered(prefix, a.First+number)
}

func numbered(prefix ndn.Name, number uint64) ndn.Name {
	var digits [20]byte
	return prefix.Append(ndn.Component{Type: ndn.TypeGeneric, Value: strconv.AppendUint(digits[:0], number, 10)})
}
