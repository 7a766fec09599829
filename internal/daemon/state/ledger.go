package state

import (
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"slices"

	"ndnfwd/internal/ndn/control"
)

// ledger is the document in a form that is quick to change. Only the saving goroutine touches it.
type ledger struct {
	faces          map[faceRef]*faceEntry
	strategies     map[string]savedStrategy
	adopted        []adoptedFace
	changed        bool
	importsChanged bool
}

type faceEntry struct {
	made     bool
	remake   bool
	settings control.Parameters
	routes   map[routeKey]savedRoute
	imported importRef
}

type routeKey struct {
	prefix string
	origin uint16
}

func newLedger(doc document) *ledger {
	l := &ledger{faces: map[faceRef]*faceEntry{}, strategies: map[string]savedStrategy{}, changed: true}
	for _, f := range doc.Faces {
		entry := l.face(f.faceRef)
		entry.made, entry.remake, entry.settings, entry.imported = f.Made, f.Remake, f.Settings, f.Imported
		for _, route := range f.Routes {
			entry.routes[route.key()] = route
		}
	}
	for _, choice := range doc.Strategies {
		l.strategies[string(choice.Prefix)] = choice
	}
	return l
}

func (l *ledger) face(ref faceRef) *faceEntry {
	if l.faces[ref] == nil {
		l.faces[ref] = &faceEntry{routes: map[routeKey]savedRoute{}}
	}
	return l.faces[ref]
}

// write writes the document in a fixed order.
func (l *ledger) write(w io.Writer) error {
	doc := document{Version: version, Faces: []savedFace{}, Strategies: []savedStrategy{}}
	for ref, entry := range l.faces {
		routes := slices.SortedFunc(maps.Values(entry.routes), func(a, b savedRoute) int {
			return cmp.Or(a.Name.Compare(b.Name), cmp.Compare(a.key().origin, b.key().origin))
		})
		routed := len(routes) > 0 || entry.imported.File != ""
		if entry.made || routed || hasSettings(entry.settings) {
			doc.Faces = append(doc.Faces, savedFace{ref, entry.made, entry.remake && routed, entry.settings, routes, entry.imported})
		}
	}
	slices.SortFunc(doc.Faces, func(a, b savedFace) int {
		return cmp.Or(cmp.Compare(a.Remote, b.Remote), cmp.Compare(a.Interface, b.Interface))
	})
	for _, prefix := range slices.Sorted(maps.Keys(l.strategies)) {
		doc.Strategies = append(doc.Strategies, l.strategies[prefix])
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(doc)
}
