package table

import (
	"cmp"
	"slices"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// NextHop is a face that a name may be sent to, by way of its best route.
type NextHop struct {
	Route
	PrefixLen int // components in the route's prefix
}

// FIBReader is one worker's scratch memory and counters for lookups.
type FIBReader struct {
	lookup.Reader
	matches []lookup.Match
	hops    []NextHop
	asked   question // that hops answers; most packets follow one of the same flow
}

// question is all that a lookup's answer depends on.
type question struct {
	rib           *RIB
	version, hash uint64
}

// NextHops returns where a name may go, cheapest first and each face once. The
// result is valid until the reader's next use, and must not be changed.
//
// As in NFD, these are the routes of the longest matching prefix, and then the
// ChildInherit routes of shorter ones, up to the first prefix that captures.
// The nearest prefix decides a face's cost.
func (r *RIB) NextHops(reader *FIBReader, name *ndn.HashedName) []NextHop {
	asked := question{r, r.prefixes.Version(), name.Hash(min(name.Len(), r.prefixes.Depth()))}
	if asked == reader.asked && r.Settled() {
		return reader.hops
	}
	reader.asked = asked
	reader.matches = r.prefixes.AppendMatches(&reader.Reader, reader.matches[:0], name)
	reader.hops = reader.hops[:0]
	// A prefix that is left with no next hop has no entry, and the next shorter one applies.
	for matches := reader.matches; len(matches) > 0 && len(reader.hops) == 0; matches = matches[1:] {
		reader.hops = r.entry(reader.hops, matches, true)
	}
	return reader.hops
}

// entry fills hops with the FIB entry of the first match, with or without its routes of OriginFIB.
func (r *RIB) entry(hops []NextHop, matches []lookup.Match, withEdits bool) []NextHop {
	routed, ordered := false, true
	for i, match := range matches {
		captured := false
		for list := match.Value; list != 0; {
			node := r.lists.nodes.at(list)
			list = node.next
			edit := node.Origin == OriginFIB
			if r.closing.has(node.Face) || edit && !withEdits {
				continue
			}
			captured = captured || node.Flags&Capture != 0
			routed = routed || !edit
			if (i == 0 || node.Flags&ChildInherit != 0) && !hasFace(hops, node.Face) {
				hops = append(hops, NextHop{node.Route, match.Len})
				ordered = ordered && i == 0 && !edit
			}
		}
		if captured || !routed {
			break
		}
	}
	if !ordered {
		hops = slices.DeleteFunc(hops, NextHop.Withdrawn)
		slices.SortStableFunc(hops, func(a, b NextHop) int { return cmp.Compare(a.Cost, b.Cost) })
	}
	return hops
}

// exactEntry is the FIB entry of exactly a prefix. It is for the control plane.
func (r *RIB) exactEntry(prefix *ndn.HashedName, withEdits bool) []NextHop {
	matches := r.prefixes.AppendMatches(new(lookup.Reader), nil, prefix)
	if len(matches) == 0 || matches[0].Len != prefix.Len() {
		return nil
	}
	return r.entry(nil, matches, withEdits)
}

// HasFIBEntry reports whether exactly this prefix has next hops.
func (r *RIB) HasFIBEntry(prefix *ndn.HashedName) bool { return len(r.exactEntry(prefix, true)) > 0 }

// RoutedHops returns the next hops that exactly this prefix would have with no route of OriginFIB.
func (r *RIB) RoutedHops(prefix *ndn.HashedName) []NextHop { return r.exactEntry(prefix, false) }

func hasFace(hops []NextHop, face uint32) bool {
	for i := range hops {
		if hops[i].Face == face {
			return true
		}
	}
	return false
}
