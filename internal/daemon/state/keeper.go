package state

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/plane"
)

// Keeper keeps one daemon's state. The control plane only notes changes; Run,
// on a goroutine of its own, applies them to the ledger and writes that.
type Keeper struct {
	ctx    context.Context // ends when the daemon stops
	dir    *os.File        // locked
	log    *zap.Logger
	loaded document
	ledger *ledger
	wake   chan struct{}

	// The rest belongs to the control plane.
	server     *mgmt.Server
	factory    mgmt.FaceFactory
	configured map[string]string   // strategies, by canonical prefix
	neighbors  []*face.Face        // of the configuration
	known      map[face.ID]faceRef // the open faces that may be in the ledger
	awaited    map[faceRef]savedFace
	changes    []func(*ledger)
	waiting    []func(plane.Exclusive, error) // managers, until the changes are on disk
	failing    bool
	partial    bool // some saved imports are not in the RIB, so a new copy of that would lose them
	stepSize   int  // of restoring routes
}

const (
	maxWaiting = 4096
	retrySave  = 5 * time.Second
)

// Open takes a folder for this daemon alone, and reads what it holds. A file that is damaged is set aside.
func Open(ctx context.Context, path string, log *zap.Logger) (_ *Keeper, err error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	k := &Keeper{ctx: ctx, log: log, wake: make(chan struct{}, 1), known: map[face.ID]faceRef{}, awaited: map[faceRef]savedFace{}}
	k.dir, err = os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := k.read(); err != nil {
		k.dir.Close()
		return nil, err
	}
	return k, nil
}

func (k *Keeper) path(name string) string { return filepath.Join(k.dir.Name(), name) }

func (k *Keeper) read() error {
	err := syscall.Flock(int(k.dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return fmt.Errorf("another daemon keeps its state in %s; give each a folder of its own", k.dir.Name())
	}
	removeLeftovers(k.path(fileName))
	k.loaded, err = load(k.path(fileName))
	if err := k.forgive(fileName, err); err != nil {
		return err
	}
	k.ledger = newLedger(k.loaded)
	// A folder that may not be written is a mistake. A full disk is not: what it holds must come back.
	if err := k.save(); errors.Is(err, os.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return err
	}
	return nil
}

// forgive sets a file aside if the error is that it is damaged, and returns any other.
func (k *Keeper) forgive(name string, err error) error {
	if _, damaged := errors.AsType[damage](err); !damaged {
		return err
	}
	aside, errRename := setAside(k.path(name))
	if errRename == nil {
		k.log.Error("the saved state is damaged or of another version, so it is set aside and the daemon starts without it",
			zap.String("file", k.path(name)), zap.String("kept_as", aside), zap.Error(err))
	}
	return errRename
}

func (k *Keeper) save() error {
	if !k.ledger.changed {
		return nil
	}
	err := replace(k.path(fileName), k.ledger.write)
	k.ledger.changed = err != nil
	return err
}

// note queues a change of the ledger.
func (k *Keeper) note(change func(*ledger)) {
	k.changes = append(k.changes, change)
	k.wakeUp()
}

func (k *Keeper) wakeUp() {
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

// whenSaved calls done once the changes so far are on disk, so that a kill loses nothing that a manager was told is done.
func (k *Keeper) whenSaved(c plane.Exclusive, done func(plane.Exclusive, error)) {
	if len(k.waiting) == maxWaiting {
		done(c, errors.New("the disk does not keep up"))
		return
	}
	k.waiting = append(k.waiting, done)
	k.wakeUp()
}

// Run saves the changes as they come, many at once if they come fast, until the context ends.
func (k *Keeper) Run(run func(plane.Task)) {
	defer k.dir.Close()
	for k.ctx.Err() == nil {
		var retry <-chan time.Time
		if err := k.Flush(run); err != nil {
			retry = time.After(retrySave)
		}
		select {
		case <-k.wake:
		case <-retry:
		case <-k.ctx.Done():
		}
	}
	_ = k.Flush(run) // it logs its failure
}

// Flush saves the changes so far, and loads the imported routes of the faces that have come back.
func (k *Keeper) Flush(run func(plane.Task)) error {
	var changes []func(*ledger)
	var open []faceRef
	var waiting []func(plane.Exclusive, error)
	run(func(plane.Exclusive) {
		changes, waiting = k.changes, k.waiting
		k.changes, k.waiting = nil, nil
		open = slices.Collect(maps.Values(k.known))
	})
	for _, change := range changes {
		change(k.ledger)
	}
	k.restoreImports(run)
	var err error
	if k.ledger.importsChanged {
		err = k.saveImports(open, run)
		k.ledger.importsChanged = err != nil
	}
	run(k.markRemakes)
	if errSave := k.save(); errSave != nil {
		err = errSave
	} else {
		k.removeUnusedImports()
	}
	run(func(c plane.Exclusive) {
		if err != nil && !k.failing {
			k.log.Error("the state cannot be saved; trying again until it can", zap.Error(err))
		}
		k.failing = err != nil
		plane.ForEach(c, waiting, perStep, func(c plane.Exclusive, done func(plane.Exclusive, error)) { done(c, err) }, nil)
	})
	return err
}

// Report implements plane.Reporter.
func (k *Keeper) Report(_ plane.Exclusive, r *plane.Report) {
	failing := 0.0
	if k.failing {
		failing = 1
	}
	r.Add("state_save_failing", "Whether the last attempt to write state_dir failed.", failing)
	r.Add("state_faces_awaited", "Saved faces that could not be made again yet.", float64(len(k.awaited)))
}
