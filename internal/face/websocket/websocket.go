// Package websocket is the transport for web pages: one frame in each binary message.
package websocket

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	ws "github.com/coder/websocket"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
)

// A peer that does not answer a ping is gone.
const pingInterval, pingTimeout = 15 * time.Second, 25 * time.Second

// Handler turns HTTP requests into faces. The faces close with their request's context.
type Handler struct {
	Gate
	// Open opens the face, and returns its stream of frames; or nil if there is no room.
	Open func(f *face.Face) io.ReadWriteCloser
	// Malformed is told of a message that is not a frame.
	Malformed func(f *face.Face)
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !h.Admits(r) {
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
	scheme := "ws://"
	if r.TLS != nil {
		scheme = "wss://"
	}
	return &face.Face{RemoteURI: "wsclient://" + remote.String(), LocalURI: scheme + local.String(), Owner: quota.Host(remote.Addr()),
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
