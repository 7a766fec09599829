package udp

// An ICMP error takes a face down. The face then knocks at its peer, and comes up when
// it hears any datagram. NFD answers no knock, so knocks that draw no error do as well.

import (
	"encoding/binary"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const (
	// The pause between knocks is an eighth of the outage so far, within these.
	firstKnock, lastKnock = 100 * time.Millisecond, 5 * time.Second
	// How long knocks must draw no error. A host sends one error a second, a round
	// trip may take 600 ms, and the kernel takes 3 s to give up on an address.
	closedPortPatience, absentHostPatience = 2500 * time.Millisecond, 5 * time.Second
	leastKnocks                            = 2
	// Errors are ignored this long after a recovery: they concern datagrams from before it.
	staleErrors = 100 * time.Millisecond
)

// outage is the state of a face that is unreachable.
type outage struct {
	downSince  time.Duration
	quietSince time.Duration // the first knock after the last error, or Never
	knocks     int           // since then
	patience   time.Duration // 0 if it is this host that cannot send
	probe      *plane.Timer
	deafUntil  time.Duration
}

// ReadErrors implements poll.ErrorHandler.
func (r *reader) ReadErrors(w poll.Worker) {
	inbox := r.system.Boxes.In[w.WorkerIndex()]
	for i := range inbox.ReadErrors(r.fd) {
		_, destination, control := inbox.Message(i)
		p, cause := r.peers[receivedAddress(destination)], unreachableCause(control)
		if p == nil || cause == 0 || w.Now() < p.deafUntil || p.probe.Pending() && p.quietSince == clock.Never {
			continue
		}
		w.Exclusive(func(c plane.Exclusive) {
			p.refused(c, cause)
			for twin := range r.system.strays {
				if twin.remote == p.remote {
					twin.refused(c, cause)
				}
			}
		})
	}
}

// unreachableCause returns why an ICMP error says that a peer cannot be reached, or 0.
func unreachableCause(control []byte) unix.Errno {
	const unreachable4, unreachable6 = 3, 1
	report := datagram.FindControl(control, unix.IPPROTO_IP, unix.IP_RECVERR)
	if report == nil {
		report = datagram.FindControl(control, unix.IPPROTO_IPV6, unix.IPV6_RECVERR)
	}
	if len(report) < 6 {
		return 0
	}
	cause, origin, kind := unix.Errno(binary.NativeEndian.Uint32(report)), report[4], report[5]
	unreachable := origin == unix.SO_EE_ORIGIN_ICMP && kind == unreachable4 || origin == unix.SO_EE_ORIGIN_ICMP6 && kind == unreachable6
	if !unreachable || cause == unix.EMSGSIZE { // a narrow path is no failure
		return 0
	}
	return cause
}

func (p *Peer) refused(c plane.Exclusive, cause unix.Errno) {
	if cause == unix.ECONNREFUSED {
		p.fail(c, fmt.Sprintf("nothing listens at %s", p.remote), closedPortPatience)
	} else {
		p.fail(c, fmt.Sprintf("the network reports that %s cannot be reached", p.remote.Addr()), absentHostPatience)
	}
}

func (p *Peer) fail(c plane.Exclusive, problem string, patience time.Duration) {
	if p.Face.Faults&face.Closed != 0 {
		return
	}
	p.quietSince, p.knocks, p.patience = clock.Never, 0, patience
	if !p.probe.Pending() {
		if p.Face.Faults&face.Unreachable == 0 {
			p.downSince = c.Now()
		}
		p.knockLater(c)
	}
	plane.SetProblem(c, p.Face, face.Unreachable, problem)
}

func (p *Peer) knockLater(c plane.Exclusive) {
	pause := min(max((c.Now()-p.downSince)/8, firstKnock), lastKnock)
	if p.Face.Persistency == face.OnDemand { // there may be thousands, and the peer will speak first
		pause = max(pause, time.Second)
	}
	p.probe = c.After(pause, p.knock)
}

// retry starts afresh at a new address.
func (p *Peer) retry(c plane.Exclusive) {
	p.probe.Stop()
	p.downSince, p.quietSince, p.knocks = c.Now(), clock.Never, 0
	p.Follow(c)
	p.knock(c)
}

func (p *Peer) knock(c plane.Exclusive) {
	if p.patience == 0 {
		p.Follow(c)
	}
	if p.Face.Faults&(face.Unreachable|face.Closed) != face.Unreachable || p.probe.Pending() {
		return
	}
	p.quietSince = min(p.quietSince, c.Now())
	quiet := c.Now() - p.quietSince
	if quiet >= p.patience && p.knocks >= leastKnocks {
		p.recover(c)
		return
	}
	p.sendIdle(c, face.Knock)
	p.knocks++
	if quiet < p.patience {
		p.knockLater(c)
	} else { // an error is overdue, so one lost knock must not decide
		p.probe = c.After(p.patience, p.knock)
	}
}

func (p *Peer) recover(c plane.Exclusive) {
	if p.Face.Faults&face.Unreachable != 0 {
		p.probe.Stop()
		p.patience, p.deafUntil = 0, c.Now()+staleErrors
		plane.SetProblem(c, p.Face, face.Unreachable, "")
	}
}
