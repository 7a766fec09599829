package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/face/websocket"
	"ndnfwd/internal/plane"
)

// webSockets is the listeners for web pages.
type webSockets struct {
	handler              websocket.Handler
	socketCertificate    webCertificate
	transportGate        websocket.Gate
	transportCertificate webCertificate
	uris                 []string
}

func (d *Daemon) listenWebSocket() error {
	h := &d.web.handler
	h.Open = func(f *face.Face) (frames io.ReadWriteCloser) {
		d.exclusive(func(c plane.Exclusive) {
			if file := d.streams.Adopt(c, f); file != nil {
				frames = file
			}
		})
		return frames
	}
	h.Malformed = func(f *face.Face) { d.exclusive(func(c plane.Exclusive) { c.Drop(f, drop.MalformedFrame) }) }
	h.Refused, d.web.transportGate.Refused = d.pageRefused("faces.websocket.origins"), d.pageRefused("faces.webtransport.origins")
	noRoom := func() { d.exclusive(func(c plane.Exclusive) { c.Drop(nil, drop.FaceLimit) }) }
	d.configureWeb()
	if err := d.readWebCertificates(); err != nil {
		return err
	}
	for _, at := range d.config.Faces.WebSocket.Listen {
		network := "tcp6"
		if at.Addr().Is4() {
			network = "tcp4"
		}
		listener, err := net.Listen(network, at.String())
		if err == nil {
			listener = d.streams.Connections.Seating(listener, noRoom)
			scheme := "ws://"
			if d.config.Faces.WebSocket.TLS != (config.X509{}) {
				scheme, listener = "wss://", tls.NewListener(listener, &tls.Config{GetCertificate: d.web.socketCertificate.read})
			}
			d.web.uris = append(d.web.uris, scheme+listener.Addr().String())
			d.serveWebSocket(listener)
		} else if d.listenFailure("WebSocket", at.AddrPort, err) != nil {
			return d.config.Source.Errorf("faces.websocket.listen", "%w; choose another address", err)
		}
	}
	return nil
}

// configureWeb applies the settings that a reload can change.
func (d *Daemon) configureWeb() {
	faces := &d.config.Faces
	d.web.handler.Origins.Store(new(faces.WebSocket.Origins))
	d.web.transportGate.Origins.Store(new(faces.WebTransport.Origins))
	d.web.socketCertificate.use(faces.WebSocket.TLS, d.Log)
	d.web.transportCertificate.use(faces.WebTransport.X509, d.Log)
}

// readWebCertificates runs at the start, while the daemon still has its privileges.
func (d *Daemon) readWebCertificates() error {
	var errSocket, errTransport error
	if d.config.Faces.WebSocket.TLS != (config.X509{}) {
		_, errSocket = d.web.socketCertificate.read(nil)
	}
	if len(d.config.Faces.WebTransport.Listen) > 0 {
		_, errTransport = d.web.transportCertificate.read(nil)
	}
	return errors.Join(errSocket, errTransport)
}

func (d *Daemon) pageRefused(key string) func(origin string) {
	return func(origin string) {
		d.Log.Warn("a web page was refused; to let it in, add it to "+key, zap.String("origin", strconv.QuoteToASCII(origin[:min(len(origin), 200)])))
	}
}

func (d *Daemon) serveWebSocket(listener net.Listener) {
	// Each request holds this for reading, so that none uses the engine after the daemon has closed.
	var serving sync.RWMutex
	handshakeLog, _ := zap.NewStdLogAt(d.Log, zap.DebugLevel) // any stranger can cause a line
	server := &http.Server{ReadTimeout: 10 * time.Second, IdleTimeout: 10 * time.Second, MaxHeaderBytes: 16 << 10, ErrorLog: handshakeLog,
		BaseContext: func(net.Listener) context.Context { return d.ctx },
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			serving.RLock()
			defer serving.RUnlock()
			if d.ctx.Err() == nil {
				d.web.handler.ServeHTTP(w, r)
			}
		})}
	context.AfterFunc(d.ctx, func() { _ = server.Close() })
	d.goroutines.Go(func() {
		_ = server.Serve(listener)
		serving.Lock()
		defer serving.Unlock()
		_ = server.Close()
	})
}
