package stream

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/ndn"
)

func TestTheQueueDeliversEveryByteThroughASlowSocket(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = unix.Close(pair[0]), unix.Close(pair[1]) })
	source := rand.NewChaCha8([32]byte{})
	random, q := rand.New(source), sendQueue{pool: new(chunkPool)}
	var sent, received []byte
	buffer := make([]byte, 40_000)
	for round := 0; round < 2000 || len(received) < len(sent); round++ {
		for range random.IntN(4) {
			frame := make([]byte, []int{1 + random.IntN(ndn.MaxFrameSize), chunkSize, chunkSize / 2}[random.IntN(3)])
			_, _ = source.Read(frame)
			if split := random.IntN(len(frame)); round < 2000 && q.push(frame[:split], frame[split:]) {
				sent = append(sent, frame...)
			}
		}
		if err := q.writeTo(pair[0]); err != nil && !errors.Is(err, unix.EAGAIN) {
			t.Fatal(err)
		}
		n, _ := unix.Read(pair[1], buffer[:1+random.IntN(len(buffer))])
		received = append(received, buffer[:max(n, 0)]...)
	}
	if !bytes.Equal(received, sent) || q.pool.used != 0 {
		t.Fatalf("sent %d bytes and received %d; %d chunks are still held", len(sent), len(received), q.pool.used)
	}
}

func TestReadersThatNeverReadLeaveRoomForOthers(t *testing.T) {
	pool, frame := new(chunkPool), make([]byte, 8000)
	for range 20 {
		for stuck := (sendQueue{pool: pool}); stuck.push(nil, frame); {
			if stuck.chunks > chunksOfFace {
				t.Fatalf("one face holds %d chunks", stuck.chunks)
			}
		}
	}
	if fresh := (sendQueue{pool: pool}); pool.used > totalChunks+20 || !fresh.push(nil, frame) {
		t.Fatalf("%d chunks are held, or a new face was refused", pool.used)
	}
}
