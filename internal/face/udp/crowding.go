package udp

// When a shared socket overflows, all its peers lose datagrams. So the peer that
// sends the most gets a socket of its own until it calms down.
// The kernel then drops that peer's excess alone.

import (
	"net/netip"
	"time"

	"go.uber.org/zap"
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
	retryPeriod              = time.Minute
)

// crowding is what a shared socket knows of its load.
type crowding struct {
	fullBatches int
	overflows   uint32        // at the last look
	retryAt     time.Duration // after a failure to open a socket

	// Boyer and Moore's vote: a peer that sends most of the datagrams ends up leading.
	leader *peer
	lead   int
}

// tenancy is the state of a peer's own socket.
type tenancy struct {
	owner    *peer
	behind   *reader // the shared socket, while that may hold older datagrams of the peer
	messages int     // since the last review
}

// OwnSocketUsage counts the peers that have a socket of their own.
func (s *System) OwnSocketUsage() table.Usage {
	return table.Usage{Entries: s.ownSockets, Limit: table.Limit{Entries: maxOwnSockets}}
}

func (c *crowding) vote(p *peer, datagrams int) {
	if p == c.leader {
		c.lead += datagrams
	} else {
		c.lead -= datagrams
		if c.lead < 0 {
			c.leader, c.lead = p, -c.lead
		}
	}
}

// afterSharedBatch looks, while batches are full, for an overflow and its cause.
func (r *reader) afterSharedBatch(w poll.Worker, full bool) {
	if full {
		r.fullBatches++
		if r.fullBatches%batchesPerLook != 0 {
			return
		}
	}
	p := r.leader
	r.leader, r.lead = nil, 0
	if !full || p == nil || p.own != nil || r.system.ownSockets == maxOwnSockets || w.Now() < r.retryAt {
		return
	}
	if overflows := datagram.Overflows(r.fd); overflows != r.overflows {
		r.overflows = overflows
		w.Exclusive(func(c plane.Exclusive) {
			if err := r.separate(c, p); err != nil {
				r.retryAt = c.Now() + retryPeriod
				c.Log().Warn("a peer crowds others out, and cannot have a socket of its own", zap.String("remote", p.Face.RemoteURI), zap.Error(err))
			}
		})
	}
}

// separate gives a peer a connected socket, which the kernel prefers to the shared
// ones. It is on the same worker, which may hold parts of the peer's packets.
func (r *reader) separate(c plane.Exclusive, p *peer) error {
	if r.peers[p.address] != p || p.own != nil || r.system.ownSockets == maxOwnSockets {
		return nil
	}
	fd, err := bind(p.localAddress(), r.Local, true)
	if err != nil {
		return err
	}
	own := &reader{Channel: r.Channel, fd: fd, loop: r.loop, tenancy: tenancy{owner: p, behind: r}}
	if err = unix.Connect(fd, poll.Sockaddr(p.address.zoned())); err == nil {
		err = own.loop.Add(fd, own)
	}
	if err != nil {
		_ = unix.Close(fd)
		return err
	}
	p.own = own
	r.system.ownSockets++
	c.After(calmPeriod, own.review)
	return nil
}

// catchUp reads the shared socket in place of the peer's own, until a batch there has nothing of the peer's.
func (r *reader) catchUp(w poll.Worker) {
	heard := &r.owner.Face.Counters(w.WorkerIndex()).In.Frames
	before := *heard
	r.behind.read(w, datagram.BatchSize)
	if *heard == before {
		r.behind = nil
	}
}

// localAddress is where the peer sends to.
func (p *peer) localAddress() netip.AddrPort {
	local := p.channel.Local
	if source := p.Source.Load(); source != nil {
		return netip.AddrPortFrom(sourceAddress(*source).WithZone(p.address.zoned().Addr().Zone()), local.Port())
	}
	return local
}

func (r *reader) review(c plane.Exclusive) {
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

func (r *reader) closeOnceRead(c plane.Exclusive) {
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
