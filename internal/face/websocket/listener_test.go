package websocket

import (
	"io"
	"net"
	"testing"
)

// callers is a listener whose connections come from these addresses, in turn.
type callers struct {
	net.Listener
	from []*net.TCPAddr
}

type caller struct {
	net.Conn
	from *net.TCPAddr
}

func (c caller) RemoteAddr() net.Addr { return c.from }
func (caller) Close() error           { return nil }

func (l *callers) Accept() (net.Conn, error) {
	if len(l.from) == 0 {
		return nil, io.EOF
	}
	next := caller{from: l.from[0]}
	l.from = l.from[1:]
	return next, nil
}

func TestOneHostsHandshakesLeaveAPlaceForAnother(t *testing.T) {
	inner, refused := new(callers), 0
	for port := range 100 {
		inner.from = append(inner.from, &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1), Port: port})
	}
	inner.from = append(inner.from, &net.TCPAddr{IP: net.IPv4(192, 0, 2, 2)})
	places := &Places{Refused: func() { refused++ }}
	listener := places.Listener(inner, 32)
	var last net.Conn
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		last = conn
	}
	if refused != 84 || last.RemoteAddr().String() != "192.0.2.2:0" {
		t.Errorf("%d were refused, and the last to come in was %v", refused, last.RemoteAddr())
	}
}
