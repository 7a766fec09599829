package forwardbench

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/sockpath"
	"ndnfwd/internal/lab/launch"
)

func newNamespaces() *syscall.SysProcAttr {
	attributes := &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET | unix.CLONE_NEWNS}
	if os.Geteuid() != 0 {
		attributes.Cloneflags |= unix.CLONE_NEWUSER
		attributes.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return attributes
}

func isolationError(err error) error {
	return fmt.Errorf("cannot set up a private network and /run (%w); run as root with CAP_SYS_ADMIN, or allow user namespaces", err)
}

// furnishNamespaces gives new namespaces a loopback interface and an empty /run,
// so that a forwarder's default port and socket meet no running daemon's.
func furnishNamespaces() error {
	loopback, err := netlink.LinkByName("lo")
	if err != nil {
		return err
	}
	if loopback.Attrs().RawFlags&unix.IFF_UP != 0 {
		return errors.New("this network is already in use")
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return err
	}
	if err := unix.Mount("tmpfs", "/run", "tmpfs", 0, "mode=755"); err != nil {
		return err
	}
	return errors.Join(os.Mkdir(filepath.Dir(sockpath.Default), 0o755), netlink.LinkSetUp(loopback))
}

// twoProcessors picks the first two processors that this process may use.
func twoProcessors() (first, second int, err error) {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return 0, 0, err
	}
	if allowed.Count() < 2 {
		return 0, 0, errors.New("this needs two processors, one for the forwarder and one for the load, and may use only one")
	}
	var found []int
	for cpu := 0; len(found) < 2; cpu++ {
		if allowed.IsSet(cpu) {
			found = append(found, cpu)
		}
	}
	return found[0], found[1], nil
}

// startOn starts a command on one processor. The child inherits it from this
// thread, and so sees only that one when it decides how many threads to run.
func startOn(cpu int, cmd *exec.Cmd) (*launch.Process, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before, only unix.CPUSet
	only.Set(cpu)
	if err := unix.SchedGetaffinity(0, &before); err != nil {
		return nil, err
	}
	if err := unix.SchedSetaffinity(0, &only); err != nil {
		return nil, err
	}
	process, err := launch.Start(cmd)
	return process, errors.Join(err, unix.SchedSetaffinity(0, &before))
}
