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
}

// NextHops returns where a name may go, cheapest first and each face once. The
// result is valid until the reader's next use.
//
// As in NFD, these are the routes of the longest matching prefix, and then the
// ChildInherit routes of shorter ones, up to the first prefix that captures.
// The nearest prefix decides a face's cost.
func (r *RIB) NextHops(reader *FIBReader, name *ndn.HashedName) []NextHop {
	reader.matches = r.prefixes.AppendMatches(&reader.Reader, reader.matches[:0], name)
	hops, own := reader.hops[:0], 0
	for _, match := range reader.matches {
		captured, inherits := false, own > 0
		for list := match.Value; list != 0; {
			node := r.lists.nodes.at(list)
			list = node.next
			if r.closing.has(node.Face) {
				continue
			}
			captured = captured || node.Flags&Capture != 0
			inherits = inherits || node.Origin != OriginFIB
			if (own == 0 || node.Flags&ChildInherit != 0) && !hasFace(hops, node.Face) {
				hops = append(hops, NextHop{node.Route, match.Len})
			}
		}
		if own == 0 {
			own = len(hops)
		}
		if captured || own > 0 && !inherits {
			break
		}
	}
	if len(hops) > own {
		slices.SortStableFunc(hops, func(a, b NextHop) int { return cmp.Compare(a.Cost, b.Cost) })
	}
	reader.hops = hops
	return hops
}

func hasFace(hops []NextHop, face uint32) bool {
	for i := range hops {
		if hops[i].Face == face {
			return true
		}
	}
	return false
}
