package group

import (
	"encoding/binary"

	"ndnfwd/internal/ndn"
)

// The causes of ICM's Nacks.
const (
	NotLongTerm Cause = 32 + iota // the Interest is none of those that ICM takes
	MembersFull                   // the router has no room for another member
)

// Pushed is the name of an ICM object: <group>/<source>/v=<start>/seq=<sequence>.
// A source that starts again takes a new version, and counts from 1.
type Pushed struct {
	Group    ndn.Name
	Stream   ndn.Name // all but the sequence number
	Source   ndn.Name // its one component
	Sequence uint64
}

// StreamName returns the name that a source's objects lie under.
func StreamName(group ndn.Name, source string, start uint64) ndn.Name {
	return group.Append(ndn.Generic(source), ndn.Number(ndn.TypeVersion, start))
}

// ParsePushed reads an object's name, as views of it.
func ParsePushed(name *ndn.HashedName) (object Pushed, ok bool) {
	length := name.Len()
	if length < 4 || name.Encoded(length - 2)[0] != ndn.TypeVersion {
		return object, false
	}
	sequence, ok := ParseCounter(name.Encoded(length - 1))
	return Pushed{name.Prefix(length - 3), name.Prefix(length - 1), name.Encoded(length - 3), uint64(sequence)}, ok
}

// SeenWindow is how far an object may fall behind its stream's latest and still be told from a duplicate.
const SeenWindow = 1024

// Seen is the sequence numbers of one stream that have passed. The zero value has none.
type Seen struct {
	highest uint64
	bits    [SeenWindow / 64]uint64 // a ring
}

// Highest is the highest sequence number recorded, or 0.
func (s *Seen) Highest() uint64 { return s.highest }

// Add records a sequence number, and reports whether it is certainly new.
func (s *Seen) Add(sequence uint64) bool {
	switch {
	case sequence >= s.highest+SeenWindow:
		*s = Seen{highest: sequence}
	case sequence+SeenWindow <= s.highest:
		return false
	}
	for s.highest < sequence {
		s.highest++
		s.bits[s.highest%SeenWindow/64] &^= 1 << (s.highest % 64)
	}
	word, bit := &s.bits[sequence%SeenWindow/64], uint64(1)<<(sequence%64)
	isNew := *word&bit == 0
	*word |= bit
	return isNew
}

// Beat is a source's word on how far its stream has come: signed Data named
// <stream>/t=<number>, which is pushed like an object and answered by a Report.
type Beat struct {
	Latest int64
	Ended  bool // Latest is the last
}

// The elements of a Beat's content.
const typeLatest, typeEnded = 208, 210

func beatName(stream ndn.Name, number uint64) ndn.Name {
	return stream.Append(ndn.Number(ndn.TypeTimestamp, number))
}

// ParseBeatName reads the name of a Beat or a Report, whose number becomes Sequence.
func ParseBeatName(name *ndn.HashedName) (beat Pushed, ok bool) {
	length := name.Len()
	if length < 4 || name.Encoded(length - 2)[0] != ndn.TypeVersion {
		return beat, false
	}
	typ, value, _, _ := ndn.Next(name.Encoded(length - 1))
	number, ok := ndn.ParseUint(value)
	return Pushed{name.Prefix(length - 3), name.Prefix(length - 1), name.Encoded(length - 3), number}, ok && typ == ndn.TypeTimestamp
}

func (b Beat) encode() []byte {
	content := ndn.AppendUint(nil, typeLatest, uint64(b.Latest))
	if b.Ended {
		content = ndn.AppendUint(content, typeEnded, 1)
	}
	return content
}

func parseBeat(content []byte) (beat Beat, ok bool) {
	latest, ok := ndn.ParseUint(ndn.Find(content, typeLatest))
	return Beat{int64(latest), ndn.Find(content, typeEnded) != nil}, ok && latest <= MaxCounter
}

// Report says that the receivers behind a link have heard a Beat. It rides on an Interest of that Beat's name.
type Report struct {
	Demand Demand
	Lost   int64 // the most objects that one of them has missed since its last report
}

// Headers returns the report's headers, built in scratch.
func (r Report) Headers(scratch []byte) ndn.Headers {
	return ndn.Headers{Extensions: r.Demand.Append(ndn.AppendUint(scratch, ndn.TypeGroupCounter, uint64(r.Lost)))}
}

// ParseReport reads the headers of an Interest with a Beat's name.
func ParseReport(headers *ndn.Headers) Report {
	lost, _ := ndn.ParseUint(headers.Extension(ndn.TypeGroupCounter))
	return Report{DemandOf(headers), int64(min(lost, MaxPipeline))}
}

// AppendReportInterest appends the Interest that carries a Report. Routers send one for each Beat, so it does not allocate.
func AppendReportInterest(b []byte, stream ndn.Name, beat uint64, nonce uint32) []byte {
	var room [10]byte
	number := ndn.AppendUint(room[:0], ndn.TypeTimestamp, beat)
	nameSize := len(stream) + len(number)
	const nonceSize = 6
	b = ndn.AppendHeader(b, ndn.TypeInterest, 1+ndn.VarSize(uint64(nameSize))+nameSize+nonceSize)
	b = append(append(ndn.AppendHeader(b, ndn.TypeName, nameSize), stream...), number...)
	return binary.BigEndian.AppendUint32(ndn.AppendHeader(b, ndn.TypeNonce, 4), nonce)
}
