// Package sockpath says where a daemon and its clients meet when neither is told.
package sockpath

import (
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// Default is where NFD's applications look for a forwarder.
const Default = "/run/nfd/nfd.sock"

// User is where a daemon listens if its user may not create Default.
func User() string {
	if dir := os.Getenv("XDG_RUNTIME_DIR"); ownedByUser(dir) {
		return filepath.Join(dir, "fwd.sock")
	}
	return filepath.Join(os.TempDir(), "fwd-"+strconv.Itoa(os.Geteuid())+".sock")
}

// Find returns Default, unless that is missing and this user has a daemon at User.
func Find() string {
	if _, err := os.Stat(Default); err != nil && ownedByUser(User()) {
		return User()
	}
	return Default
}

func ownedByUser(path string) bool {
	var info syscall.Stat_t
	return syscall.Lstat(path, &info) == nil && int(info.Uid) == os.Geteuid()
}
