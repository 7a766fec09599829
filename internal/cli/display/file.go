package display

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// WriteWhole replaces a file only once write has succeeded. Devices and pipes are written in place.
func WriteWhole(path string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	partial, flags, mode := fmt.Sprintf("%s/.fwd-%08x.part", filepath.Dir(path), rand.Uint32()), os.O_CREATE|os.O_EXCL, os.FileMode(0o666)
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		mode = info.Mode().Perm()
	} else if err == nil {
		partial, flags = path, 0
	}
	file, err := os.OpenFile(partial, os.O_WRONLY|flags, mode)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	if err = cmp.Or(write(file), file.Close()); partial == path {
		return err
	}
	defer os.Remove(partial)
	if err != nil {
		return err
	}
	return os.Rename(partial, path)
}
