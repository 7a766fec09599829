package udp

import (
	"errors"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

// OpenOwn implements datagram.Tenant. The kernel prefers a connected socket to the shared ones,
// so it drops this peer's excess alone. The socket is on the worker that has read the peer so far.
func (p *Peer) OpenOwn() (int, error) {
	if p.channel == nil {
		return -1, errors.New("the peer has no address")
	}
	fd, err := bind(netip.AddrPortFrom(p.localAddress(), p.channel.Local.Port()), true, false)
	if err != nil {
		return -1, err
	}
	if err = poll.BindToDevice(fd, p.device); err == nil {
		err = unix.Connect(fd, poll.Sockaddr(p.remote))
	}
	if err != nil {
		_ = unix.Close(fd)
		return -1, err
	}
	home := p.channel.home(p.remote)
	own := &reader{Channel: p.channel, fd: fd, loop: home.loop, tenant: p, behind: home}
	if err := own.start(); err != nil {
		return -1, err
	}
	p.own = own
	return fd, nil
}

// catchUp reads the shared socket in place of the peer's own, until a batch there has nothing of the peer's.
func (r *reader) catchUp(w poll.Worker) {
	heard := &r.tenant.Face.Counters(w.WorkerIndex()).In.Frames
	before := *heard
	r.behind.read(w, datagram.BatchSize)
	if *heard == before {
		r.behind = nil
	}
}

// CloseOwn implements datagram.Tenant. It loses no datagram that has come.
func (p *Peer) CloseOwn(c plane.Exclusive, fd int) {
	own, giveUp := p.own, c.Now()+time.Second
	p.own = nil
	// Connected to itself, the socket keeps what it holds and takes no more.
	_ = unix.Connect(fd, poll.Sockaddr(poll.LocalAddr(fd)))
	var closeOnceRead plane.Task
	closeOnceRead = func(c plane.Exclusive) {
		if waiting, _ := unix.IoctlGetInt(fd, unix.SIOCINQ); waiting > 0 && c.Now() < giveUp {
			c.After(time.Millisecond, closeOnceRead)
		} else {
			own.close()
		}
	}
	c.After(time.Millisecond, closeOnceRead)
}
