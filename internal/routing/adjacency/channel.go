package adjacency

import (
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

const (
	// PayloadSize keeps most messages within one Ethernet frame.
	PayloadSize = 1100
	// maxWindow bounds the messages in flight, and those that wait for an earlier one.
	minWindow, firstWindow, maxWindow = 2, 8, 32
	// The window shrinks while messages wait in queues for this long and for half a round trip, so that a table does not flood a slow link.
	maxQueueing = 100 * time.Millisecond

	// After a burst of paceBurst, records gather for a quarter of the round trip, within these bounds.
	paceBurst, minGap, maxGap = 2, 10 * time.Microsecond, 25 * time.Millisecond
	// An acknowledgement waits for a message to ride on for a round trip, within these bounds.
	minAckDelay, maxAckDelay = 25 * time.Millisecond, 200 * time.Millisecond
	basicAckDelay            = 10 * time.Millisecond // of the first protocol

	minTimeout, firstTimeout = 50 * time.Millisecond, 250 * time.Millisecond
	maxBackoff, maxTimeout   = time.Second, 4 * time.Second
	// patience with one message ends the session, well before a route's feasible distance is forgotten.
	patience = 12 * time.Second
)

// channel numbers messages from 1 and acknowledges them cumulatively.
type channel struct {
	acked      uint64
	inFlight   []flight // from acked+1
	window     int
	attempts   int           // at the first in flight
	waiting    time.Duration // since when that has been first
	rtt        clock.Estimate
	leastRTT   time.Duration
	resend     *plane.Timer
	flush      *plane.Timer
	restedAt   time.Duration // when a whole burst may be sent again
	owesNumber bool          // a message is to go even if it is empty

	delivered   uint64
	deliveredAt time.Duration // as in an arrival
	early       map[uint64]arrival
	delayedAck  *plane.Timer
	owesAck     bool // with the next flush
}

type flight struct {
	payload []byte
	sent    time.Duration
	resent  bool
}

type arrival struct {
	payload []byte
	at      time.Duration // when the first copy came, or would have
}

func micros(count uint64) time.Duration {
	return time.Duration(min(count, uint64(time.Hour.Microseconds()))) * time.Microsecond
}

// RoundTrip is the link's smoothed round-trip time, or 0 until the first message is acknowledged.
func (n *Neighbor) RoundTrip() time.Duration { return n.rtt.Smoothed }

func (n *Neighbor) gap() time.Duration { return min(max(n.leastRTT/4, minGap), maxGap) }

func (n *Neighbor) ackDelay() time.Duration {
	if !n.Extended {
		return basicAckDelay
	}
	return min(max(n.leastRTT, minAckDelay), maxAckDelay)
}

// Flush has what the protocol holds for a neighbour sent, once all that has
// already arrived is taken in, and as soon as the pace and the window allow.
func (m *Manager) Flush(c plane.Exclusive, n *Neighbor) {
	if n.Up() && !n.flush.Pending() {
		wait := n.restedAt - c.Now() - (paceBurst-1)*n.gap()
		n.flush = c.After(max(wait, 0), func(c plane.Exclusive) { m.transmit(c, n) })
	}
}

func (m *Manager) transmit(c plane.Exclusive, n *Neighbor) {
	before := len(n.inFlight)
	for len(n.inFlight) < n.window {
		number := n.acked + uint64(len(n.inFlight)) + 1
		payload := m.protocol.Fill(c, n, m.takeRenewal(n), number)
		if len(payload) == 0 && !n.owesNumber {
			break
		}
		n.owesNumber = false
		n.inFlight = append(n.inFlight, flight{payload: payload, sent: c.Now()})
		m.sendInSession(c, n, number, payload)
	}
	if len(n.inFlight) > before {
		n.restedAt = max(n.restedAt, c.Now()) + n.gap()
	}
	if len(n.inFlight) > 0 && !n.resend.Pending() {
		n.waiting = c.Now()
		m.awaitAck(c, n, n.timeout())
	}
	if n.owesAck {
		m.sendInSession(c, n, 0, nil)
	}
}

func (n *Neighbor) timeout() time.Duration {
	timeout := firstTimeout
	if n.rtt.Measured() {
		timeout = min(max(n.rtt.Bound(n.gap())+n.ackDelay()*5/4, minTimeout), maxTimeout)
	}
	// A few tries at the same pace, since loss is likelier than congestion on a link's control traffic.
	return min(timeout<<min(max(n.attempts-2, 0), 5), max(timeout, maxBackoff))
}

func (m *Manager) awaitAck(c plane.Exclusive, n *Neighbor, timeout time.Duration) {
	n.resend = c.After(timeout, func(c plane.Exclusive) {
		if c.Now()-n.waiting >= patience && n.attempts >= missedProbes {
			m.endSession(c, n.link, "it acknowledges nothing")
			return
		}
		m.resendFirst(c, n)
	})
}

// resendFirst sends only that one again: the peer keeps those behind it.
func (m *Manager) resendFirst(c plane.Exclusive, n *Neighbor) {
	n.attempts++
	n.window = max(n.window*3/4, minWindow)
	n.inFlight[0].resent = true
	m.Counts.Retransmitted++
	m.sendInSession(c, n, n.acked+1, n.inFlight[0].payload)
	n.resend.Stop()
	m.awaitAck(c, n, n.timeout())
}

func (m *Manager) sendInSession(c plane.Exclusive, n *Neighbor, number uint64, payload []byte) {
	n.delayedAck.Stop()
	n.owesAck = false
	out := &message{from: n.local, to: n.remote, number: number, ack: n.delivered, payload: payload}
	if n.delivered > 0 {
		out.held = uint64((c.Now() - n.deliveredAt).Microseconds())
	}
	if number != 0 {
		out.late = uint64((c.Now() - n.inFlight[number-n.acked-1].sent).Microseconds())
	}
	m.send(c, n.Face, out, n.peer.key)
}

func (m *Manager) send(c plane.Exclusive, f *face.Face, out *message, key *pairKey) {
	if out.ack == 0 { // it may be what begins the peer's session
		out.cost, out.version = m.options.Cost(f), extendedVersion
	}
	wire, err := out.encode(c.Rand().Uint32(), key)
	if err != nil {
		c.Drop(f, drop.OverMTU)
		return
	}
	m.Counts.Sent++
	m.Counts.BytesSent += uint64(len(wire))
	if out.late == 0 {
		m.options.Liveness.SendAside(c, f, wire)
	} else { // its acknowledgement is overdue, so the link is worth a closer watch
		c.Send(f, wire, ndn.Headers{})
	}
}

func (m *Manager) receiveInSession(c plane.Exclusive, n *Neighbor, in *message) {
	if in.refusal != 0 {
		m.endSession(c, n.link, refusal(in.refusal).String())
		return
	}
	n.link.heard.Store(true)
	if in.number != 0 {
		m.accept(c, n, in)
	}
	stuck := in.number == 0 && in.ack == n.acked && len(n.inFlight) > 1 && n.rtt.Measured()
	if in.ack > n.acked && in.ack-n.acked <= uint64(len(n.inFlight)) {
		m.acknowledge(c, n, in)
	}
	// A bare acknowledgement of nothing new answers a message that has overtaken the first.
	if stuck && !n.inFlight[0].resent && c.Now()-n.inFlight[0].sent > n.rtt.Smoothed*9/8 {
		m.resendFirst(c, n)
	}
}

func (m *Manager) acknowledge(c plane.Exclusive, n *Neighbor, in *message) {
	done := int(in.ack - n.acked)
	recovering := n.inFlight[0].resent
	sample := max(c.Now()-n.inFlight[done-1].sent-n.heldFor(in), time.Microsecond)
	if recovering && n.rtt.Measured() && !n.Extended {
		// The peer does not say which copy it answers, but an estimate that is too low must be able to grow.
		n.rtt.Add(min(sample, max(2*n.rtt.Smoothed, minTimeout)))
	} else {
		m.takeSample(c, n, sample, done)
	}
	clear(n.inFlight[:done])
	n.acked, n.inFlight, n.attempts, n.waiting = in.ack, n.inFlight[done:], 0, c.Now()
	n.resend.Stop()
	switch {
	case len(n.inFlight) == 0:
	case recovering: // the next may have been lost too
		m.awaitAck(c, n, max(n.inFlight[0].sent+n.timeout()-c.Now(), 0))
	default:
		m.awaitAck(c, n, n.timeout())
	}
	if n.owesNumber || n.owesRenewal {
		m.Flush(c, n)
	}
	m.protocol.Acknowledged(c, n, n.acked)
}

// heldFor is how long the peer waited before it acknowledged.
func (n *Neighbor) heldFor(in *message) time.Duration {
	if !n.Extended && in.number == 0 {
		return basicAckDelay
	}
	return micros(in.held)
}

func (m *Manager) takeSample(c plane.Exclusive, n *Neighbor, sample time.Duration, messages int) {
	if !n.rtt.Measured() || sample < n.leastRTT {
		n.leastRTT = sample
	}
	n.rtt.Add(sample)
	switch queueing, bearable := sample-n.leastRTT, max(n.leastRTT/2, maxQueueing); {
	case queueing < bearable/2:
		n.window = min(n.window+messages, maxWindow)
	case queueing > bearable:
		n.window = max(n.window-1, minWindow)
		n.leastRTT += queueing / 64 // the path may have become longer
	}
	m.measure(c, n, sample)
}

func (m *Manager) accept(c plane.Exclusive, n *Neighbor, in *message) {
	// The peer is waiting if it repeats itself, if one has been lost, or if it has more to send.
	urgent := in.number != n.delivered+1 || len(n.early) > 0 || len(in.payload) >= PayloadSize
	came := arrival{in.payload, c.Now() - micros(in.late)}
	switch {
	case in.number <= n.delivered || in.number-n.delivered > maxWindow:
	case in.number > n.delivered+1:
		if n.early == nil {
			n.early = map[uint64]arrival{}
		}
		n.early[in.number] = came
	default:
		for next := true; next; came, next = n.early[n.delivered+1] {
			n.delivered++
			n.deliveredAt = came.at
			delete(n.early, n.delivered)
			m.hearRenewal(c, n, came.payload)
			urgent = m.protocol.Deliver(c, n, came.payload) || urgent
		}
	}
	if urgent {
		n.owesAck = true
		m.Flush(c, n)
	}
	if !n.delayedAck.Pending() {
		n.delayedAck = c.After(n.ackDelay(), func(c plane.Exclusive) { m.sendInSession(c, n, 0, nil) })
	}
}
