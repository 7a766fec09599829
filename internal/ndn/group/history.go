package group

import (
	"cmp"
	"time"

	"ndnfwd/internal/ndn"
)

// Defaults of SourceOptions.
const (
	DefaultHistory   = 4096
	DefaultFreshness = time.Second
)

// holdTime is how long word of an unfinished receiver keeps its source. Routers repeat it each second.
const holdTime = 3 * time.Second

// MissingTime is how long a source is kept for unfinished receivers that were cut off, and may return by another way.
const MissingTime = 10 * time.Second

// SourceOptions configure a Source or a Pusher.
type SourceOptions struct {
	Group   ndn.Name // for a Pusher, its StreamName
	Run     uint64   // for a Source: not 0, and different each time that the counter starts again
	History int      // objects kept for repairs
	// Recall, unless nil, gives an object's content again, which makes the stream whole.
	Recall    func(counter int64) ([]byte, error)
	Size      int64 // of a whole stream's content, if known
	Freshness time.Duration
	Signer    ndn.Signer
	Send      func(packet []byte, headers ndn.Headers) // must not keep the packet
}

// history numbers a stream's objects from 1, and gives them out again.
type history struct {
	options  SourceOptions
	meta     Meta
	ring     [][]byte
	recalled []byte
	latest   int64
	ended    bool

	servedAt  time.Duration // when an object was last sent
	heldUntil time.Duration // by an unfinished receiver
	repairs   uint64
	err       error
}

func newHistory(options SourceOptions, now time.Duration) history {
	options.Freshness, options.History = cmp.Or(options.Freshness, DefaultFreshness), cmp.Or(options.History, DefaultHistory)
	return history{options: options, servedAt: now, meta: Meta{Run: options.Run, Whole: options.Recall != nil, Size: options.Size}}
}

// Latest is the counter of the last object published, or 0.
func (h *history) Latest() int64 { return h.latest }

// Repairs counts the objects that were sent again.
func (h *history) Repairs() uint64 { return h.repairs }

// Err is why an object of a whole stream could not be recalled, if one could not.
func (h *history) Err() error { return h.err }

func (h *history) encode(buffer []byte, data ndn.Data) ([]byte, error) {
	data.Freshness, data.AppMetaInfo = h.options.Freshness, h.meta.append(nil)
	return data.EncodeInto(buffer, h.options.Signer)
}

// add makes the next object.
func (h *history) add(content []byte) ([]byte, error) {
	n := h.latest + 1
	data := ndn.Data{Name: ObjectName(h.options.Group, n), Content: content}
	if h.ended {
		data.FinalBlockID = ObjectName(nil, n)
	}
	wire, err := h.encode(nil, data)
	if err != nil {
		return nil, err
	}
	if len(h.ring) < h.options.History {
		h.ring = append(h.ring, nil)
	}
	h.latest, *h.kept(n) = n, wire
	return wire, nil
}

// addEnd makes the empty object that ends the stream.
func (h *history) addEnd(failure string, now time.Duration) ([]byte, error) {
	h.ended, h.servedAt, h.meta.Failure = true, now, failure
	wire, err := h.add(nil)
	h.meta.Failure = ""
	return wire, err
}

func (h *history) kept(n int64) *[]byte { return &h.ring[(n-1)%int64(h.options.History)] }

func (h *history) oldestKept() int64 { return h.latest - int64(len(h.ring)) + 1 }

func (h *history) oldest() int64 {
	if h.meta.Whole {
		return 1
	}
	return h.oldestKept()
}

// findOrRefuse returns what find does. If that is nil, it has refused the request.
func (h *history) findOrRefuse(n int64, interest *ndn.Interest, headers *ndn.Headers, now time.Duration) []byte {
	wire := h.find(n)
	if wire == nil {
		h.refuse(interest, headers, Reply{Unavailable, h.latest, h.oldest()})
		return nil
	}
	h.servedAt = now
	return wire
}

// find returns object n, valid until the next call, or nil.
func (h *history) find(n int64) []byte {
	switch {
	case n < h.oldest():
		return nil
	case n >= h.oldestKept():
		return *h.kept(n)
	}
	if h.recalled == nil {
		h.recalled = make([]byte, 2*ndn.MaxPacketSize)
	}
	var wire []byte
	content, err := h.options.Recall(n)
	if err == nil {
		wire, err = h.encode(h.recalled, ndn.Data{Name: ObjectName(h.options.Group, n), Content: content})
	}
	h.err = cmp.Or(h.err, err)
	return wire
}

func (h *history) refuse(interest *ndn.Interest, headers *ndn.Headers, reply Reply) {
	nack := reply.Headers(nil)
	nack.PitToken = headers.PitToken
	h.options.Send(interest.Wire, nack)
}
