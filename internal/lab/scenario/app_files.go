package scenario

import (
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
)

// A file service in the manner of NFS, with these names:
//
//	/files/MOUNT/FILE/attributes
//	/files/MOUNT/FILE/data/SEGMENT
//	/files/MOUNT/FILE/write/CLIENT/NUMBER   after which the server fetches
//	/clients/CLIENT/NUMBER/SEGMENT

// fileKeys are the keys that a file server and its clients share.
type fileKeys struct {
	Placement `yaml:",inline"`
	Retry     `yaml:",inline"`
	Segments  float64 `yaml:"segments"` // the mean length of what this end serves
}

func defaultFileKeys() fileKeys {
	return fileKeys{Retry: Retry{Lifetime: ndn.DefaultLifetime, Retries: 3, NackRetries: 3}, Segments: 4}
}

func (a *fileKeys) check(k *config.Checker) {
	a.Check(k)
	k.Require("segments", a.Segments >= 1 && a.Segments <= 1e6, "write a mean from 1 to 1000000")
}

const fileSegmentSize = 1024

// answerSegment serves a file whose length follows from its name and is geometrically distributed.
func (a *fileKeys) answerSegment(p *Process, name ndn.Name) {
	last, state := uint64(0), p.Run.seedFor(string(name.Prefix(-1)))
	for {
		state = state*6364136223846793005 + 1442695040888963407
		if float64(state>>11)/(1<<53) < 1/a.Segments {
			break
		}
		last++
	}
	p.Must(p.Put(ndn.Data{Name: name, Content: p.Run.zeros[:fileSegmentSize], FinalBlockID: ndn.Name{}.Append(ndn.Number(ndn.TypeSegment, last))}))
}

// newFileReader returns a requester that follows each segment with the next, to the last.
func newFileReader(p *Process, retry Retry, done func(ok bool)) *Requester {
	r := NewRequester(p, retry)
	r.OnDone = func(name ndn.Name, data *ndn.Data) {
		segment, segmented := name.At(-1).Number(ndn.TypeSegment)
		if data != nil && segmented && !data.FinalBlockID.At(0).Equal(name.At(-1)) {
			r.Request(name.Prefix(-1).Append(ndn.Number(ndn.TypeSegment, segment+1)))
		} else {
			done(data != nil)
		}
	}
	return r
}

// fileServer serves a range of mount points, each under a prefix of its own.
type fileServer struct {
	fileKeys `yaml:",inline"`
	First    uint64 `yaml:"first"`
	Step     uint64 `yaml:"step"`
	Mounts   int    `yaml:"mounts"`
}

func newFileServer() *fileServer { return &fileServer{fileKeys: defaultFileKeys(), Step: 1, Mounts: 1} }

func (a *fileServer) Check(k *config.Checker) {
	a.check(k)
	k.Within("mounts", a.Mounts, 1, 10_000)
}

func (a *fileServer) Serves(string) (prefixes []ndn.Name) {
	for i := range uint64(a.Mounts) {
		prefixes = append(prefixes, numbered(ndn.MustName("/files"), a.First+i*a.Step))
	}
	return prefixes
}

func (a *fileServer) Start(p *Process) {
	for _, prefix := range a.Serves("") {
		p.Must(p.Register(prefix))
	}
	reader := newFileReader(p, a.Retry, func(bool) {})
	p.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
		name := interest.Name
		switch string(name.At(3).Value) {
		case "data":
			a.answerSegment(p, name)
			return
		case "write":
			reader.Request(ndn.MustName("/clients").Append(name.At(4), name.At(5), ndn.Number(ndn.TypeSegment, 0)))
		}
		p.Must(p.Put(ndn.Data{Name: name}))
	}
}

// fileClient makes operations at random times, on files of Zipf's popularity in mount points of Zipf's popularity.
type fileClient struct {
	fileKeys `yaml:",inline"`
	Rate     float64 `yaml:"rate"`
	Mounts   int     `yaml:"mounts"`
	Files    int     `yaml:"files"` // in each mount point
	Reads    float64 `yaml:"reads"` // the share of operations; the rest ask for attributes
	Writes   float64 `yaml:"writes"`

	written uint64
}

func newFileClient() *fileClient {
	return &fileClient{fileKeys: defaultFileKeys(), Rate: 1, Mounts: 1, Files: 1000, Reads: 0.3, Writes: 0.1}
}

func (a *fileClient) Check(k *config.Checker) {
	a.check(k)
	k.Require("rate", a.Rate >= 1e-6 && a.Rate <= 1e6, "write a number of operations a second, above 0 and up to 1000000")
	k.Within("mounts", a.Mounts, 1, 1_000_000)
	k.Within("files", a.Files, 1, 10_000_000)
	k.Require("reads", a.Reads >= 0 && a.Writes >= 0 && a.Reads+a.Writes <= 1, "reads and writes are shares that add up to at most 1")
}

func (*fileClient) Serves(node string) []ndn.Name {
	return []ndn.Name{ndn.MustName("/clients").Append(ndn.Generic(node))}
}

func (a *fileClient) Start(p *Process) {
	p.Must(p.Register(a.Serves(p.Node.Name)[0]))
	p.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) { a.answerSegment(p, interest.Name) }
	p.Count("failed", 0)
	reader := newFileReader(p, a.Retry, func(ok bool) {
		if !ok {
			p.Count("failed", 1)
		}
	})
	var wait func()
	wait = func() {
		p.After(time.Duration(p.Rand.ExpFloat64()/a.Rate*float64(time.Second)), func() {
			p.Count("operations", 1)
			reader.Request(a.nextOperation(p))
			wait()
		})
	}
	wait()
}

func (a *fileClient) nextOperation(p *Process) ndn.Name {
	mount, number := Zipf{a.Mounts, 1}.draw(p), Zipf{a.Files, 1}.draw(p)
	file := numbered(numbered(ndn.MustName("/files"), uint64(mount)), uint64(number))
	switch chance := p.Rand.Float64(); {
	case chance < a.Reads:
		return file.Append(ndn.Generic("data"), ndn.Number(ndn.TypeSegment, 0))
	case chance < a.Reads+a.Writes:
		a.written++
		return numbered(file.Append(ndn.Generic("write"), ndn.Generic(p.Node.Name)), a.written)
	}
	return file.Append(ndn.Generic("attributes"))
}
