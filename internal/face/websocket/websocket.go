// Package websocket is the transport for web pages: one frame in each binary message.
package websocket

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	ws "github.com/coder/websocket"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
)

// A peer that does not answer a ping is gone.
const pingInterval, pingTimeout = 30 * time.Second, 30 * time.Second

// Handler turns HTTP requests into faces. The faces close with their request's context.
type Handler struct {
	// Origins are the patterns of the pages that may connect.
	Origins atomic.Pointer[[]string]
	// Open opens the face, and returns its stream of frames; or nil if there is no room.
	Open func(f *face.Face) io.ReadWriteCloser
	// Refused is told of an origin that was turned away, and Malformed of a message that is not a frame.
	Refused   func(origin string)
	Malformed func(f *face.Face)
}

// Allows reports whether a page may connect. A pattern is of a host, at any
// port, or of a whole origin. The Host header is no guide, since any site can
// point its own name at this machine.
func Allows(patterns []string, origin string) bool {
	origin = strings.ToLower(origin)
	var host string
	if parsed, err := url.Parse(origin); err == nil {
		host = parsed.Hostname()
	}
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		subject := host
		if strings.Contains(pattern, "://") {
			subject = origin
		}
		matched, _ := path.Match(strings.ToLower(pattern), subject)
		return matched || strings.EqualFold(pattern, origin)
	})
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Browsers always send an Origin. Other programs could as well use TCP.
	if origins := r.Header.Values("Origin"); len(origins) > 0 && !Allows(*h.Origins.Load(), origins[0]) {
		h.Refused(origins[0])
		http.Error(w, "this origin may not connect; see faces.websocket.origins", http.StatusForbidden)
		return
	}
	conn, err := ws.Accept(w, r, &ws.AcceptOptions{InsecureSkipVerify: true}) // the origin is checked above
	if err != nil {
		return
	}
	defer conn.CloseNow() //nolint:errcheck // it may be closed already
	f := describe(r)
	frames := h.Open(f)
	if frames == nil {
		_ = conn.Close(ws.StatusTryAgainLater, "too many connections")
		return
	}

	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	context.AfterFunc(ctx, func() { _ = frames.Close() })
	var pumps sync.WaitGroup
	for _, pump := range []func(){
		func() { h.receive(ctx, conn, f, frames) },
		func() { send(ctx, conn, frames) },
		func() { keepAlive(ctx, conn) },
	} {
		pumps.Go(func() {
			defer cancel()
			pump()
		})
	}
	pumps.Wait()
}

// describe makes a page on this host local, unless a proxy says that it only passes the page on.
func describe(r *http.Request) *face.Face {
	remote, _ := netip.ParseAddrPort(r.RemoteAddr)
	local := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	proxied := slices.ContainsFunc([]string{"Forwarded", "X-Forwarded-For", "X-Real-Ip", "Via"},
		func(header string) bool { return r.Header.Get(header) != "" })
	return &face.Face{RemoteURI: "wsclient://" + remote.String(), LocalURI: "ws://" + local.String(),
		Local: remote.Addr().IsLoopback() && !proxied, NeverPrivileged: true}
}

func (h *Handler) receive(ctx context.Context, conn *ws.Conn, f *face.Face, frames io.Writer) {
	conn.SetReadLimit(ndn.MaxFrameSize)
	for {
		kind, message, err := conn.Read(ctx)
		if err != nil {
			return
		}
		// Anything but one whole frame would put the stream out of step.
		if size, _ := ndn.SplitStream(message); kind != ws.MessageBinary || size == 0 || size != len(message) {
			h.Malformed(f)
		} else if _, err := frames.Write(message); err != nil {
			return
		}
	}
}

func send(ctx context.Context, conn *ws.Conn, frames io.Reader) {
	scanner := bufio.NewScanner(frames)
	scanner.Split(func(stream []byte, _ bool) (size int, frame []byte, err error) {
		size, err = ndn.SplitStream(stream)
		if size > 0 {
			frame = stream[:size]
		}
		return size, frame, err
	})
	for scanner.Scan() {
		if conn.Write(ctx, ws.MessageBinary, scanner.Bytes()) != nil {
			return
		}
	}
}

func keepAlive(ctx context.Context, conn *ws.Conn) {
	for ticks := time.Tick(pingInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		limited, cancel := context.WithTimeout(ctx, pingTimeout)
		err := conn.Ping(limited)
		cancel()
		if err != nil {
			return
		}
	}
}
