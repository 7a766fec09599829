package stream

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
)

func TestTheQueueDeliversEveryByteThroughASlowSocket(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = unix.Close(pair[0]), unix.Close(pair[1]) })
	source := rand.NewChaCha8([32]byte{})
	random, q := rand.New(source), newQueue(&NewSystem(nil, 1).chunks, 1)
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

func newQueue(pool *chunkPool, user uint32) *sendQueue {
	return &sendQueue{pool: pool, face: &face.Face{Owner: quota.User(user)}}
}

func TestOneUsersDeafConnectionsLeaveRoomForOthers(t *testing.T) {
	pool, frame := &NewSystem(nil, 1).chunks, make([]byte, 8000)
	fill := func(user uint32) (chunks int) {
		q := newQueue(pool, user)
		for q.push(nil, frame) {
			chunks = q.chunks
		}
		return chunks
	}
	const connections = 200
	for range connections {
		if chunks := fill(1); chunks == 0 || chunks > chunksOfFace {
			t.Fatalf("one face holds %d chunks", chunks)
		}
	}
	if pool.used > totalChunks/2+connections {
		t.Errorf("one user holds %d chunks", pool.used)
	}
	if chunks := fill(2); chunks < totalChunks/8 {
		t.Errorf("another user got %d chunks", chunks)
	}
}

func TestOneHostLeavesPlacesForAnotherAndForApplications(t *testing.T) {
	var connections Connections
	connections.SetLimit(200)
	fill := func(f *face.Face) (seats []Seat) {
		for {
			seat, admitted := connections.Admit(f, 1)
			if !admitted {
				return seats
			}
			seats = append(seats, seat)
		}
	}
	host := func(address string) *face.Face { return &face.Face{Owner: quota.Host(netip.MustParseAddr(address))} }
	greedy := fill(host("2001:db8::1"))
	sibling, other := fill(host("2001:db8::2")), fill(host("192.0.2.1"))
	user, manager := fill(&face.Face{Owner: quota.User(1), Local: true}), fill(&face.Face{Privileged: true, Local: true})
	if len(greedy) != 50 || len(sibling) != 0 || len(other) != 22 || len(user) < 50 || len(manager) < extraForManagers {
		t.Errorf("a host got %d, its subnet %d more, another %d, a user %d and managers %d", len(greedy), len(sibling), len(other), len(user), len(manager))
	}
	for _, seat := range slices.Concat(greedy, other, user, manager) {
		seat.Release()
	}
	if left := connections.Usage().Entries; left != 0 {
		t.Errorf("%d places are still held", left)
	}
}
