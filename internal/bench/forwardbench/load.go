package forwardbench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/ndn"
)

const sweepInterval = 50 * time.Millisecond

// slot is one place in the window. Slot i asks for the numbers i+window, i+2·window, and so on.
type slot struct {
	number  uint64
	sent    time.Time
	pending bool
}

// load is a consumer and a producer, on one thread.
type load struct {
	*batcher
	consumer, producer end
	packets            *packets
	slots              []slot
	outstanding        int
	head               []byte

	// Of the current run.
	stop       time.Time
	lastReply  time.Time
	figures    Figures
	roundTrips histogram
	err        error
}

func newLoad(w Workload, consumer, producer end) (*load, error) {
	packets, err := newPackets(w.Payload)
	l := &load{batcher: newBatcher(consumer, producer), consumer: consumer, producer: producer, packets: packets,
		slots: make([]slot, w.Window), roundTrips: make(histogram, lifetime.Microseconds())}
	for i := range l.slots {
		l.slots[i].number = uint64(i)
	}
	return l, err
}

// run keeps the window full for a period, and then waits for what is outstanding.
func (l *load) run(ctx context.Context, period time.Duration) (Figures, error) {
	clear(l.roundTrips)
	start := time.Now()
	l.stop, l.figures = start.Add(period), Figures{}
	for i := range l.slots {
		l.express(&l.slots[i], start)
	}
	for swept := start; l.outstanding > 0 && l.err == nil; {
		l.out.Flush()
		l.wait(int(sweepInterval.Milliseconds()))
		if l.sockets[1].Revents != 0 {
			l.read(l.producer, l.produce)
			l.out.Flush()
		}
		if l.sockets[0].Revents != 0 {
			var arrived time.Time
			l.read(l.consumer, func(frame, _ []byte) {
				if arrived.IsZero() {
					arrived = time.Now()
				}
				l.consume(frame, arrived)
			})
		}
		if now := time.Now(); now.Sub(swept) >= sweepInterval {
			l.expire(now)
			swept, l.err = now, errors.Join(l.err, ctx.Err())
		}
	}
	f := l.figures
	f.PerSecond = float64(f.Exchanges) / max(period, l.lastReply.Sub(start)).Seconds()
	f.P50, f.P99 = l.roundTrips.percentile(50, f.Exchanges), l.roundTrips.percentile(99, f.Exchanges)
	return f, l.err
}

func (l *load) express(s *slot, now time.Time) {
	*s = slot{number: s.number + uint64(len(l.slots)), sent: now, pending: true}
	l.outstanding++
	l.queue(l.consumer, nil, l.packets.interestFor(s.number))
}

// finish frees a slot, and fills it again while the run lasts.
func (l *load) finish(s *slot, now time.Time) {
	s.pending = false
	l.outstanding--
	if now.Before(l.stop) {
		l.express(s, now)
	}
}

func (l *load) expire(now time.Time) {
	for i := range l.slots {
		if s := &l.slots[i]; s.pending && now.Sub(s.sent) > lifetime {
			l.figures.Lost++
			l.finish(s, now)
		}
	}
}

// decode reads a frame, and reports whether it belongs to an exchange.
func (l *load) decode(frame *ndn.Frame, wire []byte) (number uint64, ok bool) {
	if err := frame.Decode(wire); err != nil {
		l.err = fmt.Errorf("it sent a malformed frame: %w", err)
		return 0, false
	}
	if frame.FragCount > 1 {
		l.err = errors.New("it fragments packets; raise its MTU or lower --payload")
		return 0, false
	}
	return numberOf(frame.Fragment)
}

func (l *load) produce(wire, sender []byte) {
	var frame ndn.Frame
	number, ok := l.decode(&frame, wire)
	if !ok || frame.Nack || frame.Fragment[0] != ndn.TypeInterest {
		return
	}
	if l.producer.header == nil {
		copy(l.producer.to.Address, sender) // a forwarder may send from any port
	}
	reply := ndn.Frame{Headers: ndn.Headers{PitToken: frame.PitToken}, Fragment: l.packets.dataFor(number)}
	l.head = reply.AppendHead(l.head[:0])
	l.queue(l.producer, l.head, reply.Fragment)
}

func (l *load) consume(wire []byte, now time.Time) {
	var frame ndn.Frame
	number, ok := l.decode(&frame, wire)
	s := &l.slots[number%uint64(len(l.slots))]
	switch {
	case !ok:
	case !frame.Nack && !bytes.Equal(frame.Fragment, l.packets.dataFor(number)):
		l.err = errors.New("it delivered a packet that differs from the producer's Data")
	case !s.pending || s.number != number: // late or repeated
	case frame.Nack:
		l.figures.Lost++
		l.finish(s, now)
	default:
		l.figures.Exchanges++
		l.lastReply = now
		l.roundTrips.add(now.Sub(s.sent))
		l.finish(s, now)
	}
}
