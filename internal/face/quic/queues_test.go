package quic

import (
	"testing"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
)

func TestOneHostsStalledLinksLeaveRoomInTheQueues(t *testing.T) {
	const limit, frame = 1 << 20, 1000
	s := &System{intakes: []*intake{nil}, queues: quota.Quota{Limit: quota.Amount{Entries: limit, Bytes: limit}}}
	fill := func(owner string) (queued int) {
		l := s.newLink(t.Context(), &face.Face{Owner: quota.Named(owner)}, true)
		for l.Send(0, nil, make([]byte, frame)) == drop.None {
			queued += frame
		}
		return queued
	}
	greedy := 0
	for range 20 {
		greedy += fill("greedy")
	}
	if modest := fill("modest"); greedy > limit/2+20*frame || modest < limit/8 {
		t.Errorf("one host queued %d bytes, and then another %d", greedy, modest)
	}
}
