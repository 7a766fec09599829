package ether

// A ring makes receiving cheaper, but takes megabytes and milliseconds to make. So
// a port has one only while it is busy. The ring is a second socket in the first
// one's fanout group, which gives each frame to exactly one of the two.

import (
	"errors"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	// UsualRings is MaxRings where memory is no concern.
	UsualRings = 8
	// A port gets a ring above 20,000 frames a second, and loses it below 2,000.
	busyFrames, busyPeriod   = 2000, 100 * time.Millisecond
	quietFrames, quietPeriod = 6000, 3 * time.Second
	retryPeriod              = 10 * time.Minute
)

// RingUsage counts the rings.
func (s *System) RingUsage() table.Usage {
	return table.Usage{Entries: s.rings, Bytes: s.rings * ringBytes,
		Limit: table.Limit{Entries: s.MaxRings, Bytes: s.MaxRings * ringBytes}, Sharing: "one for an interface, which works without"}
}

func (r *receiver) requestRing(c plane.Exclusive) {
	s := r.port.system
	if r.closed || s.rings >= s.MaxRings {
		return
	}
	if r.group == 0 { // an older kernel refuses while the interface is down
		r.group = startGroup(r.socket)
	}
	r.reserved = c.Background(r.openRing)
	if r.reserved {
		s.rings++
	}
}

// openRing is a job, since the kernel sleeps when it makes a ring and when it steers a group.
func (r *receiver) openRing(control func(plane.Task)) {
	made, err := r.port.system.openRing(r.index, r.group)
	own := -1
	control(func(c plane.Exclusive) {
		if err == nil {
			own, err = r.adopt(c, made)
		}
		if err != nil {
			r.refuse(c, err)
		}
	})
	if err == nil {
		steerAndClose(own, toRing)
	}
}

var errGone = errors.New("the interface has gone")

// adopt starts reading a ring, and returns a descriptor of the job's own to steer with.
func (r *receiver) adopt(c plane.Exclusive, made *ring) (own int, err error) {
	own, err = -1, errGone
	if !r.closed {
		own, err = duplicate(made.fd)
		if err == nil {
			err = r.relay.Add(made.fd, ringHandler{r})
		}
	}
	if err != nil {
		_, _ = unix.Close(own), unix.Close(made.fd) // the mapping keeps the socket, so neither sleeps
		made.close()
		return -1, err
	}
	r.ring, r.leftovers, r.frames = made, true, 0
	c.After(quietPeriod, r.review)
	return own, nil
}

func (r *receiver) refuse(c plane.Exclusive, err error) {
	r.release()
	if !r.closed {
		r.retryAt = c.Now() + retryPeriod
		c.Log().Info("a busy interface goes on without a mapped ring", zap.String("interface", r.port.device.Name), zap.Error(err))
	}
}

// review takes the ring from a port that has gone quiet.
func (r *receiver) review(c plane.Exclusive) {
	if r.closed {
		return
	}
	quiet := r.frames < quietFrames
	r.frames = 0
	if !quiet || !c.Background(r.retireRing) {
		c.After(quietPeriod, r.review)
	}
}

func (r *receiver) retireRing(control func(plane.Task)) {
	own := -1
	control(func(plane.Exclusive) {
		if !r.closed && r.frames < quietFrames { // the job may have waited
			own, _ = duplicate(r.ring.fd)
			r.retiring, r.leftovers = true, false
		}
	})
	steered := steerAndClose(own, toSocket)
	control(func(c plane.Exclusive) {
		if steered {
			r.closeRingOnceRead(c)
		} else {
			c.After(quietPeriod, r.review)
		}
	})
}

func (r *receiver) closeRingOnceRead(c plane.Exclusive) {
	if !r.closed && r.ring.filled(0) {
		c.After(time.Millisecond, r.closeRingOnceRead)
	} else {
		r.closeRing()
	}
}

func (r *receiver) closeRing() {
	if r.ring != nil {
		r.port.pastOverflows += r.ring.countOverflows()
		r.relay.Forget(r.ring.fd)
		_ = unix.Close(r.ring.fd)
		r.ring.close()
		r.release()
	}
}

func (r *receiver) release() {
	r.ring, r.reserved, r.retiring = nil, false, false
	r.port.system.rings--
}
