package group

import (
	"time"

	"ndnfwd/internal/ndn"
)

// The elements that a source adds to MetaInfo.
const (
	typeRun     = 200
	typeWhole   = 202
	typeFailure = 204
	typeAge     = 206
)

// maxFailure bounds the text of a failure, which has a packet of its own.
const maxFailure = 512

// Meta is what an object says of its stream, under its signature.
type Meta struct {
	Run uint64 // in GRAM, tells one run of a source from the next; 0 if the source does not say
	// Whole says that every object stays available, so that a receiver should start at the first.
	Whole bool
	Size  int64 // of a whole stream's content, or 0 if that is unknown
	// Age is the time since a live ICM stream's first object.
	Age     time.Duration
	HasAge  bool
	Failure string // on the last object: why the stream is cut short
}

func (m *Meta) append(b []byte) []byte {
	if m.Run != 0 {
		b = ndn.AppendUint(b, typeRun, m.Run)
	}
	if m.Whole {
		b = ndn.AppendUint(b, typeWhole, uint64(m.Size))
	}
	if m.Failure != "" {
		b = ndn.AppendTLV(b, typeFailure, []byte(m.Failure[:min(len(m.Failure), maxFailure)]))
	}
	if m.HasAge {
		b = ndn.AppendUint(b, typeAge, uint64(m.Age.Milliseconds()))
	}
	return b
}

func metaInfoOf(wire []byte) []byte {
	_, body, _, _ := ndn.Next(wire)
	return ndn.Find(body, ndn.TypeMetaInfo)
}

// MetaOf reads an object's MetaInfo.
func MetaOf(data *ndn.Data) (m Meta) {
	for typ, value := range ndn.Elements(metaInfoOf(data.Wire)) {
		number, _ := ndn.ParseUint(value)
		switch typ {
		case typeRun:
			m.Run = number
		case typeWhole:
			m.Whole, m.Size = true, int64(min(number, MaxCounter))
		case typeFailure:
			m.Failure = string(value)
		case typeAge:
			m.HasAge, m.Age = true, ndn.Milliseconds(number)
		}
	}
	return m
}

// RunOf returns the Run of an encoded object.
func RunOf(wire []byte) uint64 {
	run, _ := ndn.ParseUint(ndn.Find(metaInfoOf(wire), typeRun))
	return run
}
