package gram_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
)

// copier is a transport that, like the real ones, copies each frame.
type copier struct {
	buffer []byte
	frames int
}

func (*copier) Close() {}

func (c *copier) Send(_ int, head, body []byte) drop.Reason {
	c.buffer = append(append(c.buffer[:0], head...), body...)
	c.frames++
	return drop.None
}

// exchanger takes an Interest and its Data through a relay, each time for the next counter.
type exchanger struct {
	*router
	plane           plane.Worker // as a strategy sees it
	up              *peer
	downs           []*peer
	wire            copier
	interests, data [batchSize][]byte
	counterAt       [2]int
	counter         uint32
}

const batchSize = 32

func newExchanger(t testing.TB, strategy string, members, size int) *exchanger {
	x := &exchanger{router: newRouter(t, strategy, func(cfg *config.Engine) { cfg.Tables.CS.Packets = 1000 }), counter: 1 << 16}
	x.up = x.neighbor("up").route(2)
	x.up.Transport, x.plane = &x.wire, x.Forwarder.Worker(0)
	for range members {
		down := x.neighbor("down")
		down.Transport, x.downs = &x.wire, append(x.downs, down)
		if members > 1 {
			down.membership(3, group.Refresh)
		}
	}
	name := group.ObjectName(video, int64(x.counter))
	interest, err := (&ndn.Interest{Name: name, Nonce: 1}).Encode(nil)
	must(t, err)
	frame := ndn.Frame{Fragment: interest}
	if strategy == "gram" {
		frame.Extensions = at(3)
	}
	data, err := (&ndn.Data{Name: name, Content: make([]byte, size)}).Encode(nil)
	must(t, err)
	for i := range batchSize {
		x.interests[i], x.data[i] = frame.Append(nil), bytes.Clone(data)
	}
	x.counterAt = [2]int{bytes.Index(x.interests[0], name) + len(name) - 4, bytes.Index(data, name) + len(name) - 4}
	for range 100 { // fills the cache
		x.batch()
	}
	return x
}

// batch has a pipeline's worth of Interests come, and then their Data.
func (x *exchanger) batch() {
	w := x.Forwarder.Worker(0)
	w.Begin(0)
	for i := range uint32(batchSize) {
		binary.BigEndian.PutUint32(x.interests[i][x.counterAt[0]:], x.counter+i)
		binary.BigEndian.PutUint32(x.data[i][x.counterAt[1]:], x.counter+i)
	}
	for _, interest := range &x.interests {
		w.Queue(x.downs[0].Face, face.Endpoint{}, interest)
	}
	for _, data := range &x.data {
		w.Queue(x.up.Face, face.Endpoint{}, data)
	}
	x.counter += batchSize
	w.End()
}

func TestAnExchangeAllocatesNothing(t *testing.T) {
	for _, members := range []int{1, 100} {
		x := newExchanger(t, "gram", members, 4096)
		x.wire.frames = 0
		if allocations := testing.AllocsPerRun(49, x.batch); allocations != 0 || x.wire.frames != 50*batchSize*(1+members) {
			t.Errorf("with %d members, a batch allocates %v times and all sent %d frames", members, allocations, x.wire.frames)
		}
	}
}

// compare times two batches in turn, so that both meet the same machine, and reports the medians' ratio.
func compare(b *testing.B, name string, batch func(), baseName string, base func()) {
	var times [2][]time.Duration
	for b.Loop() {
		for i, run := range []func(){batch, base} {
			began := time.Now()
			for range 8 {
				run()
			}
			times[i] = append(times[i], time.Since(began))
		}
	}
	var medians [2]float64
	for i := range times {
		slices.Sort(times[i])
		medians[i] = float64(times[i][len(times[i])/2]) / (8 * batchSize)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(medians[0], name+"-ns")
	b.ReportMetric(medians[1], baseName+"-ns")
	b.ReportMetric(medians[0]/medians[1], name+"/"+baseName)
}

// BenchmarkExchange compares an Interest and its Data under gram and under best-route.
func BenchmarkExchange(b *testing.B) {
	for _, size := range []int{100, 4096} {
		b.Run(fmt.Sprint(size, "B"), func(b *testing.B) {
			compare(b, "gram", newExchanger(b, "gram", 1, size).batch, "unicast", newExchanger(b, "best-route", 1, size).batch)
		})
	}
}

// udpPeer is a transport that sends as the daemon does.
type udpPeer struct {
	datagram.Destination
	outbox *datagram.Outbox
}

func (*udpPeer) Close() {}

func (p *udpPeer) Send(_ int, head, body []byte) drop.Reason {
	p.outbox.Add(&p.Destination, nil, head, body)
	return drop.None
}

// overUDP gives each member a peer on loopback, which never reads. It returns the function that sends.
func (x *exchanger) overUDP(b *testing.B) (flush func()) {
	boxes := datagram.NewBoxes(1, 0, func(_ int, _ *face.Face, reason drop.Reason) { b.Fatal(reason) })
	fd, err := poll.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	must(b, err)
	b.Cleanup(func() { _ = unix.Close(fd) })
	must(b, unix.Bind(fd, poll.Sockaddr(netip.MustParseAddrPort("127.0.0.1:0"))))
	must(b, unix.Connect(fd, poll.Sockaddr(poll.LocalAddr(fd))))
	for _, down := range x.downs {
		peer := &udpPeer{Destination: datagram.Destination{Shared: []*datagram.Shared{datagram.Share(fd)}}, outbox: boxes.Out[0]}
		peer.MaxSegment.Store(ndn.MaxFrameSize)
		boxes.Prepare(&peer.Destination)
		down.Transport = peer
	}
	return boxes.Out[0].Flush
}

// BenchmarkFanOut compares a whole exchange with 100 members to sending its Data 100 times and doing nothing else.
func BenchmarkFanOut(b *testing.B) {
	for _, transport := range []string{"memory", "udp"} {
		for _, size := range []int{100, 4096} {
			b.Run(fmt.Sprint(transport, "/", size, "B"), func(b *testing.B) {
				x, flush := newExchanger(b, "gram", 100, size), func() {}
				if transport == "udp" {
					flush = x.overUDP(b)
				}
				compare(b, "gram", func() { x.batch(); flush() }, "sends", func() {
					for _, data := range &x.data {
						for _, down := range x.downs {
							x.plane.Send(down.Face, data, ndn.Headers{IncomingFaceID: uint64(x.up.ID)})
						}
					}
					flush()
				})
			})
		}
	}
}
