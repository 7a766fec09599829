package quic

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"time"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// protocol is the link's name in ALPN.
const protocol = "ndn-fwd/1"

// Why a connection was closed, for the peer.
const (
	closedCode quicgo.ApplicationErrorCode = iota
	refusedCode
)

// Peers are the links to other forwarders.
type Peers struct {
	*System
	Trust Trust
	// Stands says why a chain that was verified earlier no longer holds.
	Stands func(plane.Exclusive, cert.Trusted) error
	// Refused is told of a peer that got no face, or lost it, for want of trust or room. Any goroutine calls it.
	Refused func(remoteURI string, cause error)

	sessions map[*session]bool // those that have a face; the control plane's
}

// session is a connection with its stream of proofs.
type session struct {
	*Peers
	conn    *quicgo.Conn
	stream  *quicgo.Stream
	own     role
	sent    []cert.Credential
	reprove chan struct{}
	proved  []cert.Trusted // the control plane's, once the session has a face
	finish  context.CancelCauseFunc
}

// refusal is this end's reason not to believe the other.
type refusal struct{ error }

func (r refusal) Error() string { return "the peer is not trusted: " + r.error.Error() }
func (r refusal) Unwrap() error { return r.error }

func tlsSettings() *tls.Config {
	return &tls.Config{NextProtos: []string{protocol}, MinVersion: tls.VersionTLS13, SessionTicketsDisabled: true}
}

// prove exchanges the first proofs, and closes the connection if that fails. The
// dialler goes first, so a listener shows its name only to those that it trusts.
func (p *Peers) prove(ctx context.Context, conn *quicgo.Conn, own role) (*session, error) {
	s := &session{Peers: p, conn: conn, own: own, reprove: make(chan struct{}, 1)}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { s.end(errors.New("no proof came in time")) })()
	var err error
	if own == dialler {
		err = s.proveAsDialler(ctx)
	} else {
		err = s.proveAsListener(ctx)
	}
	if err != nil {
		s.end(err)
		return nil, explain(err)
	}
	return s, nil
}

func (s *session) proveAsDialler(ctx context.Context) (err error) {
	s.stream, err = s.conn.OpenStreamSync(ctx)
	if err != nil {
		return err
	}
	if err := s.sendProofs(s.Trust.Credentials()); err != nil {
		return err
	}
	s.proved, err = s.readProofs()
	return err
}

// proveAsListener leaves its own proofs until the face is open: they tell the dialler that it is.
func (s *session) proveAsListener(ctx context.Context) (err error) {
	s.stream, err = s.conn.AcceptStream(ctx)
	if err != nil {
		return err
	}
	s.proved, err = s.readProofs()
	return err
}

func (s *session) sendProofs(credentials []cert.Credential) error {
	name, err := proofName(s.conn.ConnectionState().TLS, s.own)
	if err != nil {
		return err
	}
	message, err := makeProofs(name, credentials)
	if err != nil {
		return err
	}
	s.sent = credentials
	_, err = s.stream.Write(message)
	return err
}

func (s *session) readProofs() ([]cert.Trusted, error) {
	proofs, err := readMessage(s.stream)
	if err != nil {
		return nil, err
	}
	other := dialler
	if s.own == dialler {
		other = listener
	}
	name, err := proofName(s.conn.ConnectionState().TLS, other)
	if err != nil {
		return nil, err
	}
	proved, err := checkProofs(proofs, name, s.Trust)
	if err != nil {
		return nil, refusal{err}
	}
	return proved, nil
}

// end closes the connection. A refused peer learns the kind of fault, but no name of this network.
func (s *session) end(cause error) {
	code, reason := closedCode, "the face was closed"
	if refused, ok := errors.AsType[refusal](cause); ok {
		code, reason = refusedCode, "its key is not from an authority that is trusted here"
		for _, kind := range []error{cert.ErrExpired, cert.ErrRevoked, cert.ErrSignature, errOtherSession} {
			if errors.Is(refused, kind) {
				reason = kind.Error()
			}
		}
	} else if errors.Is(cause, errNoRoom) {
		reason = errNoRoom.Error()
	}
	_ = s.conn.CloseWithError(code, reason)
}

// explain puts the library's errors in an operator's words.
func explain(err error) error {
	_, idle := errors.AsType[*quicgo.IdleTimeoutError](err)
	_, slow := errors.AsType[*quicgo.HandshakeTimeoutError](err)
	closed, _ := errors.AsType[*quicgo.ApplicationError](err)
	switch {
	case idle || slow:
		return errors.New("the peer does not answer; check its faces.quic.listen, and that the UDP port is open")
	case closed == nil:
		return err
	case closed.Remote && closed.ErrorCode == refusedCode:
		return fmt.Errorf("the peer does not trust this forwarder: %.200q", closed.ErrorMessage)
	case closed.Remote:
		return fmt.Errorf("the peer closed the link: %.200q", closed.ErrorMessage)
	}
	return errors.New(closed.ErrorMessage)
}

// standing says why none of the peer's chains holds any more.
func (s *session) standing(c plane.Exclusive) error {
	if s.Trust.Any() {
		return nil
	}
	cause, holds := cert.ErrUntrusted, false
	for _, chain := range s.proved {
		if err := s.Stands(c, chain); err != nil {
			cause = err
		} else {
			holds = true
		}
	}
	if !holds {
		return refusal{cause}
	}
	return nil
}

// enter puts a session under watch. The context ends when the peer is no longer trusted.
func (s *session) enter(ctx context.Context, c plane.Exclusive) (context.Context, error) {
	if err := s.standing(c); err != nil { // trust may have changed during the handshake
		return nil, err
	}
	if s.sessions == nil {
		s.sessions = map[*session]bool{}
	}
	s.sessions[s] = true
	ctx, s.finish = context.WithCancelCause(ctx)
	return ctx, nil
}

// TrustChanged ends the links whose peers are no longer trusted, and proves any new key to the others.
func (p *Peers) TrustChanged(c plane.Exclusive) {
	for s := range p.sessions {
		if err := s.standing(c); err != nil {
			s.finish(err)
			continue
		}
		select {
		case s.reprove <- struct{}{}:
		default:
		}
	}
}

// run carries a face's frames over a session that has entered, and returns why it ended.
func (s *session) run(ctx context.Context, l *link) error {
	s.Go(func() { s.finish(s.followProofs()) })
	s.Go(func() { s.finish(s.tend(ctx, l.face)) })
	cause := l.carry(ctx, s.conn)
	s.end(cause)
	s.finish(cause)
	s.Exclusive(func(plane.Exclusive) { delete(s.sessions, s) })
	return explain(cause)
}

// followProofs takes the proofs of a peer whose keys change, so that the link outlasts the old ones.
func (s *session) followProofs() error {
	const leastPeriod = 100 * time.Millisecond
	for {
		proved, err := s.readProofs()
		if err != nil {
			return err
		}
		s.Exclusive(func(c plane.Exclusive) {
			s.proved = proved
			err = s.standing(c)
		})
		if err != nil {
			return err
		}
		time.Sleep(leastPeriod)
	}
}

// tend proves this end's new keys, and keeps the face's URI at a dialler's latest address.
func (s *session) tend(ctx context.Context, f *face.Face) error {
	address := addressOf(s.conn.RemoteAddr())
	for ticks := time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-s.reprove:
			credentials := s.Trust.Credentials()
			if len(credentials) == 0 || slices.EqualFunc(credentials, s.sent, sameChain) {
				continue
			}
			if err := s.sendProofs(credentials); err != nil {
				return err
			}
		case <-ticks:
			if latest := addressOf(s.conn.RemoteAddr()); latest != address {
				address = latest
				s.Exclusive(func(plane.Exclusive) { f.RemoteURI = face.IPURI("quic", latest) })
			}
		}
	}
}

func sameChain(a, b cert.Credential) bool {
	return slices.EqualFunc(a.Chain, b.Chain, func(a, b *cert.Certificate) bool { return slices.Equal(a.Wire, b.Wire) })
}
