package gram_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/group"
	"ndnfwd/internal/ndn"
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
	plane          plane.Data // as a strategy sees it
	up             *peer
	downs          []*peer
	wire           copier
	interest, data []byte
	counterAt      [2]int
	counter        uint32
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
	x.interest = frame.Append(nil)
	x.data, err = (&ndn.Data{Name: name, Content: make([]byte, size)}).Encode(nil)
	must(t, err)
	x.counterAt = [2]int{bytes.Index(x.interest, name) + len(name) - 4, bytes.Index(x.data, name) + len(name) - 4}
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
		binary.BigEndian.PutUint32(x.interest[x.counterAt[0]:], x.counter+i)
		w.Receive(x.downs[0].Face, face.Endpoint{}, x.interest)
	}
	for i := range uint32(batchSize) {
		binary.BigEndian.PutUint32(x.data[x.counterAt[1]:], x.counter+i)
		w.Receive(x.up.Face, face.Endpoint{}, x.data)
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

// BenchmarkFanOut compares a whole exchange with 100 members to sending its Data 100 times and doing nothing else.
func BenchmarkFanOut(b *testing.B) {
	for _, size := range []int{100, 4096} {
		b.Run(fmt.Sprint(size, "B"), func(b *testing.B) {
			x := newExchanger(b, "gram", 100, size)
			compare(b, "gram", x.batch, "sends", func() {
				for range batchSize {
					for _, down := range x.downs {
						x.plane.Send(down.Face, x.data, ndn.Headers{IncomingFaceID: uint64(x.up.ID)})
					}
				}
			})
		})
	}
}
