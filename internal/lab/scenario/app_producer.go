package scenario

import (
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// Producer answers every Interest under its prefixes.
type Producer struct {
	Placement `yaml:",inline"`
	Prefixes  []ndn.Name    `yaml:"prefix"`
	Size      yamlfile.Size `yaml:"size"`
	FileSize  yamlfile.Size `yaml:"file_size"` // of the file that a name ending in a segment number is part of
	Freshness time.Duration `yaml:"freshness"`
	Delay     time.Duration `yaml:"delay"`

	forges bool
}

// NewProducer returns a producer with its defaults.
func NewProducer() *Producer { return &Producer{Size: 1024} }

// maxContent leaves room in a packet for a name and a signature.
const maxContent = 8192

// checkPrefix notes a prefix that is missing, or longer than a route's may be.
func checkPrefix(k *config.Checker, prefix ndn.Name) {
	k.Require("prefix", prefix != nil, "this is needed, as in prefix: /example")
	k.Require("prefix", prefix.Len() <= lookup.MaxDepth, "a prefix has at most %d components", lookup.MaxDepth)
}

// Check implements Application.
func (a *Producer) Check(k *config.Checker) {
	if len(a.Prefixes) == 0 {
		checkPrefix(k, nil)
	}
	for _, prefix := range a.Prefixes {
		checkPrefix(k, prefix)
	}
	k.Within("size", int(a.Size), min(int(a.FileSize), 1), maxContent)
}

// Serves implements Server.
func (a *Producer) Serves(string) []ndn.Name { return a.Prefixes }

// Start implements Application.
func (a *Producer) Start(p *Process) {
	for _, prefix := range a.Prefixes {
		p.Must(p.Register(prefix))
	}
	p.Count("served", 0)
	p.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) { a.Answer(p, interest.Name, ndn.Headers{}) }
}

// Answer sends, with these link headers, the Data of a name, if the producer has it.
func (a *Producer) Answer(p *Process, name ndn.Name, headers ndn.Headers) {
	data := ndn.Data{Name: name, Freshness: a.Freshness, Content: p.Run.zeros[:a.Size]}
	if a.FileSize > 0 && len(name) > 0 {
		if segment, ok := name.At(name.Len() - 1).Number(ndn.TypeSegment); ok {
			last := uint64((a.FileSize - 1) / a.Size)
			if segment > last {
				return
			}
			data.FinalBlockID = ndn.Name{}.Append(ndn.Number(ndn.TypeSegment, last))
			data.Content = data.Content[:min(a.Size, a.FileSize-yamlfile.Size(segment)*a.Size)]
		}
	}
	var buffer []byte
	if a.Delay == 0 {
		buffer = p.Run.scratch[:]
	}
	wire, err := data.EncodeInto(buffer, p.Run.signerFor(name, a.forges))
	p.Must(err)
	if err != nil {
		return
	}
	p.Count("served", 1)
	if a.Delay == 0 {
		p.Send(wire, headers)
	} else {
		p.After(a.Delay, func() { p.Send(wire, headers) })
	}
}
