package client

import (
	"bytes"
	"context"
	"errors"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

func TestExpressMatchesNames(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		data := Data{Name: MustName("/a/b"), Content: []byte("hello")}
		must(data.Encode(nil))
		peer.Handle(nil, func(r *Request) { _ = r.Reply(data) })
		for _, c := range []struct {
			interest Interest
			want     error
		}{
			{Interest{Name: data.Name}, nil},
			{Interest{Name: MustName("/a"), CanBePrefix: true}, nil},
			{Interest{Name: data.FullName()}, nil},
			{Interest{Name: MustName("/a")}, ErrTimeout},
			{Interest{Name: data.Name.Append(Component{Type: ndn.TypeImplicitDigest, Value: make([]byte, 32)})}, ErrTimeout},
			{Interest{}, ndn.ErrBadName},
		} {
			if reply, err := app.Express(t.Context(), c.interest); !errors.Is(err, c.want) || err == nil && string(reply.Content) != "hello" {
				t.Errorf("%v: got %v, want %v", c.interest.Name, err, c.want)
			}
		}
		if len(app.pending.byName)+len(app.pending.deadlines)+app.pending.canBePrefix != 0 {
			t.Error("entries are left behind")
		}
	})
}

func TestEachInterestTimesOutAtItsOwnLifetime(t *testing.T) {
	backToBack(t, func(t *testing.T, app, _ *Client) {
		start, lateness := time.Now(), make(chan time.Duration, 4)
		for _, lifetime := range []time.Duration{5 * time.Second, time.Second, time.Hour, 2 * time.Second} {
			pending := must(app.ExpressFunc(Interest{Name: MustName("/a"), Lifetime: lifetime}, Headers{}, func(*Reply, error) {
				lateness <- time.Since(start) - lifetime
			}))
			if lifetime == 2*time.Second && (!pending.Cancel() || pending.Cancel()) {
				t.Error("Cancel does not succeed exactly once")
			}
		}
		time.Sleep(2 * time.Hour)
		if len(lateness) != 3 || <-lateness != 0 || <-lateness != 0 || <-lateness != 0 {
			t.Error("timeouts are missing, early or late")
		}
	})
}

func TestLinkHeadersReachBothSides(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		extension := ndn.TLV(900, []byte("x"))
		peer.Handle(MustName("/nack"), func(r *Request) {
			_ = peer.Send(r.Wire, Headers{Nack: true, NackReason: NackCongestion, Extensions: extension})
		})
		_, err := app.Express(t.Context(), Interest{Name: MustName("/nack")})
		if nack, ok := errors.AsType[*NackError](err); !ok || nack.Reason != NackCongestion || !bytes.Equal(nack.Headers.Extensions, extension) {
			t.Errorf("got %v", err)
		}

		replies := make(chan *Reply, 2)
		app.HandleUnsolicited(func(r *Reply) { replies <- r.Clone() })
		_ = peer.Put(Data{Name: MustName("/pushed")}, Headers{CongestionMark: 1})
		if r := <-replies; r.Name.String() != "/pushed" || r.Headers.CongestionMark != 1 {
			t.Errorf("got %+v", r)
		}

		peer.Handle(MustName("/late"), func(r *Request) {
			later := r.Clone()
			time.AfterFunc(time.Second, func() { _ = later.Reply(Data{}) })
		})
		must(app.ExpressFunc(Interest{Name: MustName("/late")}, Headers{PitToken: []byte("token")}, func(r *Reply, _ error) { replies <- r.Clone() }))
		if r := <-replies; string(r.Headers.PitToken) != "token" {
			t.Errorf("the token came back as %q", r.Headers.PitToken)
		}
	})
}

func TestEndingInterruptsWaiters(t *testing.T) {
	for _, want := range []error{ErrClosed, ErrDisconnected, context.Canceled} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			time.AfterFunc(time.Second, map[error]func(){
				ErrClosed: func() { app.Close() }, ErrDisconnected: func() { peer.Close() }, context.Canceled: cancel,
			}[want])
			for range 2 {
				if _, err := app.Express(ctx, Interest{Name: MustName("/a")}); !errors.Is(err, want) {
					t.Errorf("got %v, want %v", err, want)
				}
			}
		})
	}
}

func TestSendersWaitForAStalledForwarder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := net.Pipe()
		app, accepted := New(a), 0
		time.AfterFunc(time.Second, func() { app.Close() })
		for accepted < 10*maxQueuedBytes && app.Send(make([]byte, 8000), Headers{}) == nil {
			accepted += 8000
		}
		app.Close()
		if accepted > 3*maxQueuedBytes {
			t.Errorf("%d bytes were queued", accepted)
		}
	})
}

func TestLongestPrefixGetsTheInterest(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		unregistered := 0
		peer.Handle(MustName("/localhost/nfd/rib/unregister"), func(r *Request) {
			unregistered++
			respondWith(control.Response{Code: control.StatusOK})(r)
		})
		serve := func(prefix, content string) *Service {
			return must(app.Serve(t.Context(), MustName(prefix), func(r *Request) { _ = r.Reply(Data{Content: []byte(content)}) }))
		}
		older, newer := serve("/a/b", "older"), serve("/a/b", "newer")
		serve("/a", "short")
		for i, want := range []string{"newer", "older", "short"} {
			if got := must(peer.Express(t.Context(), Interest{Name: MustName("/a/b/c")})).Content; string(got) != want || unregistered != i/2 {
				t.Errorf("got %s after %d unregistrations, want %s", got, unregistered, want)
			}
			if i < 2 {
				_ = []*Service{newer, older}[i].Stop(t.Context())
			}
		}
	})
}

func TestCommandsAreStampedAndRefusalsReported(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		var latest uint64
		peer.Handle(MustName("/localhost/nfd/rib/register"), func(r *Request) {
			info := must(ParseSignatureInfo(r.SignatureInfo))
			if info.Time <= latest || len(info.Nonce) != 8 {
				t.Errorf("%+v would be a replay", info)
			}
			latest = info.Time
			respondWith(control.Response{Code: control.StatusForbidden, Text: "no"})(r)
		})
		for range 2 {
			_, err := app.Serve(t.Context(), MustName("/a"), func(*Request) {})
			if refusal, ok := errors.AsType[*CommandError](err); !ok || refusal.Code != 403 || len(app.handlers) > 0 {
				t.Errorf("got %v", err)
			}
		}
		peer.Handle(MustName("/localhost/nfd/rib/list"), respondWith(control.Response{Code: control.StatusUnsupported}))
		if _, err := app.Routes(t.Context()); !errors.As(err, new(*CommandError)) {
			t.Errorf("a refused dataset gives %v", err)
		}
		peer.Handle(MustName("/localhost/nfd/fib/list"), func(r *Request) {
			if r.CanBePrefix {
				_ = r.Reply(Data{Name: MustName("/localhost/nfd/fib/list/v=1/seg=0"), Freshness: time.Second})
				return
			}
			refusal := control.Response{Code: control.StatusUnavailable, Text: "busy"}
			_ = r.Reply(Data{ContentType: ndn.ContentNack, Content: refusal.Encode()})
		})
		_, err := app.FIB(t.Context())
		if refusal, ok := errors.AsType[*CommandError](err); !ok || refusal.Text != "busy" {
			t.Errorf("a dataset that is refused part way gives %v", err)
		}
	})
}

func FuzzStream(f *testing.F) {
	data, interest := must((&Data{Name: MustName("/a/b")}).Encode(nil)), must((&Interest{Name: MustName("/a")}).Encode(nil))
	f.Add(append(data, interest...))
	f.Add((&ndn.Frame{Headers: Headers{Nack: true}, Fragment: interest}).Append(nil))
	f.Add([]byte("\x06\xff\xff\xff\xff\xff\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		a, b := net.Pipe()
		app, answers := New(a), make(chan answer, 2)
		defer app.Close()
		app.Handle(nil, func(r *Request) { r.Clone() })
		must(app.ExpressFunc(Interest{Name: MustName("/a"), CanBePrefix: true}, Headers{}, answerInto(answers)))
		_, _ = b.Read(make([]byte, 100))
		_, _ = b.Write(stream)
		b.Close()
		<-app.Done()
		if (<-answers).err == nil && !bytes.Contains(stream, MustName("/a")) || len(answers) > 0 {
			t.Error("the Interest was answered by nothing, or twice")
		}
	})
}
