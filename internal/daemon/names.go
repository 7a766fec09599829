package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/resolve"
	"ndnfwd/internal/face/udp"
	"ndnfwd/internal/plane"
)

const (
	lookupTimeout = 15 * time.Second
	// A working face's name is looked up this often; one in trouble backs off from nameTick to lastRetry.
	lookupPeriod = 20 * time.Second
	nameTick     = time.Second
	// Interests that draw nothing for this long are trouble. An address that has worked is left only after lostPeer.
	unanswered, lostPeer = 3 * time.Second, 20 * time.Second
)

// lookUp returns the addresses at which a face could reach its peer. Unless the host is literal, call it on no worker.
func (d *Daemon) lookUp(remote face.URI, timeout time.Duration) (usable []netip.AddrPort, err error) {
	ctx, cancel := context.WithTimeout(d.ctx, timeout)
	defer cancel()
	addresses, err := resolve.Addresses(ctx, remote)
	for _, address := range addresses {
		if unusable := d.checkAddress(remote, address.Addr()); unusable != nil {
			err = unusable
		} else {
			usable = append(usable, address)
		}
	}
	if len(usable) > 0 {
		return usable, nil
	}
	return nil, err
}

// checkAddress needs no control plane: the channels do not change after the start.
func (d *Daemon) checkAddress(remote face.URI, address netip.Addr) error {
	switch {
	case address.IsMulticast() || address.IsUnspecified():
		return fmt.Errorf("%s is not one host's address; for multicast, see faces.udp.multicast", address)
	case address.Is6() && address.IsLinkLocalUnicast() && address.Zone() == "":
		return fmt.Errorf("%s is link-local, and needs its interface, as in [%[1]s%%eth0]", address)
	case remote.Protocol() == "udp":
		return d.udp.CheckChannel(address)
	}
	return nil
}

// nameWatch keeps a permanent face at an address that its host name has.
type nameWatch struct {
	daemon *Daemon
	face   *face.Face
	remote face.URI
	peer   *udp.Peer // nil for a dialled face, which looks its name up with each attempt

	timer    *plane.Timer
	lookedAt time.Duration
	pause    time.Duration // between lookups, while in trouble
	unlisted bool          // the last lookup lacked the face's address

	// The face's counters at the last tick, and what they tell of the present address.
	framesIn, interestsOut uint64
	heard                  bool
	waitingSince           time.Duration // for any frame, after an Interest; 0 if not waiting
}

// watchName makes a face follow a name, unless it follows one already.
func (d *Daemon) watchName(c plane.Exclusive, f *face.Face, remote face.URI) {
	if resolve.IsLiteral(remote) || f.Name != "" {
		return
	}
	w := &nameWatch{daemon: d, face: f, remote: remote, lookedAt: c.Now()}
	w.peer, _ = f.Transport.(*udp.Peer)
	f.Name = remote.String()
	d.names[f.Name] = w
	if line := d.dialled[f]; line != nil {
		line.remote = remote
	}
	w.timer = c.After(nameTick, w.tick)
}

func (w *nameWatch) tick(c plane.Exclusive) {
	period := lookupPeriod
	w.readCounters(c.Now())
	if w.peer != nil && (!w.face.Up() || w.silence(c.Now()) >= unanswered) {
		period = w.pause
	} else {
		w.pause = 0
	}
	if c.Now() < w.lookedAt+period || w.face.Faults&face.Disconnected != 0 {
		w.timer = c.After(nameTick, w.tick)
		return
	}
	w.pause = min(max(2*w.pause, 2*nameTick), lastRetry)
	d, remote := w.daemon, w.remote
	d.goroutines.Go(func() {
		addresses, err := d.lookUp(remote, lookupTimeout)
		d.exclusive(func(c plane.Exclusive) {
			if w.face.Faults&face.Closed == 0 {
				w.lookedAt, w.timer = c.Now(), c.After(nameTick, w.tick)
				w.choose(c, addresses, err)
			}
		})
	})
}

func (w *nameWatch) readCounters(now time.Duration) {
	totals := w.face.Totals()
	if totals.In.Frames > w.framesIn {
		w.heard, w.waitingSince = true, 0
	} else if totals.Out.Interests > w.interestsOut && w.waitingSince == 0 {
		w.waitingSince = now
	}
	w.framesIn, w.interestsOut = totals.In.Frames, totals.Out.Interests
}

func (w *nameWatch) silence(now time.Duration) time.Duration {
	if w.waitingSince == 0 {
		return 0
	}
	return now - w.waitingSince
}

func (w *nameWatch) address() netip.AddrPort {
	if w.peer != nil {
		return w.peer.Remote()
	}
	return w.daemon.dialled[w.face].to
}

var errNameMoved = errors.New("the name has another address now")

// choose keeps the address that a face has for as long as the name does not resolve.
func (w *nameWatch) choose(c plane.Exclusive, addresses []netip.AddrPort, err error) {
	if err != nil {
		if !w.address().IsValid() && w.peer != nil {
			plane.SetProblem(c, w.face, face.Unreachable, err.Error())
		}
		return
	}
	at, silence := slices.Index(addresses, w.address()), w.silence(c.Now())
	failing := !w.face.Up() || silence >= lostPeer || silence >= unanswered && !w.heard
	// A name server may give only some of the addresses each time, so one omission moves no working face.
	gone := at < 0 && (w.unlisted || silence >= unanswered)
	w.unlisted = at < 0
	next := addresses[(at+1)%len(addresses)]
	switch {
	case w.peer == nil && gone && w.face.Faults&face.Disconnected == 0:
		w.unlisted = false
		w.daemon.hangUp(c, w.daemon.dialled[w.face], errNameMoved)
	case w.peer != nil && (gone || failing) && next != w.address():
		if at < 0 { // going round the same addresses is what backs off
			w.pause = 0
		}
		w.unlisted, w.heard, w.waitingSince = false, false, 0
		w.peer.Aim(c, next)
	}
}
