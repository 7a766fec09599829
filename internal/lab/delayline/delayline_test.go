package delayline

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"slices"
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

// startLine returns the two ends of a link's direction.
func startLine(t *testing.T, properties topology.Properties) (in, out *os.File) {
	control, theirs := pair(t)
	in, from := pair(t)
	out, to := pair(t)
	replies, replyWriter := io.Pipe()
	ended := make(chan error)
	go func() { ended <- Run(theirs, replyWriter) }()
	t.Cleanup(func() {
		control.Close()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	if err := json.NewEncoder(control).Encode(Setting{From: from, To: to, Properties: properties}); err != nil || !bufio.NewScanner(replies).Scan() {
		t.Fatal("the setting was not taken: ", err)
	}
	return in, out
}

func TestJitterReordersFrames(t *testing.T) {
	const count = 50
	in, out := startLine(t, topology.Properties{Delay: 100 * time.Millisecond, Jitter: 100 * time.Millisecond})
	for i := range byte(count) {
		if _, err := in.Write([]byte{i}); err != nil {
			t.Fatal(err)
		}
	}
	order := make([]byte, count)
	if _, err := io.ReadFull(out, order); err != nil || slices.IsSorted(order) {
		t.Errorf("the frames came as %v (%v)", order, err)
	}
}

func TestFramesComeInOrderAndNeverEarly(t *testing.T) {
	// 1,000 bytes take 10 ms.
	in, out := startLine(t, topology.Properties{Delay: 30 * time.Millisecond, Bandwidth: 0.8})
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
}
