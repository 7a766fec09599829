package quic

import (
	"context"
	"errors"
	"net"
	"net/netip"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

var errNoKey = errors.New("this forwarder has no valid key to prove; see trust.signers, and fwd config check")

// Dialer is the transport of a face to another forwarder, over one connection after another.
type Dialer struct {
	*link
	peers   *Peers
	lost    func(plane.Exclusive, error)
	current *session // the control plane's
}

// NewDialer makes itself a face's transport. It calls lost when a connection ends by itself.
func (p *Peers) NewDialer(ctx context.Context, f *face.Face, lost func(plane.Exclusive, error)) *Dialer {
	d := &Dialer{link: p.newLink(ctx, f, true), peers: p, lost: lost}
	d.dialled = true
	return d
}

// Connection is a link that both ends have proved, for the control plane to attach or discard.
type Connection struct {
	dialer    *Dialer
	session   *session
	transport *quicgo.Transport
}

// Dial connects and exchanges proofs. It sends from a device, unless that is empty.
func (d *Dialer) Dial(ctx context.Context, to netip.AddrPort, device string) (*Connection, error) {
	if !d.peers.Trust.Any() && len(d.peers.Trust.Credentials()) == 0 {
		return nil, errNoKey
	}
	// With no address of its own, the socket sends from whichever the host has at the time.
	anywhere := netip.IPv6Unspecified()
	if to.Addr().Is4() {
		anywhere = netip.IPv4Unspecified()
	}
	socket, err := openSocket(ctx, netip.AddrPortFrom(anywhere, 0), device)
	if err != nil {
		return nil, err
	}
	c := &Connection{dialer: d, transport: &quicgo.Transport{Conn: socket}}
	security := tlsSettings()
	security.InsecureSkipVerify = true // the proofs say who the peer is
	conn, err := c.transport.Dial(ctx, net.UDPAddrFromAddrPort(to), security, settings())
	if err == nil {
		c.session, err = d.peers.prove(ctx, conn, dialler)
	} else {
		err = explain(err)
	}
	if err != nil {
		c.closeSocket()
		return nil, err
	}
	return c, nil
}

// HangUp ends the current connection, if any.
func (d *Dialer) HangUp() {
	if d.current != nil {
		d.current.finish(errFaceClosed)
		d.current = nil
	}
}

// LocalAddr is the connection's port, at no address in particular.
func (c *Connection) LocalAddr() netip.AddrPort { return addressOf(c.transport.Conn.LocalAddr()) }

// Attach makes the face use the connection.
func (c *Connection) Attach(control plane.Exclusive) error {
	d := c.dialer
	ctx, err := c.session.enter(d.ctx, control)
	if err != nil {
		c.Discard()
		return err
	}
	d.current = c.session
	d.peers.Go(func() { c.carry(ctx) })
	return nil
}

func (c *Connection) carry(ctx context.Context) {
	d := c.dialer
	cause := c.session.run(ctx, d.link)
	d.peers.Exclusive(func(control plane.Exclusive) {
		if d.current == c.session && d.ctx.Err() == nil {
			d.current = nil
			d.lost(control, cause)
		}
	})
	c.closeSocket()
}

// Discard closes a connection that is not wanted after all.
func (c *Connection) Discard() {
	c.dialer.peers.Go(func() {
		c.session.end(errFaceClosed)
		c.closeSocket()
	})
}

func (c *Connection) closeSocket() {
	_ = c.transport.Close()
	_ = c.transport.Conn.Close()
}
