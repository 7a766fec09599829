package client

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func TestPublishAndFetch(t *testing.T) {
	for _, size := range []int{0, 1, 8000, 8001, 1_000_000} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			content := randomBytes(size)
			object := must(app.Publish(t.Context(), MustName("/file"), bytes.NewReader(content), int64(size), PublishOptions{}))
			for _, name := range []Name{MustName("/file"), object.Name} {
				var got bytes.Buffer
				stats, err := peer.Fetch(t.Context(), name, &got, FetchOptions{})
				if err != nil || !bytes.Equal(got.Bytes(), content) || stats.Segments != object.Segments || !stats.Name.Equal(object.Name) || stats.Retransmissions > 0 {
					t.Errorf("%d bytes as %v: %+v, %v", size, name, stats, err)
				}
			}
		})
	}
}

func TestSegmentsAlwaysFit(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		long, content := MustName("/"+strings.Repeat("n", 3000)), bytes.NewReader(randomBytes(20000))
		if _, err := app.Publish(t.Context(), long, content, 20000, PublishOptions{SegmentSize: 8000}); err == nil {
			t.Error("segments that cannot fit are accepted")
		}
		must(app.Publish(t.Context(), long, content, 20000, PublishOptions{}))
		if stats, err := peer.Fetch(t.Context(), long, io.Discard, FetchOptions{}); err != nil || stats.Bytes != 20000 {
			t.Errorf("got %d bytes, %v", stats.Bytes, err)
		}
	})
}

// path is a producer without metadata, behind a bottleneck with a queue.
type path struct {
	segments       uint64
	delay, jitter  time.Duration
	perSegment     time.Duration
	markAt, dropAt time.Duration // of waiting in the queue
	loss           float64
	finalOnLast    bool
	tamper         func(r *Request, segment uint64, data *Data) (send bool)

	busyUntil    time.Time
	longestQueue time.Duration
}

const pathSegmentSize = 10

func (p *path) fetch(t *testing.T, app, peer *Client, options FetchOptions) (FetchStats, error) {
	content, random := randomBytes(int(p.segments)*pathSegmentSize), rand.New(rand.NewPCG(1, 2))
	object := MustName("/file/v=1")
	peer.Handle(MustName("/file"), func(r *Request) {
		segment, numbered := r.Name.At(-1).Number(ndn.TypeSegment)
		queue := max(time.Until(p.busyUntil), 0)
		if !numbered && r.Name.Len() > 1 || segment >= p.segments || random.Float64() < p.loss || p.dropAt > 0 && queue > p.dropAt {
			return
		}
		data := Data{Name: object.Append(Segment(segment)), Content: content[segment*pathSegmentSize:][:pathSegmentSize]}
		if !p.finalOnLast || segment == p.segments-1 {
			data.FinalBlockID = Name{}.Append(Segment(p.segments - 1))
		}
		if p.tamper != nil && !p.tamper(r, segment, &data) {
			return
		}
		var headers Headers
		if p.markAt > 0 && queue > p.markAt {
			headers.CongestionMark = 1
		}
		p.busyUntil, p.longestQueue = time.Now().Add(queue+p.perSegment), max(p.longestQueue, queue)
		time.AfterFunc(queue+p.perSegment+p.delay+time.Duration(random.Int64N(int64(p.jitter)+1)), func() { _ = peer.Put(data, headers) })
	})
	var got bytes.Buffer
	stats, err := app.Fetch(t.Context(), MustName("/file"), &got, options)
	if !bytes.HasPrefix(content, got.Bytes()) || int64(got.Len()) != stats.Bytes || err == nil && got.Len() != len(content) {
		t.Errorf("the %d bytes written are not the object's: %v", got.Len(), err)
	}
	return stats, err
}

func TestFetchFillsABottleneck(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		path               path
		maxQueue           time.Duration
		maxRetransmissions uint64
	}{
		"marks":     {path{delay: 20 * ms, markAt: 10 * ms}, 40 * ms, 0},
		"tail drop": {path{delay: 20 * ms, dropAt: 20 * ms}, 20 * ms, 100},
		"long path": {path{delay: 100 * ms, dropAt: 100 * ms}, 100 * ms, 250},
	} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			p := c.path
			p.segments, p.perSegment = 5000, ms
			stats, err := p.fetch(t, app, peer, FetchOptions{})
			if err != nil || stats.Elapsed > 6*time.Second || p.longestQueue > c.maxQueue || stats.Retransmissions > c.maxRetransmissions ||
				(stats.CongestionMarks > 0) != (p.markAt > 0) {
				t.Errorf("%s: %+v, queue %v, %v", name, stats, p.longestQueue, err)
			}
		})
	}
}

// A segment of 8,000 bytes takes 667 ms at 96 kbit/s, and the link's queue is long.
func TestFetchWastesLittleOfASlowLink(t *testing.T) {
	for _, delay := range []time.Duration{10 * time.Millisecond, 600 * time.Millisecond} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			p := path{segments: 200, delay: delay, perSegment: 667 * time.Millisecond}
			stats, err := p.fetch(t, app, peer, FetchOptions{})
			if err != nil || stats.Retransmissions > 3 || stats.Elapsed > 220*p.perSegment {
				t.Errorf("delay %v: %+v, %v", delay, stats, err)
			}
		})
	}
}

func TestFetchSurvives(t *testing.T) {
	const ms = time.Millisecond
	nackOnce := func(reason NackReason) func(*Request, uint64, *Data) bool {
		seen := map[uint64]bool{0: true}
		return func(r *Request, segment uint64, _ *Data) bool {
			if segment%50 != 0 || seen[segment] {
				return true
			}
			seen[segment] = true
			return r.Nack(reason) != nil
		}
	}
	for name, p := range map[string]path{
		"heavy loss":         {delay: 5 * ms, loss: 0.2},
		"reordering":         {delay: 5 * ms, jitter: 80 * ms},
		"a slow path":        {delay: 1500 * ms},
		"an unknown end":     {delay: 5 * ms, loss: 0.02, finalOnLast: true},
		"congestion Nacks":   {delay: 5 * ms, tamper: nackOnce(NackCongestion)},
		"a change of routes": {delay: 5 * ms, tamper: nackOnce(NackNoRoute)},
	} {
		for _, window := range []int{0, 1, 7} {
			backToBack(t, func(t *testing.T, app, peer *Client) {
				p := p
				p.segments = 300
				if stats, err := p.fetch(t, app, peer, FetchOptions{MaxWindow: window}); err != nil {
					t.Errorf("%s, window %d: %+v, %v", name, window, stats, err)
				}
				if len(app.pending.byName) > 0 {
					t.Errorf("%s: Interests are left pending", name)
				}
			})
		}
	}
}

func TestFetchStopsAtTheFirstBadSegment(t *testing.T) {
	for want, spoil := range map[string]func(*Request, *Data) bool{
		"no answer":     func(*Request, *Data) bool { return false },
		"NoRoute":       func(r *Request, _ *Data) bool { return r.Nack(NackNoRoute) != nil },
		"does not have": func(_ *Request, d *Data) bool { d.ContentType = ndn.ContentNack; return true },
		"digest":        func(_ *Request, d *Data) bool { must(d.Encode(nil)); d.Content[0]++; return true },
	} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			p := path{segments: 100, delay: time.Millisecond, tamper: func(r *Request, segment uint64, d *Data) bool { return segment != 40 || spoil(r, d) }}
			stats, err := p.fetch(t, app, peer, FetchOptions{})
			if err == nil || !strings.Contains(err.Error(), "segment 40") || !strings.Contains(err.Error(), want) || stats.Segments != 40 {
				t.Errorf("%s: got %v after %d segments", want, err, stats.Segments)
			}
		})
	}
}

func TestDiscovery(t *testing.T) {
	for answerName, want := range map[string]string{"/file": "x", "/file/seg=0": "x", "/file/v=2/seg=0": "x", "/file/other/v=2/seg=0": ""} {
		backToBack(t, func(t *testing.T, app, peer *Client) {
			peer.Handle(MustName("/file"), func(r *Request) {
				_ = r.Reply(Data{Name: MustName(answerName), Content: []byte("x"), FinalBlockID: MustName("/seg=0")})
			})
			var got strings.Builder
			if _, err := app.Fetch(t.Context(), MustName("/file"), &got, FetchOptions{}); got.String() != want || (err == nil) != (want != "") {
				t.Errorf("%s: got %q, %v", answerName, &got, err)
			}
		})
	}
}

func TestFetchWithoutARouteFailsAtOnce(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		peer.Handle(nil, func(r *Request) { _ = r.Nack(NackNoRoute) })
		start := time.Now()
		for _, name := range []string{"/file", "/file/v=1"} {
			_, err := app.Fetch(t.Context(), MustName(name), io.Discard, FetchOptions{})
			if _, ok := errors.AsType[*NackError](err); !ok || time.Since(start) > 0 {
				t.Errorf("%s: got %v after %v", name, err, time.Since(start))
			}
		}
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }

func TestFetchFollowsItsWriter(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		must(app.Publish(t.Context(), MustName("/file"), bytes.NewReader(randomBytes(500_000)), 500_000, PublishOptions{}))
		slow := writerFunc(func(b []byte) (int, error) { time.Sleep(time.Minute); return len(b), nil })
		if stats, err := peer.Fetch(t.Context(), MustName("/file"), slow, FetchOptions{}); err != nil || stats.Retransmissions > 0 {
			t.Errorf("a slow writer: %+v, %v", stats, err)
		}
		broken := writerFunc(func([]byte) (int, error) { return 0, io.ErrClosedPipe })
		if _, err := peer.Fetch(t.Context(), MustName("/file"), broken, FetchOptions{}); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("a broken writer: %v", err)
		}
	})
}

func TestAShortSegmentLeavesTheObjectsNameAlone(t *testing.T) {
	backToBack(t, func(t *testing.T, app, peer *Client) {
		object := MustName("/file/v=1")
		peer.Handle(MustName("/file"), func(r *Request) {
			segment, numbered := r.Name.At(-1).Number(ndn.TypeSegment)
			if numbered || r.Name.Len() == 1 {
				// In a short packet the name starts two bytes sooner.
				content := make([]byte, 1000>>min(segment*10, 10))
				_ = r.Reply(Data{Name: object.Append(Segment(segment)), Content: content, FinalBlockID: Name{}.Append(Segment(50))})
			}
		})
		stats, err := app.Fetch(t.Context(), MustName("/file"), io.Discard, FetchOptions{})
		if err != nil || !stats.Name.Equal(object) {
			t.Errorf("fetched %v: %v", stats.Name, err)
		}
	})
}
