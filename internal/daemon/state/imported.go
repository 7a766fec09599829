package state

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.uber.org/zap"

	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// Imported routes may be millions, so the ledger does not hold them. After an import
// they are copied from the RIB into one new file, which counts once state.json names it.
// It is gzip, for the checksum, of records: a size as an unsigned varint, then a
// batch of package routefile. A route's face is a number that state.json explains.

const (
	importsPrefix = "imported-"
	maxRecord     = 4 << 20
	routesPerStep = 256
)

// importRef says which routes of which file are a face's.
type importRef struct {
	File   string `json:"file"`
	Number uint64 `json:"number"`
}

// saveImports copies the imported routes, in place of what the open faces had. A face that is still awaited keeps its older file.
func (k *Keeper) saveImports(open []faceRef, run func(plane.Task)) error {
	file, err := os.CreateTemp(k.dir.Name(), importsPrefix)
	if err != nil {
		return err
	}
	defer file.Close()
	buffered := bufio.NewWriterSize(file, 1<<16)
	out, _ := gzip.NewWriterLevel(buffered, gzip.BestSpeed) // the level is valid
	numbered := map[face.ID]faceRef{}
	var cursor lookup.Cursor
	var batch []byte
	for done := false; !done && err == nil; {
		batch = batch[:0]
		run(func(c plane.Exclusive) {
			done = c.RIB().Walk(&cursor, routesPerStep, func(prefix ndn.Name, routes []table.Route) {
				for _, route := range routes {
					if route.Flags&table.Imported != 0 && k.number(c, numbered, route.Face) {
						batch = routefile.AppendToBatch(batch, prefix, uint64(route.Face), route.Cost)
					}
				}
			})
		})
		_, err = out.Write(append(binary.AppendUvarint(nil, uint64(len(batch))), batch...))
	}
	if err := errors.Join(err, out.Close(), buffered.Flush(), file.Sync()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	for _, ref := range open {
		entry := k.ledger.face(ref)
		entry.imported = importRef{}
		maps.DeleteFunc(entry.routes, func(_ routeKey, route savedRoute) bool { return route.Command == unregister })
	}
	for id, ref := range numbered {
		k.ledger.face(ref).imported = importRef{filepath.Base(file.Name()), uint64(id)}
	}
	k.ledger.changed = true
	return nil
}

// number notes a face that has imported routes, and reports whether they are to be kept.
func (k *Keeper) number(c plane.Exclusive, numbered map[face.ID]faceRef, id face.ID) bool {
	if _, seen := numbered[id]; seen {
		return true
	}
	f := c.Face(id)
	if !k.lasts(f) {
		return false
	}
	numbered[id] = k.know(f)
	return true
}

// removeUnusedImports removes the files that state.json no longer names.
func (k *Keeper) removeUnusedImports() {
	used := map[string]bool{}
	for _, entry := range k.ledger.faces {
		used[entry.imported.File] = true
	}
	entries, _ := os.ReadDir(k.dir.Name())
	for _, entry := range entries {
		if name := entry.Name(); isImportsName(name) && !used[name] {
			_ = os.Remove(k.path(name)) // the next save tries again
		}
	}
}

func isImportsName(name string) bool {
	number, found := strings.CutPrefix(name, importsPrefix)
	return found && strings.Trim(number, "0123456789") == ""
}

// readImports calls visit with each batch of a file.
func readImports(file io.Reader, visit func(batch []byte) error) error {
	unpacked, err := gzip.NewReader(file)
	if err != nil {
		return err
	}
	in := bufio.NewReader(unpacked)
	var batch []byte
	for {
		size, err := binary.ReadUvarint(in)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil || size > maxRecord {
			return cmp.Or(err, fmt.Errorf("a record is larger than %d MiB", maxRecord>>20))
		}
		batch = slices.Grow(batch[:0], int(size))[:size]
		if _, err := io.ReadFull(in, batch); err != nil {
			return err
		}
		if err := visit(batch); err != nil {
			return err
		}
	}
}

// adoptedFace is a face that has come back, and whose imported routes have not yet.
type adoptedFace struct {
	id    face.ID
	entry *faceEntry
}

// restoreImports loads the routes of the faces that have come back since the last call.
func (k *Keeper) restoreImports(run func(plane.Task)) {
	byFile := map[string]map[uint64]adoptedFace{}
	for _, adopted := range k.ledger.adopted {
		if imported := adopted.entry.imported; imported.File != "" {
			if byFile[imported.File] == nil {
				byFile[imported.File] = map[uint64]adoptedFace{}
			}
			byFile[imported.File][imported.Number] = adopted
		}
	}
	k.ledger.adopted = nil
	for name, faces := range byFile {
		if err := k.forgive(name, k.loadImports(name, faces, run)); err != nil {
			k.log.Error("not all imported routes could be restored", zap.String("file", k.path(name)), zap.Error(err))
			run(func(plane.Exclusive) { k.partial = true })
		}
	}
}

// loadImports checks a whole file before it loads any of it.
func (k *Keeper) loadImports(name string, faces map[uint64]adoptedFace, run func(plane.Task)) error {
	file, err := os.Open(k.path(name))
	if err != nil {
		return err
	}
	defer file.Close()
	if err := readImports(file, func([]byte) error { return nil }); err != nil {
		return damage{err}
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	return readImports(file, func(batch []byte) (err error) {
		run(func(c plane.Exclusive) { err = loadBatch(c, batch, faces) })
		return cmp.Or(err, k.ctx.Err())
	})
}

func loadBatch(c plane.Exclusive, batch []byte, faces map[uint64]adoptedFace) error {
	name := c.HashKey().Hashed(nil)
	return routefile.EachInBatch(batch, func(prefix ndn.Name, number, cost uint64) error {
		to, wanted := faces[number]
		if !wanted || c.Face(to.id) == nil || !name.Set(prefix) {
			return nil
		}
		if _, overruled := to.entry.routes[routeKey{string(prefix), uint16(control.OriginStatic)}]; overruled {
			return nil // a manager has changed or removed it since
		}
		route := mgmt.StaticRoute(to.id, cost)
		route.Flags |= table.Imported
		return c.RIB().Load(name, route)
	})
}
