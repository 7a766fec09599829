package group

import "ndnfwd/internal/ndn"

// The causes of ICM's Nacks.
const (
	NotLongTerm Cause = 32 + iota // only a local application's long-term Interest for a SIM group is taken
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
