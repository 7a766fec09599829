package quic

import (
	"context"
	"crypto/tls"
	"net/http"
	"net/netip"
	"time"

	quicgo "github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"
	"github.com/quic-go/webtransport-go"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// webTransportPath is where NDNts and ndnd have the session.
const webTransportPath = "/ndn"

// Pages are the links to web pages, over HTTP/3 WebTransport. A connection has one session, which is its face.
type Pages struct {
	*System
	Certificate func(*tls.ClientHelloInfo) (*tls.Certificate, error)
	// Allows judges a request's Origin.
	Allows func(*http.Request) bool
}

// Listen accepts web pages until ctx ends, and returns the channel's URI.
func (p *Pages) Listen(ctx context.Context, local netip.AddrPort) (string, error) {
	conn, err := openSocket(ctx, local, "")
	if err != nil {
		return "", err
	}
	uri := "https://" + addressOf(conn.LocalAddr()).String() + webTransportPath
	config := settings()
	config.EnableStreamResetPartialDelivery = true
	config.MaxIncomingStreams, config.MaxIncomingUniStreams = 4, 8 // HTTP/3 has three of its own
	security := &tls.Config{GetCertificate: p.Certificate, NextProtos: []string{http3.NextProtoH3}}
	return uri, p.serve(ctx, p.listening(conn), security, config, func(conn *quicgo.Conn) { p.accept(ctx, conn, uri) })
}

func (p *Pages) accept(ctx context.Context, conn *quicgo.Conn, localURI string) {
	hangUp := func() { _ = conn.CloseWithError(quicgo.ApplicationErrorCode(http3.ErrCodeNoError), "") }
	defer hangUp()
	remote := addressOf(conn.RemoteAddr())
	f := &face.Face{RemoteURI: "webtransport://" + remote.String(), LocalURI: localURI, Options: p.Defaults,
		Owner: quota.Host(remote.Addr()), NeverPrivileged: true}
	f.Reliability = false // pages send no acknowledgements

	sessions := make(chan *webtransport.Session, 1)
	server := &webtransport.Server{H3: &http3.Server{MaxHeaderBytes: 16 << 10}, CheckOrigin: func(*http.Request) bool { return true }}
	server.H3.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path != webTransportPath:
			http.Error(w, "NDN is at "+webTransportPath, http.StatusNotFound)
		case !p.Allows(r):
			http.Error(w, "this origin may not connect; see faces.webtransport.origins", http.StatusForbidden)
		case p.promote(conn.Context(), f.Owner) != nil:
			http.Error(w, errNoRoom.Error(), http.StatusServiceUnavailable)
		default:
			session, err := server.Upgrade(w, r)
			if err != nil {
				http.Error(w, "only WebTransport is served here", http.StatusBadRequest)
				return
			}
			sessions <- session // promote succeeds once
		}
	})
	p.Go(func() { _ = server.ServeQUICConn(conn) })

	select {
	case session := <-sessions:
		var l *link
		p.Exclusive(func(c plane.Exclusive) {
			l = p.newLink(ctx, f, false)
			c.AddFace(f)
		})
		_ = l.carry(l.ctx, session) // however a page goes, its face closes
		hangUp()
		p.Exclusive(func(c plane.Exclusive) { c.CloseFace(f) })
	case <-time.After(patience):
	case <-conn.Context().Done():
	case <-ctx.Done():
	}
}
