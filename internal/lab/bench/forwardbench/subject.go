package forwardbench

import (
	"errors"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/sockpath"
	"ndnfwd/internal/lab/launch"
)

// checkListener refuses to measure a wrapper in place of the forwarder that it started.
func checkListener(pid int) error {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if err := unix.Connect(fd, &unix.SockaddrUnix{Name: sockpath.Default}); err != nil {
		return err
	}
	listener, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err == nil && int(listener.Pid) != pid {
		return errors.New("the command runs the forwarder as another process; name the forwarder itself, or start it with exec")
	}
	return err
}

// killGroup ends a subject and whatever it started.
func killGroup(subject *launch.Process) {
	_ = unix.Kill(-subject.Cmd.Process.Pid, unix.SIGKILL)
	subject.Kill()
}
