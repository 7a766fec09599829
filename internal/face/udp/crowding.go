package udp

// When a shared socket overflows, all its peers lose datagrams. So the peer that
// sends the most gets a socket of its own, on another worker if there is one,
// until it calms down. The kernel then drops that peer's excess alone.

import (
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	maxOwnSockets = 16
	// A socket is asked about overflows once in so many full batches.
	batchesPerLook = 8
	// A peer keeps its socket while it sends a thousand messages a second.
	calmMessages, calmPeriod = 3000, 3 * time.Second
)

type crowding struct {
	owner       *peer // nil for a shared socket
	fullBatches int
	overflows   uint32 // at the last look
	messages    int    // since the last review
}

// OwnSocketUsage counts the peers that have a socket of their own.
func (s *System) OwnSocketUsage() table.Usage {
	return table.Usage{Entries: s.ownSockets, Limit: table.Limit{Entries: maxOwnSockets}}
}

func (r *reader) watchCrowding(w poll.Worker, count int, full bool) {
	if r.messages += count; !full || r.owner != nil {
		return
	}
	if r.fullBatches++; r.fullBatches%batchesPerLook != 0 || r.system.ownSockets == maxOwnSockets {
		return
	}
	if overflows := datagram.Overflows(r.fd); overflows != r.overflows {
		r.overflows = overflows
		if p := busiest(r.senders[:count]); p != nil && p.own == nil {
			w.Exclusive(func(c plane.Control) { r.separate(c, p) })
		}
	}
}

// busiest returns the peer that sent the most, if that is a quarter of all or more.
func busiest(senders []*peer) (most *peer) {
	counts := map[*peer]int{}
	for _, p := range senders {
		if counts[p]++; p != nil && 4*counts[p] >= len(senders) && (most == nil || counts[p] > counts[most]) {
			most = p
		}
	}
	return most
}

// separate gives a peer a connected socket, which the kernel prefers to the shared ones.
func (r *reader) separate(c plane.Control, p *peer) {
	if r.peers[p.address] != p || p.own != nil || r.system.ownSockets == maxOwnSockets {
		return
	}
	fd, err := bind(p.localAddress(), r.Local, true)
	if err != nil {
		return
	}
	own := &reader{Channel: r.Channel, fd: fd, loop: r.system.Loops.QuietestBut(r.loop), crowding: crowding{owner: p}}
	if unix.Connect(fd, poll.Sockaddr(p.address.zoned())) != nil || own.loop.Add(fd, own) != nil {
		_ = unix.Close(fd)
		return
	}
	p.own = own
	r.system.ownSockets++
	c.After(calmPeriod, own.review)
}

// localAddress is where the peer sends to.
func (p *peer) localAddress() netip.AddrPort {
	local := p.channel.Local
	if source := p.Source.Load(); source != nil {
		return netip.AddrPortFrom(sourceAddress(*source).WithZone(p.address.zoned().Addr().Zone()), local.Port())
	}
	return local
}

func (r *reader) review(c plane.Control) {
	if r.closed {
		return
	}
	if r.messages >= calmMessages {
		r.messages = 0
		c.After(calmPeriod, r.review)
		return
	}
	// Connected to itself, the socket keeps what it holds and takes no more.
	_ = unix.Connect(r.fd, poll.Sockaddr(poll.LocalAddr(r.fd)))
	c.After(time.Millisecond, r.closeOnceRead)
}

func (r *reader) closeOnceRead(c plane.Control) {
	if r.closed {
		return
	}
	if waiting, _ := unix.IoctlGetInt(r.fd, unix.SIOCINQ); waiting > 0 {
		c.After(time.Millisecond, r.closeOnceRead)
	} else {
		r.close()
	}
}

func (r *reader) close() {
	r.pastOverflows += uint64(datagram.Overflows(r.fd))
	r.loop.Remove(r.fd)
	r.closed, r.owner.own = true, nil
	r.system.ownSockets--
}
