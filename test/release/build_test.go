package release

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"ndnfwd/test/rig"
)

// releasedCommit is format version 1.
const releasedCommit = "66c54d2"

// version is a source tree and the program built from it.
type version struct{ name, root, program string }

var buildReleased = sync.OnceValues(func() (version, error) {
	root := filepath.Join(rig.Root(), "bin", "test", "_released-"+releasedCommit)
	v := version{"released", root, filepath.Join(root, "fwd")}
	if _, err := os.Stat(v.program); err == nil {
		return v, nil
	}
	const script = `set -e; mkdir -p "$2"; git archive -o "$2/source.tar" "$1"; cd "$2"; tar xf source.tar
		CGO_ENABLED=0 go build -buildvcs=false -o fwd ./cmd/fwd`
	cmd := exec.Command("sh", "-c", script, "sh", releasedCommit, root)
	cmd.Dir = rig.Root()
	if output, err := cmd.CombinedOutput(); err != nil {
		return v, fmt.Errorf("%w\n%s", err, output)
	}
	return v, nil
})

func versions(t *testing.T) (released, current version) {
	t.Helper()
	if exec.Command("git", "cat-file", "-e", releasedCommit+"^{commit}").Run() != nil {
		rig.Unavailable(t, "this test needs commit %s; use a clone with its whole history", releasedCommit)
	}
	released, err := buildReleased()
	if err != nil {
		t.Fatal(err)
	}
	return released, version{"current", rig.Root(), rig.Binary(t)}
}

// run runs one of the version's commands in a folder.
func (v version) run(t *testing.T, dir string, args ...string) string {
	t.Helper()
	cmd := exec.Command(v.program, args...)
	cmd.Dir = dir
	return rig.Run(t, cmd)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
