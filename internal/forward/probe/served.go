package probe

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// servedPrefixes is the routes that applications here have registered most recently, oldest first.
// When a name has no route, one of them may be the prefix that was meant.
type servedPrefixes []*table.Registration

const (
	maxServed     = 128
	maxServedName = 200 // bytes
	maxSuggested  = 3
	maxCompared   = 6 // components
)

// RouteChanged implements plane.RouteObserver.
func (r *Responder) RouteChanged(c plane.Exclusive, route *table.Registration, present bool) {
	if control.Origin(route.Origin) != control.OriginApp || len(route.Prefix) > maxServedName ||
		route.Prefix.IsLocalhost() || route.Prefix.IsLocalhop() {
		return
	}
	r.served = slices.DeleteFunc(r.served, func(kept *table.Registration) bool {
		return kept.Face == route.Face && kept.Prefix.Equal(route.Prefix)
	})
	if f := c.Face(route.Face); present && f != nil && f.Local {
		r.served = append(r.served[max(len(r.served)+1-maxServed, 0):], route)
	}
}

// describe names the served prefixes that most resemble a name. A remote asker is told only of those that do resemble it.
func (served servedPrefixes) describe(name ndn.Name, local bool) string {
	type candidate struct {
		prefix ndn.Name
		score  int
	}
	var candidates []candidate
	wanted, others := firstComponents(name), false
	for _, route := range served {
		score := resemblance(wanted, firstComponents(route.Prefix))
		switch {
		case name.HasPrefix(route.Prefix):
		case score > 0 || local:
			candidates = append(candidates, candidate{route.Prefix, score})
		default:
			others = true
		}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Or(b.score-a.score, a.prefix.Compare(b.prefix)) })
	candidates = slices.CompactFunc(candidates, func(a, b candidate) bool { return a.prefix.Equal(b.prefix) })
	var uris []string
	for _, c := range candidates[:min(len(candidates), maxSuggested)] {
		uris = append(uris, c.prefix.String())
	}
	switch {
	case len(uris) > 0:
		return "its applications serve other prefixes: " + strings.Join(uris, ", ")
	case others:
		return "its applications serve other prefixes; 'fwd route list' there shows them"
	}
	return ""
}

func firstComponents(name ndn.Name) (values [][]byte) {
	for component := range name.Prefix(min(name.Len(), maxCompared)).Components() {
		values = append(values, component.Value)
	}
	return values
}

// resemblance counts the components that two names share, and those in one place that differ by a slip.
func resemblance(a, b [][]byte) (score int) {
	for i, component := range b {
		if slices.ContainsFunc(a, func(other []byte) bool { return bytes.Equal(component, other) }) {
			score += 2
		} else if i < len(a) && isSlip(a[i], component) {
			score++
		}
	}
	return score
}

// isSlip reports whether two words differ only in case, or in a run of at most two letters.
func isSlip(a, b []byte) bool {
	shorter, longer := min(len(a), len(b)), max(len(a), len(b))
	same := 0
	for same < shorter && a[same] == b[same] {
		same++
	}
	for back := 1; same < shorter && a[len(a)-back] == b[len(b)-back]; back++ {
		same++
	}
	return bytes.EqualFold(a, b) || same >= 2 && longer-same <= 2
}
