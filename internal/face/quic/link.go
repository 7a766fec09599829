package quic

import (
	"context"
	"errors"
	"sync/atomic"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
)

// maxQueueBytes is the most that waits for one link, however much is free.
const maxQueueBytes = 1 << 20

var errFaceClosed = errors.New("the face was closed")

// datagrams is a QUIC connection or a WebTransport session.
type datagrams interface {
	SendDatagram([]byte) error
	ReceiveDatagram(context.Context) ([]byte, error)
}

// link is a face's transport. A dialled one outlasts its connections.
type link struct {
	system *System
	face   *face.Face
	owner  quota.Owner // of what it queues
	intake *intake
	// packs lets a datagram hold several frames. Web pages expect one.
	packs   bool
	dialled bool

	// The context ends with the face.
	ctx   context.Context
	close context.CancelCauseFunc

	queued  []byte // frames that the sender has not taken, under the system's lock
	backlog atomic.Int64
	wake    chan struct{}
}

// newLink gives a face its transport. Call it on the control plane.
func (s *System) newLink(ctx context.Context, f *face.Face, packs bool) *link {
	l := &link{system: s, face: f, intake: s.intakes[s.next%len(s.intakes)], packs: packs, wake: make(chan struct{}, 1)}
	s.next++
	l.ctx, l.close = context.WithCancelCause(ctx)
	f.Transport, f.LinkMTU = l, MTU
	return l
}

// Send implements face.Transport.
func (l *link) Send(_ int, head, body []byte) drop.Reason {
	s, size := l.system, len(head)+len(body)
	s.lock.Lock()
	defer s.lock.Unlock()
	if l.ctx.Err() != nil {
		return drop.FaceDown
	}
	if backlog := l.backlog.Load(); backlog == 0 {
		l.owner = l.face.Owner
	} else if backlog > maxQueueBytes || !s.queues.Admits(l.owner, size) {
		return drop.SendQueueFull
	}
	l.charge(size)
	if len(l.queued) == 0 {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
	l.queued = append(append(l.queued, head...), body...)
	return drop.None
}

// charge needs the system's lock.
func (l *link) charge(bytes int) {
	l.system.queues.Add(l.owner, quota.Amount{Bytes: bytes})
	l.backlog.Add(int64(bytes))
}

// Accepted reports whether the peer made the connection, so that this end cannot make it again.
func (l *link) Accepted() bool { return !l.dialled }

// Backlog implements face.Queued.
func (l *link) Backlog() int { return int(l.backlog.Load()) }

// Close implements face.Transport.
func (l *link) Close() {
	l.close(errFaceClosed)
	l.system.lock.Lock()
	defer l.system.lock.Unlock()
	l.charge(-len(l.queued))
	l.queued = nil
}

// carry moves frames until the connection fails or ctx ends, and returns why.
// The caller then closes the connection, which ends a send that still waits.
func (l *link) carry(ctx context.Context, conn datagrams) error {
	ctx, fail := context.WithCancelCause(ctx)
	l.system.Go(func() { fail(l.sendAll(ctx, conn)) })
	for {
		datagram, err := conn.ReceiveDatagram(ctx)
		if err != nil {
			fail(err)
			return context.Cause(ctx)
		}
		l.intake.add(l.face, datagram)
	}
}

func (l *link) sendAll(ctx context.Context, conn datagrams) error {
	const keptBuffer, releaseStep = 64 << 10, 16 << 10
	var frames []byte
	for {
		select {
		case <-l.wake:
		case <-ctx.Done():
			return nil
		}
		if cap(frames) > keptBuffer {
			frames = nil
		}
		l.system.lock.Lock()
		frames, l.queued = l.queued, frames[:0]
		l.system.lock.Unlock()
		for rest := frames; len(rest) > 0; {
			sent, err := l.send(conn, rest, releaseStep)
			if err != nil {
				sent = len(rest)
			}
			rest = rest[sent:]
			l.system.lock.Lock()
			l.charge(-sent)
			l.system.lock.Unlock()
			if err != nil {
				return err
			}
		}
	}
}

// send sends frames until it has passed a number of bytes.
func (l *link) send(conn datagrams, frames []byte, enough int) (sent int, err error) {
	for sent < min(enough, len(frames)) {
		rest := frames[sent:]
		size := firstFrame(rest)
		for l.packs && size < len(rest) && size+firstFrame(rest[size:]) <= MTU {
			size += firstFrame(rest[size:])
		}
		err = conn.SendDatagram(rest[:size])
		if _, tooLarge := errors.AsType[*quicgo.DatagramTooLargeError](err); tooLarge {
			return sent, errors.New("the peer takes only datagrams that are too small for this link")
		}
		if err != nil {
			return sent, err
		}
		sent += size
	}
	return sent, nil
}
