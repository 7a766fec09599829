package quic

import (
	"context"
	"errors"
	"net"
	"slices"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/base/quota"
)

// calmHandshakes is how many may be under way before a newcomer must show that its address is its own.
const calmHandshakes = 8

var errNoRoom = errors.New("there is no room for another connection")

// place is an accepted connection's share of the limit. It is provisional until the peer has a face.
type place struct {
	owner    quota.Owner
	evict    context.CancelFunc
	released bool
}

type placeKey struct{}

// listening returns a transport whose connections each have a place, in their context.
func (s *System) listening(conn socket) *quicgo.Transport {
	return &quicgo.Transport{Conn: conn, ConnContext: s.admit, VerifySourceAddress: func(net.Addr) bool {
		s.lock.Lock()
		defer s.lock.Unlock()
		return len(s.unproved) >= calmHandshakes
	}}
}

func (s *System) admit(ctx context.Context, client *quicgo.ClientInfo) (context.Context, error) {
	owner := quota.Host(addressOf(client.RemoteAddr).Addr()).As(quota.Provisional)
	s.lock.Lock()
	defer s.lock.Unlock()
	if !s.connections.Admits(owner, 0) {
		// The place comes free once the connection has closed, in time for the newcomer's next attempt.
		if yielder, found := s.connections.Yielder(owner); found {
			s.unproved[slices.IndexFunc(s.unproved, func(p *place) bool { return p.owner == yielder })].evict()
		}
		return nil, errNoRoom
	}
	p := &place{owner: owner}
	s.connections.Take(owner, 0)
	s.unproved = append(s.unproved, p)
	context.AfterFunc(ctx, func() {
		s.lock.Lock()
		defer s.lock.Unlock()
		s.release(p)
	})
	ctx, p.evict = context.WithCancel(context.WithValue(ctx, placeKey{}, p))
	return ctx, nil
}

func (s *System) release(p *place) {
	s.connections.Release(p.owner, 0)
	s.unproved = slices.DeleteFunc(s.unproved, func(other *place) bool { return other == p })
	p.released = true
}

// promote moves a connection's place to the owner of its face, if that has room.
func (s *System) promote(conn context.Context, owner quota.Owner) error {
	p := conn.Value(placeKey{}).(*place)
	s.lock.Lock()
	defer s.lock.Unlock()
	if p.released || p.owner.Standing != quota.Provisional || !s.connections.Admits(owner, 0) {
		return errNoRoom
	}
	s.release(p)
	p.owner, p.released = owner, false
	s.connections.Take(owner, 0)
	return nil
}
