// Package state keeps the faces, routes and strategy choices that managers made
// by hand in a folder, and makes them again after a restart.
package state

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/google/renameio/v2"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

const (
	fileName    = "state.json"
	version     = 1
	maxFileSize = 256 << 20
)

// document is the file.
type document struct {
	Version    int             `json:"version"`
	Faces      []savedFace     `json:"faces"`
	Strategies []savedStrategy `json:"strategies"`
}

// faceRef names a face in a way that outlasts its ID.
type faceRef struct {
	Remote    string `json:"remote"`
	Interface string `json:"interface,omitzero"` // if the face is tied to one
}

// savedFace is a face that a manager made or changed, or gave a route.
type savedFace struct {
	faceRef
	Made     bool               `json:"made,omitzero"` // by a manager, and not by the configuration
	Settings control.Parameters `json:"settings,omitzero"`
	Routes   []savedRoute       `json:"routes,omitzero"`
}

// savedRoute is the command that made a route or edited the FIB, without its face.
type savedRoute struct {
	Command string `json:"command"`
	control.Parameters
	Until time.Time `json:"until,omitzero"`
}

// savedStrategy is a choice, or with no Strategy the removal of one.
type savedStrategy struct {
	Prefix   ndn.Name `json:"prefix"`
	Strategy ndn.Name `json:"strategy,omitzero"`
	// Configured is what the configuration said of the prefix then. Once it says something else, that counts.
	Configured string `json:"configured,omitzero"`
}

// The commands that are kept as routes.
const register, addNextHop, removeNextHop = "rib/register", "fib/add-nexthop", "fib/remove-nexthop"

func parse(content []byte) (doc document, err error) {
	var head struct{ Version int }
	if err := json.Unmarshal(content, &head); err != nil {
		return doc, err
	}
	if head.Version != version {
		return doc, fmt.Errorf("its version is %d, and this program reads version %d", head.Version, version)
	}
	if err := json.Unmarshal(content, &doc); err != nil {
		return doc, err
	}
	for _, f := range doc.Faces {
		if !strings.Contains(f.Remote, "://") || slices.ContainsFunc(f.Routes, func(r savedRoute) bool {
			return r.Name == nil || r.Command != register && r.Command != addNextHop && r.Command != removeNextHop
		}) {
			return doc, fmt.Errorf("the entry of the face %q is incomplete", f.Remote)
		}
	}
	if slices.ContainsFunc(doc.Strategies, func(s savedStrategy) bool { return s.Prefix == nil }) {
		return doc, errors.New("a strategy choice has no prefix")
	}
	return doc, nil
}

// damage is why a file that could be read cannot be used.
type damage struct{ error }

func load(path string) (document, error) {
	file, err := os.Open(path)
	if errors.Is(err, os.ErrNotExist) {
		return document{}, nil
	} else if err != nil {
		return document{}, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileSize))
	if err != nil {
		return document{}, err
	}
	doc, err := parse(content)
	if err != nil {
		return document{}, damage{err}
	}
	return doc, nil
}

// setAside renames a file so that it replaces none that was set aside before.
func setAside(path string) (string, error) {
	aside := path + ".damaged"
	for i := 2; ; i++ {
		if _, err := os.Lstat(aside); err != nil {
			return aside, os.Rename(path, aside)
		}
		aside = fmt.Sprint(path, ".damaged-", i)
	}
}

// replace writes a file whole or not at all, and returns once a power cut would not undo it.
func replace(path string, write func(io.Writer) error) error {
	dir := filepath.Dir(path)
	file, err := renameio.NewPendingFile(path, renameio.WithTempDir(dir), renameio.WithPermissions(0o600))
	if err != nil {
		return err
	}
	defer func() { _ = file.Cleanup() }()
	if err := write(file); err != nil {
		return err
	}
	if err := file.CloseAtomicallyReplace(); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}

// removeLeftovers removes what a killed daemon had begun to write in place of a file.
func removeLeftovers(path string) {
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, entry := range entries {
		if suffix, found := strings.CutPrefix(entry.Name(), "."+filepath.Base(path)); found && strings.Trim(suffix, "0123456789") == "" {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}

// ledger is the document in a form that is quick to change. Only the saving goroutine touches it.
type ledger struct {
	faces      map[faceRef]*faceEntry
	strategies map[string]savedStrategy
	changed    bool
}

type faceEntry struct {
	made     bool
	settings control.Parameters
	routes   map[routeKey]savedRoute
}

type routeKey struct {
	prefix string
	origin uint16
}

func newLedger(doc document) *ledger {
	l := &ledger{faces: map[faceRef]*faceEntry{}, strategies: map[string]savedStrategy{}, changed: true}
	for _, f := range doc.Faces {
		entry := l.face(f.faceRef)
		entry.made, entry.settings = f.Made, f.Settings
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
		if entry.made || len(routes) > 0 || hasSettings(entry.settings) {
			doc.Faces = append(doc.Faces, savedFace{ref, entry.made, entry.settings, routes})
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
