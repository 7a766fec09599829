package websocket

import (
	"net"
	"sync"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/table"
)

// Places shares the connections of all listeners among hosts, from their first
// byte: a handshake has no face yet, but holds memory and a descriptor.
type Places struct {
	// Refused is told of each connection that found no room.
	Refused func()

	lock  sync.Mutex
	quota quota.Quota
}

// Listener returns one that closes a connection at once if its host has had its share of the limit.
func (p *Places) Listener(inner net.Listener, limit int) net.Listener {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.quota.Limit.Entries = limit
	return sharedListener{inner, p}
}

// Usage is the places' row among the tables.
func (p *Places) Usage() table.Usage {
	p.lock.Lock()
	defer p.lock.Unlock()
	return table.UsageOf(&p.quota)
}

func (p *Places) take(owner quota.Owner) (release func()) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if !p.quota.Admits(owner, 0) {
		return nil
	}
	p.quota.Take(owner, 0)
	return sync.OnceFunc(func() {
		p.lock.Lock()
		defer p.lock.Unlock()
		p.quota.Release(owner, 0)
	})
}

type sharedListener struct {
	net.Listener
	places *Places
}

func (l sharedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if release := l.places.take(quota.Host(conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr())); release != nil {
			return placedConn{conn, release}, nil
		}
		conn.Close()
		l.places.Refused()
	}
}

type placedConn struct {
	net.Conn
	release func()
}

func (c placedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
