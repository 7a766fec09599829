package client

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"ndnfwd/internal/ndn/control"
)

// restarting is a forwarder that can be stopped and started, and notes its commands.
type restarting struct {
	sync.Mutex
	current  *Client
	stopped  bool
	status   uint64
	dials    int
	commands []string
}

func (f *restarting) dial(context.Context) (net.Conn, error) {
	f.Lock()
	defer f.Unlock()
	f.dials++
	if f.stopped {
		return nil, errors.New("refused")
	}
	near, far := net.Pipe()
	f.current = New(far)
	f.current.Handle(MustName("/localhost/nfd"), func(r *Request) {
		var p Parameters
		_ = p.Decode(r.Name.At(4).Value)
		f.Lock()
		defer f.Unlock()
		f.commands = append(f.commands, r.Name.At(3).String()+" "+p.Name.String())
		respondWith(control.Response{Code: f.status})(r)
	})
	return near, nil
}

func (f *restarting) restart(away time.Duration, status uint64) {
	f.Lock()
	f.stopped, f.status, f.commands, f.dials = true, status, nil, 0
	old := f.current
	f.Unlock()
	old.Close()
	time.Sleep(away)
	f.Lock()
	f.stopped = false
	f.Unlock()
	time.Sleep(2 * maxRedialPause)
	synctest.Wait()
}

func TestAClientThatReconnectsRegistersAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := &restarting{status: control.StatusOK}
		app := newClient(must(f.dial(t.Context())), f.dial)
		defer func() { f.current.Close() }()
		defer app.Close()
		lost, restored := 0, 0
		if err := app.Reconnect(ReconnectOptions{OnLost: func(error) { lost++ }, OnRestored: func() { restored++ }}); err != nil {
			t.Fatal(err)
		}
		answer := func(r *Request) { _ = r.Reply(Data{}) }
		must(app.Serve(t.Context(), MustName("/kept"), answer))
		if err := must(app.Serve(t.Context(), MustName("/stopped"), answer)).Stop(t.Context()); err != nil {
			t.Fatal(err)
		}

		f.restart(time.Minute, control.StatusOK)
		if !slices.Equal(f.commands, []string{"register /kept"}) || lost != 1 || restored != 1 || f.dials > 130 {
			t.Errorf("commands %q after %d dials; lost %d times and restored %d", f.commands, f.dials, lost, restored)
		}
		must(f.current.Express(t.Context(), Interest{Name: MustName("/kept/1")}))

		f.restart(time.Second, control.StatusForbidden)
		if _, refused := errors.AsType[*CommandError](app.Err()); !refused || !errors.Is(app.Err(), ErrDisconnected) {
			t.Errorf("after a refused registration the client's error is %v", app.Err())
		}
	})
}

func TestAClientEndsWithItsForwarderUnlessItReconnects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := &restarting{}
		app := newClient(must(f.dial(t.Context())), f.dial)
		f.restart(time.Second, control.StatusOK)
		if !errors.Is(app.Err(), ErrDisconnected) || f.dials != 0 {
			t.Errorf("got %v after %d dials", app.Err(), f.dials)
		}
	})
}
