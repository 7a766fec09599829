package delayline

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/lab/topology"
)

// pair returns the test's end and the line's.
func pair(t *testing.T) (*os.File, int) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	ours := os.NewFile(uintptr(fds[0]), "test")
	t.Cleanup(func() {
		ours.Close()
		unix.Close(fds[1])
	})
	return ours, fds[1]
}

func TestFramesComeInOrderAndNeverEarly(t *testing.T) {
	control, theirs := pair(t)
	in, from := pair(t)
	out, to := pair(t)
	replies, replyWriter := io.Pipe()
	ended := make(chan error)
	go func() { ended <- Run(theirs, replyWriter) }()
	// 1,000 bytes take 10 ms.
	setting := Setting{From: from, To: to, Properties: topology.Properties{Delay: 30 * time.Millisecond, Bandwidth: 0.8}}
	if err := json.NewEncoder(control).Encode(setting); err != nil || !bufio.NewScanner(replies).Scan() {
		t.Fatal("the setting was not taken: ", err)
	}

	began, frame := time.Now(), make([]byte, 1000)
	for frame[0] = 1; frame[0] <= 5; frame[0]++ {
		if _, err := in.Write(frame); err != nil {
			t.Fatal(err)
		}
	}
	for want := 1; want <= 5; want++ {
		size, err := out.Read(frame)
		took, least := time.Since(began), time.Duration(30+10*want)*time.Millisecond
		if err != nil || size != len(frame) || int(frame[0]) != want || took < least {
			t.Fatalf("frame %d of %d bytes came after %v (%v), want frame %d after %v", frame[0], size, took, err, want, least)
		}
	}
	control.Close()
	if err := <-ended; err != nil {
		t.Error(err)
	}
}
