package datagram

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
)

func loopbackSocket(t *testing.T) int {
	fd, err := poll.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err == nil {
		t.Cleanup(func() { _ = unix.Close(fd) })
		err = unix.Bind(fd, poll.Sockaddr(netip.MustParseAddrPort("127.0.0.1:0")))
	}
	if err != nil {
		t.Fatal(err)
	}
	return fd
}

func destination(boxes *Boxes, from, to int) *Destination {
	address := binary.BigEndian.AppendUint16(binary.NativeEndian.AppendUint16(nil, unix.AF_INET), poll.LocalAddr(to).Port())
	d := &Destination{Shared: []*Shared{Share(from)}, Address: append(address, 127, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0)}
	d.MaxSegment.Store(math.MaxUint16)
	boxes.Prepare(d)
	return d
}

// receive waits for count datagrams.
func receive(t *testing.T, in *Inbox, fd, count int) (got [][]byte) {
	for len(got) < count {
		if n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, 10_000); n == 0 && err == nil {
			t.Fatalf("only %d of %d datagrams came", len(got), count)
		}
		for i := range in.Read(fd) {
			payload, _, _ := in.Message(i)
			got = append(got, bytes.Clone(payload))
		}
	}
	return got
}

// With checksums off the kernel refuses merged messages, as a narrow path does.
func TestEachPeerGetsItsFramesWholeAndInOrder(t *testing.T) {
	for _, refusesMerging := range []bool{false, true} {
		boxes := NewBoxes(1, 1, func(_ int, _ *face.Face, reason drop.Reason) { t.Errorf("a frame was dropped: %v", reason) })
		sender, receivers := loopbackSocket(t), []int{loopbackSocket(t), loopbackSocket(t)}
		if refusesMerging {
			poll.Tune(sender, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1)
		}
		to := []*Destination{destination(boxes, sender, receivers[0]), destination(boxes, sender, receivers[1])}
		random := rand.New(rand.NewPCG(1, 1))
		for range 100 {
			var want [2][][]byte
			for range random.IntN(60) {
				peer, frame := random.IntN(2), bytes.Repeat([]byte{byte(random.Uint32())}, []int{10, 700, 700, 700, 900}[random.IntN(5)])
				boxes.Out[0].Add(to[peer], nil, frame[:3], frame[3:])
				want[peer] = append(want[peer], frame)
			}
			boxes.Out[0].Flush()
			for peer, fd := range receivers {
				if got := receive(t, boxes.In[0], fd, len(want[peer])); !slices.EqualFunc(got, want[peer], bytes.Equal) {
					t.Fatalf("peer %d got %d frames that differ from the %d sent", peer, len(got), len(want[peer]))
				}
			}
		}
		if fellBack := to[0].MaxSegment.Load() < 700; fellBack != refusesMerging {
			t.Errorf("merging refused: %v; the largest merged frame is now %d", refusesMerging, to[0].MaxSegment.Load())
		}
	}
}

func TestAFrameThatIsTooLongCostsOnlyItself(t *testing.T) {
	var drops drop.Counts
	boxes := NewBoxes(1, 1, func(_ int, _ *face.Face, reason drop.Reason) { drops[reason]++ })
	receiver := loopbackSocket(t)
	to := destination(boxes, loopbackSocket(t), receiver)
	to.MinSize = 4
	for _, frame := range [][]byte{[]byte("a"), make([]byte, 70_000), []byte("b")} {
		boxes.Out[0].Add(to, nil, nil, frame)
	}
	boxes.Out[0].Flush()
	if got := receive(t, boxes.In[0], receiver, 2); string(slices.Concat(got...)) != "a\x00\x00\x00b\x00\x00\x00" || drops[drop.OverMTU] != 1 {
		t.Fatalf("got %q, and counted %v", got, drops)
	}
}
