package datagram

import (
	"net/netip"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// timers is a control plane that only keeps time.
type timers struct {
	plane.Exclusive
	queue clock.Queue[plane.Task]
	now   time.Duration
}

func (c *timers) After(delay time.Duration, task plane.Task) *plane.Timer {
	return c.queue.Add(c.now+delay, task)
}

func (c *timers) run(period time.Duration) {
	c.now += period
	for task, due := c.queue.Pop(c.now); due; task, due = c.queue.Pop(c.now) {
		task(c)
	}
}

type loopbackTenant struct {
	Tenant
	t *testing.T
}

func (l loopbackTenant) OpenOwn() (int, error)       { return loopbackSocket(l.t), nil }
func (loopbackTenant) CloseOwn(plane.Exclusive, int) {}

func TestOneHostsFacesLeaveOwnSocketsForOthersAndGiveThemBack(t *testing.T) {
	control, boxes, faces := new(timers), NewBoxes(1, 0, nil), face.NewTable(1)
	boxes.OwnSockets.Limit.Entries = 32
	boxes.Post = func(task plane.Task) bool {
		task(control)
		return true
	}
	ask := func(host string) *Destination {
		to := &Destination{Face: &face.Face{Owner: quota.Host(netip.MustParseAddr(host))}, Tenant: loopbackTenant{t: t}}
		faces.Add(to.Face, 0)
		boxes.Prepare(to)
		to.WantOwn()
		return to
	}
	for range 100 {
		ask("192.0.2.1")
	}
	taken := boxes.OwnSockets.Used().Entries
	modest := ask("192.0.2.2")
	if taken != 16 || modest.own == nil {
		t.Fatalf("one host took %d sockets, and another got %v", taken, modest.own)
	}
	modest.Face.Counters(0).In.Frames = calmFrames
	control.run(calmPeriod)
	if left := boxes.OwnSockets.Used().Entries; left != 1 || modest.own == nil {
		t.Errorf("%d sockets are left, where only the busy face should keep its own", left)
	}
}
