package stream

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
	var connections Connections
	connections.SetLimit(192)
	listener := connections.Seating(inner, func() { refused++ })
	var last net.Conn
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		last = conn
	}
	if refused != 84 || last.RemoteAddr().String() != "192.0.2.2:0" {
		t.Errorf("%d were refused, and the last to come in was %v", refused, last.RemoteAddr())
	}
	last.Close()
	last.Close()
	if taken := connections.Usage().Entries; taken != 16*adoptedPlaces {
		t.Errorf("the first host's 16 hold %d places", taken)
	}
}
