package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/config"
)

// account is a user and a group.
type account struct{ uid, gid int }

func currentAccount() account { return account{os.Geteuid(), os.Getegid()} }

// configuredAccount returns whom the daemon is to run as.
func configuredAccount(cfg *config.Config) (account, error) {
	uid, gid := strconv.Itoa(os.Geteuid()), strconv.Itoa(os.Getegid())
	if cfg.User != "" {
		userID, groupID, found := lookupUser(cfg.User)
		if !found {
			return account{}, cfg.Source.Errorf("user", "there is no user %q; create it with useradd", cfg.User)
		}
		if userID != uid {
			uid, gid = userID, groupID
		}
	}
	if cfg.Group != "" {
		groupID, found := lookupGroup(cfg.Group)
		if !found {
			return account{}, cfg.Source.Errorf("group", "there is no group %q; create it with groupadd", cfg.Group)
		}
		gid = groupID
	}
	userID, errUser := strconv.Atoi(uid)
	groupID, errGroup := strconv.Atoi(gid)
	return account{userID, groupID}, cmp.Or(errUser, errGroup)
}

// become changes every thread's user and group for good. With keepRaw it keeps
// CAP_NET_RAW, to open the interfaces that appear later; it keeps no other capability.
func (a account) become(keepRaw bool) error {
	header, held := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	if err := unix.Capget(&header, &held[0]); err != nil {
		return err
	}
	var kept uint32
	if keepRaw {
		kept = held[0].Permitted & (1 << unix.CAP_NET_RAW)
	}
	changesUser := a.uid != os.Geteuid()
	if changesUser && kept != 0 {
		if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_PRCTL, unix.PR_SET_KEEPCAPS, 1, 0); errno != 0 {
			return fmt.Errorf("keeping CAP_NET_RAW, which a build with cgo cannot: %w", errno)
		}
	}
	if err := syscall.Setgroups([]int{a.gid}); err != nil {
		return err
	}
	if err := syscall.Setresgid(a.gid, a.gid, a.gid); err != nil || !changesUser {
		return err
	}
	if err := syscall.Setresuid(a.uid, a.uid, a.uid); err != nil || kept == 0 {
		return err
	}
	held = [2]unix.CapUserData{{Effective: kept, Permitted: kept}}
	// Package unix sets only the calling thread's capabilities, hence unsafe.
	_, _, errno := syscall.AllThreadsSyscall(unix.SYS_CAPSET, uintptr(unsafe.Pointer(&header)), uintptr(unsafe.Pointer(&held[0])), 0)
	if errno != 0 {
		return errno
	}
	return nil
}

// makeFolder makes a folder that belongs to the account. One that exists stays as it is.
func (a account) makeFolder(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); errors.Is(err, os.ErrExist) {
		return nil
	}
	return os.Lchown(path, a.uid, a.gid)
}

// dropPrivileges first makes the state's folder, which the new user may have no right to make.
func (d *Daemon) dropPrivileges() error {
	wanted, err := configuredAccount(d.config)
	if err != nil || wanted == currentAccount() {
		return err
	}
	if d.config.StateDir != "" {
		err = wanted.makeFolder(filepath.Clean(d.config.StateDir))
	}
	if err == nil {
		err = wanted.become(d.config.Faces.Ethernet.Enabled)
	}
	if errors.Is(err, os.ErrPermission) {
		err = fmt.Errorf("%w; start it as root, or as that user and group", err)
	}
	if err != nil {
		return d.config.Source.Errorf("user", "the daemon cannot become user %d and group %d: %w", wanted.uid, wanted.gid, err)
	}
	return nil
}
