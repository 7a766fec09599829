package quic

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/netip"
	"sync"

	quicgo "github.com/quic-go/quic-go"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// Listen accepts other forwarders until ctx ends, and returns the channel's URI.
func (p *Peers) Listen(ctx context.Context, local netip.AddrPort) (string, error) {
	conn, err := openSocket(ctx, local, "")
	if err != nil {
		return "", err
	}
	transport := p.listening(conn)
	transport.StatelessResetKey = p.resetKey()
	uri := face.IPURI("quic", addressOf(conn.LocalAddr()))
	return uri, p.serve(ctx, transport, anonymousTLS(), settings(), func(conn *quicgo.Conn) { p.accept(ctx, conn, uri) })
}

// serve gives each connection to handle, which must return once ctx has ended.
func (s *System) serve(ctx context.Context, transport *quicgo.Transport, security *tls.Config, config *quicgo.Config, handle func(*quicgo.Conn)) error {
	accepting, err := transport.Listen(security, config)
	if err != nil {
		return errors.Join(err, transport.Conn.Close())
	}
	s.Go(func() {
		defer transport.Conn.Close()
		defer transport.Close()
		var handlers sync.WaitGroup
		defer handlers.Wait() // so that each peer is told
		for {
			conn, err := accepting.Accept(ctx)
			if err != nil {
				return
			}
			handlers.Go(func() { handle(conn) })
		}
	})
	return nil
}

// anonymousTLS has a throwaway certificate, since TLS needs one. Nobody checks it.
func anonymousTLS() *tls.Config {
	public, private, _ := ed25519.GenerateKey(rand.Reader)
	template := new(x509.Certificate)
	der, _ := x509.CreateCertificate(rand.Reader, template, template, public, private)
	config := tlsSettings()
	config.Certificates = []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}
	return config
}

// resetKey is a secret that outlasts the process, so that after a crash the
// listener can tell its diallers at once that their connections are gone.
func (p *Peers) resetKey() *quicgo.StatelessResetKey {
	for _, credential := range p.Trust.Credentials() {
		// Signatures are deterministic, and this one is never sent. No packet begins with a zero.
		if secret, err := credential.Key.Sign([]byte("\x00fwd stateless reset")); err == nil {
			return new(quicgo.StatelessResetKey(sha256.Sum256(secret)))
		}
	}
	return nil
}

func (p *Peers) accept(ctx context.Context, conn *quicgo.Conn, localURI string) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	remote := addressOf(conn.RemoteAddr())
	f := &face.Face{RemoteURI: face.IPURI("quic", remote), LocalURI: localURI, Options: p.Defaults, Owner: quota.Host(remote.Addr())}
	remoteURI := f.RemoteURI
	unproved := context.AfterFunc(conn.Context(), cancel) // its place may be taken
	s, err := p.prove(ctx, conn, listener)
	unproved()
	if err != nil {
		if _, distrusted := errors.AsType[refusal](err); distrusted {
			p.Refused(remoteURI, err)
		}
		return
	}
	if len(s.proved) > 0 { // the key is the party, wherever it dials from
		f.Owner = quota.Named(s.proved[0].Identity().String()).As(quota.Neighbor)
	}
	var l *link
	var trusted context.Context
	if err = p.promote(conn.Context(), f.Owner); err == nil {
		p.Exclusive(func(c plane.Exclusive) {
			l = p.newLink(ctx, f, true)
			trusted, err = s.enter(l.ctx, c)
			if err == nil {
				c.AddFace(f)
			}
		})
	}
	if err != nil {
		s.end(err)
		p.Refused(remoteURI, err)
		return
	}
	if err := s.sendProofs(p.Trust.Credentials()); err != nil {
		s.finish(err)
	}
	if err, distrusted := errors.AsType[refusal](s.run(trusted, l)); distrusted {
		p.Refused(remoteURI, err)
	}
	p.Exclusive(func(c plane.Exclusive) { c.CloseFace(f) })
}
