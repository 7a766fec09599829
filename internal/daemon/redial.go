package daemon

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/face/poll"
	"ndnfwd/internal/plane"
)

const (
	firstRetry, lastRetry = 100 * time.Millisecond, 10 * time.Second
	// redialTimeout allows for two lost segments on a path of 600 ms, and for a slow link's queue.
	redialTimeout = 15 * time.Second
)

// backoff is a pause that doubles from firstRetry to lastRetry.
type backoff time.Duration

// next falls short by up to a quarter, so that a hub's peers do not all come back at once.
func (b *backoff) next() time.Duration {
	pause := min(max(2*time.Duration(*b), firstRetry), lastRetry)
	*b = backoff(pause)
	return pause - rand.N(pause/4)
}

// connectionLost closes a dialled face or, if it is permanent, takes it down and dials again.
func (d *Daemon) connectionLost(c plane.Exclusive, f *face.Face, cause error) {
	line := d.dialled[f]
	if line == nil || f.Persistency != face.Permanent {
		c.CloseFace(f)
		return
	}
	if f.Faults&face.Disconnected != 0 {
		return
	}
	if c.Now()-line.since >= lastRetry { // a connection that ends at once is no success
		line.pause = 0
	}
	d.redialLater(c, line, cause)
}

func (d *Daemon) hangUp(c plane.Exclusive, line *dialled, cause error) {
	line.HangUp()
	d.connectionLost(c, line.face, cause)
}

func (d *Daemon) redialLater(c plane.Exclusive, line *dialled, cause error) {
	line.retry = c.After(line.pause.next(), func(plane.Exclusive) { d.redial(line) })
	plane.SetProblem(c, line.face, face.Disconnected, cause.Error())
}

// redial is called on the control plane.
func (d *Daemon) redial(line *dialled) {
	remote, timeout := line.remote, redialTimeout
	if time.Duration(line.pause) <= firstRetry { // an address that swallows everything must not hold up the next for long
		timeout = commandPatience
	}
	d.goroutines.Go(func() {
		var a attempt
		if addresses, err := d.lookUp(remote, lookupTimeout); err != nil {
			a.err = err
		} else {
			a = d.tryAddresses(line.dialer, addresses, remote.Device, timeout, redialTimeout)
		}
		if d.ctx.Err() == nil || a.err == nil {
			d.exclusive(func(c plane.Exclusive) { d.afterRedial(c, line, remote, a) })
		}
	})
}

func (d *Daemon) afterRedial(c plane.Exclusive, line *dialled, asked face.URI, a attempt) {
	closed := line.face.Faults&face.Closed != 0
	if closed || asked != line.remote {
		if a.err == nil {
			a.made.Discard()
		}
		if !closed {
			d.redial(line)
		}
		return
	}
	if a.err == nil {
		a.err = d.attach(c, line, a)
	} else if a.to.IsValid() {
		d.setPeer(line, a.to)
		line.local = a.source
	}
	if a.err != nil {
		d.redialLater(c, line, a.err)
		return
	}
	plane.SetProblem(c, line.face, face.Disconnected, "")
}

var errOtherUplink = errors.New("the way to the peer has moved to another interface or address")

// followUplink is called after the host's network has changed. InterfaceOf maps this host's addresses.
func (d *Daemon) followUplink(c plane.Exclusive, line *dialled, interfaceOf map[netip.Addr]int) {
	f := line.face
	if f.Persistency != face.Permanent || f.Faults&face.Closed != 0 || !line.to.IsValid() {
		return
	}
	source, err := poll.SourceFor(line.to, netip.Addr{}, line.remote.Device)
	connected := f.Faults&face.Disconnected == 0
	switch {
	case err != nil: // a connection outlasts a short loss of its route
	case connected && line.interfaceIndex() != line.index:
		d.hangUp(c, line, errOtherUplink)
	case source == line.local:
	case line.retry.Pending():
		line.retry.Stop()
		d.redial(line)
	case line.local.IsUnspecified(): // the connection moves by itself
	case connected && interfaceOf[source.WithZone("")] != interfaceOf[line.local.WithZone("")]:
		d.hangUp(c, line, errOtherUplink)
	}
}

var errOtherDevice = errors.New("the configuration names another interface")

func (d *Daemon) setDialledDevice(c plane.Exclusive, line *dialled, device string) {
	if device == line.remote.Device {
		return
	}
	line.remote.Device = device
	if line.face.Faults&face.Disconnected == 0 {
		d.hangUp(c, line, errOtherDevice)
	}
}
