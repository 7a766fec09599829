package forwardbench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

const (
	sweepInterval = 50 * time.Millisecond
	// cachedNames is about how many names Workload.Cached goes round: more than a processor's own cache holds.
	cachedNames = 8192
)

// slot is one place in the window. Slot i asks for the numbers i+window, i+2·window,
// and so on. At a fixed rate, there is a slot for each Interest of a lifetime.
type slot struct {
	number  uint64
	sent    time.Time
	pending bool
}

// load is a consumer and a producer, on one thread.
type load struct {
	*batcher
	consumers   []end // one socket, under many addresses
	producer    end
	packets     *packets
	slots       []slot
	outstanding int
	head        []byte
	rate        int
	cycle       uint64 // the numbers start again here, unless it is 0
	turn        int    // the next slot at a fixed rate
	oldest      int    // and none before this one is pending
	learned     bool   // Interests need not discover the route
	// The producer answers an Interest when the one that is lag later comes.
	lag    uint64
	tokens [][]byte // of the Interests that it holds, by number

	// Of the current run.
	stop       time.Time
	lastReply  time.Time
	figures    Figures
	roundTrips histogram
	err        error
}

func newLoad(w Workload, consumer, producer end) (*load, error) {
	packets, err := newPackets(w)
	consumers := consumer.fromAddresses(w.Faces)
	l := &load{batcher: newBatcher(append(slices.Clip(consumers), producer)...), consumers: consumers, producer: producer, packets: packets,
		rate: w.Rate, slots: make([]slot, cmp.Or(w.Rate, w.Window)), roundTrips: make(histogram, lifetime.Microseconds())}
	if w.Cached {
		l.cycle = uint64(cachedNames / w.Window * w.Window)
	}
	if w.Pending > 0 {
		l.lag = uint64((w.Pending + w.Window - 1) / w.Window * w.Window)
		l.tokens = make([][]byte, 2*l.lag)
	}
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
	for i := 0; l.rate == 0 && i < len(l.slots); i++ {
		l.express(&l.slots[i], start)
	}
	for now, swept := start, start; (l.outstanding > 0 || now.Before(l.stop)) && l.err == nil; {
		patience := sweepInterval
		if l.rate > 0 && now.Before(l.stop) {
			patience = time.Millisecond
			l.keepRate(now, now.Sub(start))
		}
		l.out.Flush()
		l.wait(int(patience.Milliseconds()))
		if l.sockets[1].Revents != 0 {
			l.read(l.producer, l.produce)
			l.out.Flush()
		}
		if l.sockets[0].Revents != 0 {
			var arrived time.Time
			l.read(l.consumers[0], func(frame, _ []byte) {
				if arrived.IsZero() {
					arrived = time.Now()
				}
				l.consume(frame, arrived)
			})
		}
		now = time.Now()
		if now.Sub(swept) >= sweepInterval {
			l.expire(now)
			swept, l.err = now, errors.Join(l.err, ctx.Err())
		}
	}
	f := l.figures
	f.PerSecond = float64(f.Exchanges) / max(period, l.lastReply.Sub(start)).Seconds()
	f.P50, f.P99 = l.roundTrips.percentile(50, f.Exchanges), l.roundTrips.percentile(99, f.Exchanges)
	return f, l.err
}

// filled reports whether the producer holds all that it is to hold.
func (l *load) filled() bool {
	return !slices.ContainsFunc(l.slots, func(s slot) bool { return s.number < l.lag })
}

// keepRate sends the Interests that are due, but so few at once that replies get their turn.
func (l *load) keepRate(now time.Time, elapsed time.Duration) {
	const burst = 256
	for range min(int(elapsed.Seconds()*float64(l.rate))-l.figures.Sent, burst) {
		s := &l.slots[l.turn]
		if l.outstanding == 0 {
			l.oldest = l.turn
		} else if l.turn == l.oldest {
			l.oldest = (l.oldest + 1) % len(l.slots)
		}
		l.turn = (l.turn + 1) % len(l.slots)
		if s.pending {
			l.figures.Lost++
			l.finish(s, now)
		}
		l.express(s, now)
	}
}

func (l *load) express(s *slot, now time.Time) {
	*s = slot{number: s.number + uint64(len(l.slots)), sent: now, pending: true}
	if l.cycle > 0 {
		s.number %= l.cycle
	}
	l.outstanding++
	l.figures.Sent++
	l.send(l.consumers[s.number%uint64(len(l.consumers))], l.packets.interestFor(s.number), ndn.Headers{NonDiscovery: l.learned})
}

func (l *load) send(from end, packet []byte, headers ndn.Headers) {
	frame := ndn.Frame{Headers: headers, Fragment: packet}
	l.head = frame.AppendHead(l.head[:0])
	l.queue(from, l.head, packet)
}

// finish frees a slot, and fills it again while the run lasts.
func (l *load) finish(s *slot, now time.Time) {
	s.pending = false
	l.outstanding--
	if l.rate == 0 && now.Before(l.stop) {
		l.express(s, now)
	}
}

func (l *load) expire(now time.Time) {
	for i := 0; i < len(l.slots) && l.outstanding > 0; i++ {
		s := &l.slots[(l.oldest+i)%len(l.slots)]
		if s.pending && now.Sub(s.sent) > lifetime {
			l.figures.Lost++
			l.finish(s, now)
		} else if s.pending && l.rate > 0 { // those after it were sent later
			l.oldest = (l.oldest + i) % len(l.slots)
			return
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
	return l.packets.numberOf(frame.Fragment)
}

func (l *load) slotOf(number uint64) *slot { return &l.slots[number%uint64(len(l.slots))] }

func (l *load) consume(wire []byte, now time.Time) {
	var frame ndn.Frame
	number, ok := l.decode(&frame, wire)
	s := l.slotOf(number)
	switch {
	case !ok:
	case !frame.Nack && !bytes.Equal(frame.Fragment, l.packets.dataFor(number)):
		l.err = errors.New("it delivered a packet that differs from the producer's Data")
	case !s.pending: // late or repeated
	case frame.Nack && s.number == number:
		l.figures.Lost++
		l.finish(s, now)
	case !frame.Nack && s.number == number+l.lag:
		l.learned = l.learned || len(frame.Announcement) > 0
		l.figures.Exchanges++
		l.lastReply = now
		l.roundTrips.add(now.Sub(s.sent))
		l.finish(s, now)
	}
}
