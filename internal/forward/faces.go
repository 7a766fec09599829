package forward

import (
	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

func (c control) AddFace(f *face.Face) {
	f.Created = c.Now()
	c.engine.faces.Add(f, c.rand.Uint64())
	c.engine.bind(f)
	c.announce(f, plane.FaceCreated, "face created")
	if f.IdleTimeout > 0 {
		c.closeWhenIdle(f)
	}
}

func (c control) closeWhenIdle(f *face.Face) {
	at, expires := f.IdleAt()
	if !expires {
		at = c.Now() + f.IdleTimeout // management may yet make it on-demand
	} else if at <= c.Now() {
		c.CloseFace(f)
		return
	}
	c.engine.control.idleTimers[f.ID] = c.After(at-c.Now(), func(c plane.Exclusive) { c.(control).closeWhenIdle(f) })
}

func (c control) CloseFace(f *face.Face) {
	if f.Faults&face.Closed != 0 {
		return
	}
	e := c.engine
	e.host.Flush(c.link.Worker)
	f.Faults |= face.Closed
	f.Transport.Close()
	e.faces.Remove(f)
	if segment := c.Face(f.Segment); segment != nil {
		segment.Neighbors--
	}
	e.control.idleTimers[f.ID].Stop()
	delete(e.control.idleTimers, f.ID)
	totals := f.Totals()
	e.control.closedFaces.Add(&totals)
	e.rib.RemoveFace(f.ID)
	c.releaseFace(f, totals.Out.Interests > 0)
	c.announce(f, plane.FaceDestroyed, "face closed")
}

func (c control) SetFault(f *face.Face, fault face.Fault, present bool) {
	wasUp := f.Up()
	f.Faults &^= fault
	if present {
		f.Faults |= fault
	}
	if f.Up() && !wasUp {
		c.requestSweep()
		c.announce(f, plane.FaceUp, "face up")
	} else if !f.Up() && wasUp {
		c.requestSweep()
		c.announce(f, plane.FaceDown, "face down")
	}
}

func (c control) UnicastFace(shared *face.Face, peer face.Endpoint) (*face.Face, error) {
	if shared.LinkType == face.PointToPoint {
		return shared, nil
	}
	f, err := c.engine.host.UnicastFace(c, shared, peer)
	if err == nil && c.Face(f.Segment) == nil {
		f.Segment, f.SegmentPeer = shared.ID, peer
		shared.Neighbors++
	}
	return f, err
}

func (c control) announce(f *face.Face, event plane.FaceEvent, message string) {
	level := zap.InfoLevel
	if f.Local { // applications come and go all the time
		level = zap.DebugLevel
	}
	if entry := c.Log().Check(level, message); entry != nil {
		entry.Write(zap.Uint32("id", f.ID), zap.String("remote", f.RemoteURI), zap.String("local", f.LocalURI))
	}
	for _, observer := range c.engine.control.observers.faces {
		observer.FaceChanged(c, f, event)
	}
}
