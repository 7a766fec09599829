package adjacency

import (
	"cmp"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

const (
	// PayloadSize keeps most messages within one Ethernet frame.
	PayloadSize = 1100
	// window bounds the messages in flight, and those that wait for an earlier one.
	window = 32

	ackDelay               = 10 * time.Millisecond
	minTimeout, maxTimeout = 50 * time.Millisecond, time.Second
	firstTimeout           = 250 * time.Millisecond
	// maxAttempts at one message end the session, well before a route's feasible distance is forgotten.
	maxAttempts = 15
)

// channel numbers messages from 1 and acknowledges them cumulatively.
type channel struct {
	acked    uint64
	inFlight []flight // from acked+1
	attempts int      // at the first of them
	rtt      time.Duration
	resend   *plane.Timer

	delivered  uint64
	early      map[uint64][]byte
	delayedAck *plane.Timer
}

type flight struct {
	payload []byte
	sent    time.Duration
	resent  bool
}

// Flush sends what the protocol has for a neighbour, as far as the window allows.
// The first message goes even if it is empty: it completes the handshake.
func (m *Manager) Flush(c plane.Exclusive, n *Neighbor) {
	for n.Up() && len(n.inFlight) < window {
		number := n.acked + uint64(len(n.inFlight)) + 1
		payload := m.protocol.Fill(c, n, nil, number)
		if len(payload) == 0 && number > 1 {
			return
		}
		n.inFlight = append(n.inFlight, flight{payload: payload, sent: c.Now()})
		m.sendInSession(c, n, number, payload)
		if !n.resend.Pending() {
			m.awaitAck(c, n)
		}
	}
}

func (m *Manager) awaitAck(c plane.Exclusive, n *Neighbor) {
	timeout := firstTimeout
	if n.acked > 0 {
		timeout = max(2*n.rtt+ackDelay, minTimeout)
	}
	// A few tries at the same pace, since loss is likelier than congestion on a link's control traffic.
	timeout = min(timeout<<max(n.attempts-2, 0), max(timeout, maxTimeout))
	n.resend = c.After(timeout, func(c plane.Exclusive) {
		n.attempts++
		if n.attempts >= maxAttempts {
			m.endSession(c, n.link, "it acknowledges nothing")
			return
		}
		for i := range n.inFlight {
			n.inFlight[i].resent = true
			m.Counts.Retransmitted++
			m.sendInSession(c, n, n.acked+uint64(i)+1, n.inFlight[i].payload)
		}
		m.awaitAck(c, n)
	})
}

func (m *Manager) sendInSession(c plane.Exclusive, n *Neighbor, number uint64, payload []byte) {
	n.delayedAck.Stop()
	m.send(c, n.Face, &message{from: n.local, to: n.remote, number: number, ack: n.delivered, payload: payload}, n.peer.key)
}

func (m *Manager) send(c plane.Exclusive, f *face.Face, out *message, key *pairKey) {
	if out.number <= 1 && out.ack == 0 { // it may be what begins the peer's session
		out.cost = m.options.Cost(f)
	}
	wire, err := out.encode(c.Rand().Uint32(), key)
	if err != nil {
		c.Drop(f, drop.OverMTU)
		return
	}
	m.Counts.Sent++
	m.Counts.BytesSent += uint64(len(wire))
	c.Send(f, wire, ndn.Headers{})
}

func (m *Manager) receiveInSession(c plane.Exclusive, n *Neighbor, in *message) {
	n.link.heard.Store(true)
	if in.number != 0 {
		m.accept(c, n, in)
	}
	if in.ack <= n.acked || in.ack-n.acked > uint64(len(n.inFlight)) {
		return
	}
	done := int(in.ack - n.acked)
	// The time of a message that was sent again only bounds the round trip, which will do for a first value.
	if last := n.inFlight[done-1]; !last.resent || n.acked == 0 {
		sample := c.Now() - last.sent
		n.rtt = (3*cmp.Or(n.rtt, sample) + sample) / 4
	} else {
		n.rtt = min(n.rtt+n.rtt/8+time.Millisecond, maxTimeout)
	}
	clear(n.inFlight[:done])
	n.acked, n.inFlight, n.attempts = in.ack, n.inFlight[done:], 0
	n.resend.Stop()
	if len(n.inFlight) > 0 {
		m.awaitAck(c, n)
	}
	m.protocol.Acknowledged(c, n, n.acked)
}

func (m *Manager) accept(c plane.Exclusive, n *Neighbor, in *message) {
	if !n.delayedAck.Pending() {
		n.delayedAck = c.After(ackDelay, func(c plane.Exclusive) { m.sendInSession(c, n, 0, nil) })
	}
	switch {
	case in.number <= n.delivered || in.number-n.delivered > window:
	case in.number > n.delivered+1:
		if n.early == nil {
			n.early = map[uint64][]byte{}
		}
		n.early[in.number] = in.payload
	default:
		for payload, next := in.payload, true; next; payload, next = n.early[n.delivered+1] {
			n.delivered++
			delete(n.early, n.delivered)
			m.protocol.Deliver(c, n, payload)
		}
	}
}
