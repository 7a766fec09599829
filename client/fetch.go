package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"ndnfwd/internal/ndn"
)

// Defaults of FetchOptions.
const (
	DefaultRetries   = 15
	DefaultMaxWindow = 2048
)

const discoveryRetries = 3

// FetchOptions adjust Fetch. The zero value gives the defaults.
type FetchOptions struct {
	Lifetime    time.Duration     // of each Interest
	Retries     int               // per segment; negative for none
	MaxWindow   int               // the most segments that are in flight or wait for an earlier one
	MustBeFresh bool              // refuse stale segments from caches
	NoDiscovery bool              // segments lie directly under the name, with no version
	Verify      func(*Data) error // judges each packet; by default VerifyDigest
	Verifier    *Verifier         // unless nil, each packet must also chain to its anchors
	Progress    func(FetchStats)  // called on Fetch's goroutine as content is written
}

func (o FetchOptions) withDefaults() FetchOptions {
	o.Lifetime = cmp.Or(max(o.Lifetime, 0), ndn.DefaultLifetime)
	o.Retries = max(cmp.Or(o.Retries, DefaultRetries), 0)
	o.MaxWindow = min(cmp.Or(max(o.MaxWindow, 0), DefaultMaxWindow), 1<<20)
	if o.Verify == nil {
		o.Verify = VerifyDigest
	}
	return o
}

func (o *FetchOptions) verify(ctx context.Context, data *Data) error {
	if err := o.Verify(data); err != nil || o.Verifier == nil {
		return err
	}
	return o.Verifier.Verify(ctx, data)
}

// FetchStats describe a transfer so far.
type FetchStats struct {
	Name            Name          `json:"name"` // with its version
	Bytes           int64         `json:"bytes"`
	Segments        uint64        `json:"segments"`
	TotalSegments   uint64        `json:"total_segments"` // 0 while unknown
	Retransmissions uint64        `json:"retransmissions"`
	CongestionMarks uint64        `json:"congestion_marks"`
	Window          int           `json:"window"`
	RTT             time.Duration `json:"rtt_ns"` // smoothed
	Elapsed         time.Duration `json:"elapsed_ns"`
}

// VerifyDigest refuses Data whose DigestSha256 signature is wrong. It passes
// Data signed with a key unchecked, since it knows no keys.
func VerifyDigest(data *Data) error {
	kind, ok := ndn.ParseUint(ndn.Find(data.SignatureInfo, ndn.TypeSignatureType))
	if !ok || kind != ndn.SignatureDigest {
		return nil
	}
	if digest := sha256.Sum256(data.SignedBytes); !bytes.Equal(digest[:], data.SignatureValue) {
		return errors.New("its digest does not match its content")
	}
	return nil
}

// Fetch writes a segmented object to w, in order, as it arrives. If the name does
// not end with a version, it finds the latest. The window of Interests follows CUBIC
// and shrinks on loss and on congestion marks. After an error, w holds the start of the object.
func (c *Client) Fetch(ctx context.Context, name Name, w io.Writer, options FetchOptions) (FetchStats, error) {
	options = options.withDefaults()
	var first *Reply
	if !isVersioned(name) && !options.NoDiscovery {
		var err error
		first, err = options.Verifier.untilGenuine(ctx, options.verify, func() (*Reply, error) {
			reply, err := c.discover(ctx, name, options)
			if err != nil {
				return nil, fmt.Errorf("cannot find %v: %w", name, err)
			}
			return reply, nil
		})
		if err != nil {
			return FetchStats{Name: name}, err
		}
		if first.Name.Equal(name) {
			n, err := w.Write(first.Content)
			return FetchStats{Name: name, Bytes: int64(n), Segments: 1, TotalSegments: 1}, err
		}
		name = objectName(name, &first.Data)
	}
	return c.fetchSegments(ctx, name, first, w, options)
}

// discover returns Data that names the object: its metadata or, for a producer that
// has none, one of its segments or the single packet that it consists of.
func (c *Client) discover(ctx context.Context, name Name, options FetchOptions) (reply *Reply, err error) {
	for range 1 + min(options.Retries, discoveryRetries) {
		reply, err = c.probe(ctx, name, options.Lifetime)
		if !errors.Is(err, ErrTimeout) && !isTransientNack(err) {
			break
		}
	}
	return reply, err
}

func (c *Client) probe(ctx context.Context, name Name, lifetime time.Duration) (*Reply, error) {
	answers := make(chan answer, 2)
	var failure error
	waiting := 0
	for _, target := range []Name{metadataName(name), name} {
		interest := Interest{Name: target, CanBePrefix: true, MustBeFresh: true, Lifetime: lifetime}
		pending, err := c.ExpressFunc(interest, Headers{}, answerInto(answers))
		if err != nil {
			return nil, err
		}
		defer pending.Cancel()
		var impatient <-chan time.Time
		if len(target) > len(name) {
			impatient = time.After(lifetime / 4) // then the object itself is asked for too
		}
	wait:
		for waiting++; waiting > 0; waiting-- {
			select {
			case <-ctx.Done():
				return nil, ctx.Err()
			case <-impatient:
				break wait
			case a := <-answers:
				if a.err == nil && objectName(name, &a.reply.Data) != nil {
					return a.reply, nil
				} else if a.err == nil {
					a.err = fmt.Errorf("the answer, %v, is neither its metadata nor one of its segments", a.reply.Name)
				}
				if !errors.Is(failure, ErrTimeout) { // a timeout is worth another try
					failure = a.err
				}
			}
		}
	}
	return nil, failure
}

// objectName is the name of the object that Data found under prefix belongs to, or nil.
func objectName(prefix Name, data *Data) Name {
	suffix := data.Name[min(len(prefix), len(data.Name)):]
	switch {
	case data.ContentType == ndn.ContentNack:
	case data.Name.HasPrefix(metadataName(prefix)):
		if name := Name(ndn.Find(data.Content, ndn.TypeName)); len(name) > 0 && name.Valid() {
			return name
		}
	case len(suffix) == 0:
		return prefix
	case suffix.At(-1).Type == ndn.TypeSegment && (suffix.Len() == 1 || suffix.Len() == 2 && isVersioned(suffix.Prefix(1))):
		return data.Name.Prefix(-1)
	}
	return nil
}

func isTransientNack(err error) bool {
	nack, ok := errors.AsType[*NackError](err)
	return ok && (nack.Reason == NackCongestion || nack.Reason == NackDuplicate)
}
