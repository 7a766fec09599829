package client

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/congestion"
)

const (
	// maxRefusals lets a transfer outlast a change of route, but not its producer.
	maxRefusals      = 3
	outputBufferSize = 128 << 10
	unknownFinal     = math.MaxUint64
)

// segment is one place in the window.
type segment struct {
	pending   *Pending // nil when no Interest is in flight
	sentAt    time.Duration
	attempts  int
	refusals  int
	forgeries int
	lastErr   error  // why the latest attempt failed, if it is known
	failure   error  // set once the segment is given up
	packet    []byte // the Data, once it has arrived
	content   []byte
}

// arrival is the outcome of one Interest, on its way to the fetching goroutine.
type arrival struct {
	number uint64
	at     time.Duration
	packet []byte
	marked bool
	err    error
}

// pipeline fetches the segments from written to requested, and writes them in order.
// Callbacks touch only the inbox; all else belongs to the goroutine in run.
type pipeline struct {
	client  *Client
	options FetchOptions
	output  *bufio.Writer
	stats   FetchStats

	segments           []segment // a ring, indexed by segment number
	written, requested uint64
	final              uint64
	inFlight           int
	lost               []uint64 // segments to ask for again
	control            *congestion.Control
	began              time.Time

	inbox struct {
		sync.Mutex
		arrivals []arrival
		spare    [][]byte
		ready    chan struct{}
	}
}

// fetchSegments fetches an object, of which known may be segment 0.
func (c *Client) fetchSegments(ctx context.Context, name Name, known *Reply, w io.Writer, options FetchOptions) (FetchStats, error) {
	p := &pipeline{
		client: c, options: options, output: bufio.NewWriterSize(w, outputBufferSize), stats: FetchStats{Name: name},
		segments: make([]segment, options.MaxWindow), final: unknownFinal,
		control: congestion.New(options.MaxWindow, options.Lifetime), began: time.Now(),
	}
	p.inbox.ready = make(chan struct{}, 1)
	if known != nil && known.Name.Equal(name.Append(Segment(0))) {
		p.requested = 1
		p.accept(ctx, 0, slices.Clone(known.Wire)) // the buffer is used again, and name may point into known
	}
	err := p.run(ctx)
	for n := p.written; n < p.requested; n++ {
		p.settle(p.segment(n))
	}
	return p.stats, err
}

func (p *pipeline) segment(n uint64) *segment { return &p.segments[n%uint64(len(p.segments))] }

func (p *pipeline) now() time.Duration { return time.Since(p.began) }

func (p *pipeline) run(ctx context.Context) error {
	ticker := time.NewTicker(congestion.CheckPeriod)
	defer ticker.Stop()
	var arrivals []arrival
	for {
		err := cmp.Or(p.client.batch(p.request), p.write())
		p.stats.Window, p.stats.RTT, p.stats.Elapsed = p.control.Window(), p.control.RTT(), p.now()
		if p.options.Progress != nil {
			p.options.Progress(p.stats)
		}
		if err != nil || p.written > p.final {
			return err
		}
		if p.inFlight == 0 {
			continue // writing has made room in a full ring
		}
		var tick time.Duration
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.client.done:
			return p.client.Err()
		case <-p.inbox.ready:
		case <-ticker.C:
			tick = p.now()
		}
		// Arrivals come first: time spent on a slow writer is not loss.
		p.inbox.Lock()
		arrivals, p.inbox.arrivals = p.inbox.arrivals, arrivals[:0]
		p.inbox.Unlock()
		for _, a := range arrivals {
			p.onArrival(ctx, a)
		}
		if tick != 0 {
			p.findLosses(tick)
		}
	}
}

// request fills the window, with lost segments first.
func (p *pipeline) request() error {
	limit := p.control.Window()
	if p.stats.Segments == 0 && p.final == unknownFinal {
		limit = 1 // the first segment usually tells where the object ends
	}
	for now := p.now(); p.inFlight < limit && p.segment(p.written).failure == nil; {
		n := p.requested
		switch {
		case len(p.lost) > 0:
			n, p.lost = p.lost[0], p.lost[1:]
			if n < p.written || p.segment(n).packet != nil {
				continue
			}
			p.stats.Retransmissions++
		case n <= p.final && n-p.written < uint64(len(p.segments)):
			p.requested++
		default:
			return nil
		}
		if err := p.express(n, now); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeline) express(n uint64, now time.Duration) error {
	interest := Interest{Name: p.stats.Name.Append(Segment(n)), MustBeFresh: p.options.MustBeFresh, Lifetime: p.options.Lifetime}
	pending, err := p.client.ExpressFunc(interest, Headers{}, func(reply *Reply, err error) { p.deliver(n, reply, err) })
	if err != nil {
		return err
	}
	s := p.segment(n)
	s.pending, s.sentAt, s.lastErr = pending, now, nil
	s.attempts++
	p.inFlight++
	return nil
}

func (p *pipeline) deliver(n uint64, reply *Reply, err error) {
	a := arrival{number: n, at: p.now(), err: err}
	inbox := &p.inbox
	inbox.Lock()
	if reply != nil {
		if last := len(inbox.spare) - 1; last >= 0 {
			a.packet, inbox.spare = inbox.spare[last], inbox.spare[:last]
		}
		a.packet, a.marked = append(a.packet[:0], reply.Wire...), reply.Headers.CongestionMark != 0
	}
	inbox.arrivals = append(inbox.arrivals, a)
	inbox.Unlock()
	select {
	case inbox.ready <- struct{}{}:
	default:
	}
}

func (p *pipeline) onArrival(ctx context.Context, a arrival) {
	s := p.segment(a.number)
	if a.number < p.written || s.packet != nil {
		return
	}
	if a.err != nil {
		p.onError(s, a)
		return
	}
	if a.marked {
		p.stats.CongestionMarks++
	}
	p.control.Answered(a.at, s.sentAt, s.attempts, a.marked)
	p.settle(s)
	p.accept(ctx, a.number, a.packet)
}

// onError leaves the segment in flight, so that findLosses paces the next attempt.
func (p *pipeline) onError(s *segment, a arrival) {
	s.lastErr = a.err
	if errors.Is(a.err, ErrTimeout) || isTransientNack(a.err) {
		return
	}
	s.refusals++
	if s.refusals > maxRefusals || p.stats.Segments == 0 && a.number == 0 {
		p.settle(s)
		s.failure = a.err
	}
}

// settle takes a segment out of flight.
func (p *pipeline) settle(s *segment) {
	if s.pending != nil {
		s.pending.Cancel()
		s.pending = nil
		p.inFlight--
	}
}

func (p *pipeline) accept(ctx context.Context, n uint64, packet []byte) {
	s := p.segment(n)
	var data Data
	_ = data.Decode(packet) // these bytes have decoded before
	s.failure = p.options.verify(ctx, &data)
	if s.failure != nil && s.forgeries < maxForgeries && p.options.Verifier.dislodge(ctx, &data, s.failure) {
		s.forgeries++
		s.failure = nil
		p.lost = append(p.lost, n)
		return
	}
	if s.failure == nil && data.ContentType == ndn.ContentNack {
		s.failure = errors.New("the producer does not have it")
	}
	if s.failure != nil {
		return
	}
	s.packet, s.content = packet, data.Content
	if final, ok := data.FinalBlockID.At(0).Number(ndn.TypeSegment); ok {
		p.final, p.stats.TotalSegments = final, final+1
	}
}

// findLosses gives up on Interests that have timed out, or that later ones overtook too long ago.
func (p *pipeline) findLosses(now time.Duration) {
	for n := p.written; n < p.requested; n++ {
		s := p.segment(n)
		if s.pending == nil {
			continue
		}
		lastAttempt := s.attempts > p.options.Retries
		switch {
		case lastAttempt && s.lastErr == nil:
			continue // it gets its whole lifetime
		case lastAttempt:
			s.failure = s.lastErr
		case !p.control.Lost(now, s.sentAt, s.attempts, s.refusals > 0):
			continue
		}
		p.settle(s)
		if s.failure == nil {
			p.lost = append(p.lost, n)
		}
	}
}

// write passes on what is complete. A failed segment counts only when its turn
// comes, because it may yet prove to lie past the end.
func (p *pipeline) write() error {
	for p.written < p.requested && p.written <= p.final {
		s := p.segment(p.written)
		if s.packet == nil {
			if s.failure != nil {
				return cmp.Or(p.output.Flush(), fmt.Errorf("segment %d of %v: %w", p.written, p.stats.Name, s.failure))
			}
			break
		}
		if _, err := p.output.Write(s.content); err != nil {
			return err
		}
		p.written++
		p.stats.Segments, p.stats.Bytes = p.written, p.stats.Bytes+int64(len(s.content))
		p.inbox.Lock()
		p.inbox.spare = append(p.inbox.spare, s.packet)
		p.inbox.Unlock()
		*s = segment{}
	}
	return p.output.Flush()
}
