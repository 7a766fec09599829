package adjacency

import (
	"errors"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// refusal tells a peer why it has no session. It is a code, since a stranger's text does not belong in a log.
type refusal uint64

const (
	refusedAuthority refusal = iota + 1
	refusedDate
	refusedRevoked
	refusedKey
	refusedName
	refusedRoom
)

func refusalFor(err error) refusal {
	switch {
	case errors.Is(err, cert.ErrExpired):
		return refusedDate
	case errors.Is(err, cert.ErrRevoked):
		return refusedRevoked
	case errors.Is(err, cert.ErrSignature), errors.Is(err, cert.ErrMalformed):
		return refusedKey
	}
	return refusedAuthority
}

func (r refusal) String() string {
	const refuses = "it refuses this router: "
	switch r {
	case refusedAuthority:
		return refuses + "our certificate does not lead to an authority that it trusts; compare trust.anchors at both ends"
	case refusedDate:
		return refuses + "our certificate has expired, or is not yet valid, by its clock; see fwd status, and check both clocks"
	case refusedRevoked:
		return refuses + "our certificate is revoked"
	case refusedKey:
		return refuses + "it finds our signature wrong"
	case refusedName:
		return refuses + "both have the same name; give each router a name of its own"
	case refusedRoom:
		return refuses + "it has no room for another neighbor"
	}
	return refuses + "the reason is unknown"
}

// refuse notes why a link has no session, and answers the message that asked for one.
func (m *Manager) refuse(c plane.Exclusive, l *link, in *message, code refusal, why string) {
	m.Counts.Refused++
	if l.problem != why {
		m.warn(c, l, why)
	}
	l.problem = why
	var key *pairKey
	if code == refusedRoom { // the peer may have begun the session, and then believes only what is signed
		key = l.peer.key
	}
	m.send(c, l.face, &message{from: l.offered, to: in.from, refusal: uint64(code)}, key)
}

// hearRefusal only notes it, since anyone on the link could have sent it.
func (m *Manager) hearRefusal(c plane.Exclusive, l *link, code refusal) {
	if l.refusal != code {
		m.warn(c, l, code.String())
	}
	l.refusal = code
}

func (m *Manager) warn(c plane.Exclusive, l *link, why string) {
	if m.warnings.Allow(c.Now(), 10*time.Second, 10) {
		c.Log().Warn("routing neighbor refused", zap.String("remote", l.face.RemoteURI), zap.String("reason", why))
	}
}

// explain says why a link has no session, or returns "".
func (l *link) explain() string {
	switch {
	case l.refusal == 0 || l.refusal == refusedName && l.problem != "":
		return l.problem
	case l.problem == "" || l.problem == l.refusal.String():
		return l.refusal.String()
	}
	return l.problem + "; and " + l.refusal.String()
}
