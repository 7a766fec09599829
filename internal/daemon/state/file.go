// Package state keeps the faces, routes and strategy choices that managers made
// by hand in a folder, and makes them again after a restart.
package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/google/renameio/v2"

	"ndnfwd/internal/base/textfile"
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
	Made     bool               `json:"made,omitzero"`   // by a manager, and not by the configuration
	Remake   bool               `json:"remake,omitzero"` // a configured route made it, and its routes outlast that one
	Settings control.Parameters `json:"settings,omitzero"`
	Routes   []savedRoute       `json:"routes,omitzero"`
	Imported importRef          `json:"imported,omitzero"`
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
const (
	register      = "rib/register"
	unregister    = "rib/unregister" // only of a route that may be an imported one
	addNextHop    = "fib/add-nexthop"
	removeNextHop = "fib/remove-nexthop"
)

func (r savedRoute) isMalformed() bool {
	return r.Name == nil || !slices.Contains([]string{register, unregister, addNextHop, removeNextHop}, r.Command)
}

func (r savedRoute) isEdit() bool { return r.Command == addNextHop || r.Command == removeNextHop }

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
		if !strings.Contains(f.Remote, "://") || slices.ContainsFunc(f.Routes, savedRoute.isMalformed) ||
			f.Imported.File != "" && !isImportsName(f.Imported.File) {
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
	content, err := io.ReadAll(io.LimitReader(textfile.Decode(file), maxFileSize+1)) // an editor may have saved it
	if err != nil {
		return document{}, err
	}
	if len(content) > maxFileSize {
		return document{}, damage{fmt.Errorf("it may have at most %d MiB", maxFileSize>>20)}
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
