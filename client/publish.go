package client

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
)

// Defaults of PublishOptions, which are ndnserve's.
const (
	DefaultSegmentSize = 8000
	DefaultFreshness   = 10 * time.Second
)

// metadataFreshness is short so that caches do not hide a new version.
const metadataFreshness = 10 * time.Millisecond

// readAhead is how many segments one read takes while they are asked for in order.
const readAhead = 16

// PublishOptions adjust Publish. The zero value gives the defaults.
type PublishOptions struct {
	SegmentSize int           // bytes of content per packet; by default DefaultSegmentSize, or as many as fit
	Freshness   time.Duration // of each segment; negative for none
	OnError     func(error)   // told when a segment cannot be read or signed
}

// Publication is an object on offer.
type Publication struct {
	*Service
	Name     Name // ends with the version
	Segments uint64

	prefix   Name // Name without the version
	content  io.ReaderAt
	size     int64
	options  PublishOptions
	final    Name
	block    []byte // content that has been read, from blockAt on
	blockAt  int64
	encoding []byte
}

// Publish offers size bytes of content as a segmented object, with version
// discovery (RDR). A name that does not end with a version gets the time as one.
// Segments are read and signed on demand, so content must not change meanwhile.
func (c *Client) Publish(ctx context.Context, name Name, content io.ReaderAt, size int64, options PublishOptions) (*Publication, error) {
	if size < 0 || options.SegmentSize < 0 {
		return nil, fmt.Errorf("cannot publish %v: a size is negative", name)
	}
	name = name.Clone()
	if !isVersioned(name) {
		name = name.Append(Version(uint64(time.Now().UnixMilli())))
	}
	options.Freshness = cmp.Or(options.Freshness, DefaultFreshness)
	room, err := contentRoom(name, options.Freshness, c.currentSigner())
	if err != nil {
		return nil, fmt.Errorf("cannot publish %v: %w", name, err)
	}
	options.SegmentSize = cmp.Or(options.SegmentSize, min(DefaultSegmentSize, room))
	if options.SegmentSize > room {
		return nil, fmt.Errorf("segments of %d bytes do not fit in a packet; with this name the most is %d", options.SegmentSize, room)
	}
	last := uint64(max(size-1, 0) / int64(options.SegmentSize))
	p := &Publication{
		Name: name, Segments: last + 1, prefix: name.Prefix(-1), content: content, size: size, options: options,
		final: Name{}.Append(Segment(last)), encoding: make([]byte, 2*MaxPacketSize),
	}
	p.Service, err = c.Serve(ctx, p.prefix, p.answer)
	if err != nil {
		return nil, err
	}
	return p, nil
}

func isVersioned(name Name) bool {
	_, ok := name.At(-1).Number(ndn.TypeVersion)
	return ok
}

func metadataName(prefix Name) Name { return prefix.Append(ndn.Keyword("metadata")) }

// contentRoom is how much content fits in any segment of an object.
func contentRoom(name Name, freshness time.Duration, signer Signer) (int, error) {
	const slack = 16 // for longer lengths, and signatures that vary in size
	longest := Name{}.Append(Segment(1 << 62))
	wire, err := (&Data{Name: name.Join(longest), Freshness: freshness, FinalBlockID: longest}).Encode(signer)
	if err == nil && len(wire)+slack >= MaxPacketSize {
		err = ndn.ErrTooLarge
	}
	return MaxPacketSize - len(wire) - slack, err
}

func (p *Publication) answer(r *Request) {
	name := dataName(r.Name)
	segment, numbered := name.At(-1).Number(ndn.TypeSegment)
	var err error
	switch {
	case numbered && segment < p.Segments && name.Prefix(-1).Equal(p.Name):
		err = p.sendSegment(r, name, segment)
	case r.CanBePrefix && (name.Equal(p.Name) || name.Equal(p.prefix)):
		err = p.sendSegment(r, p.Name.Append(Segment(0)), 0)
	case r.CanBePrefix && name.Equal(metadataName(p.prefix)):
		err = r.Reply(Data{
			Name:      name.Append(Version(uint64(time.Now().UnixMilli())), Segment(0)),
			Freshness: metadataFreshness, FinalBlockID: Name{}.Append(Segment(0)), Content: ndn.TLV(ndn.TypeName, p.Name),
		})
	default:
		err = r.Nack(NackNoRoute)
	}
	if err != nil && p.options.OnError != nil {
		p.options.OnError(err)
	}
}

func (p *Publication) sendSegment(r *Request, name Name, segment uint64) error {
	chunk, err := p.read(segment)
	if err != nil {
		return fmt.Errorf("cannot read segment %d: %w", segment, err)
	}
	data := Data{Name: name, Freshness: p.options.Freshness, FinalBlockID: p.final, Content: chunk}
	if _, err := data.EncodeInto(p.encoding, r.client.currentSigner()); err != nil {
		return fmt.Errorf("cannot sign segment %d: %w", segment, err)
	}
	return r.Reply(data)
}

func (p *Publication) read(segment uint64) ([]byte, error) {
	size := int64(p.options.SegmentSize)
	offset, blockEnd := int64(segment)*size, p.blockAt+int64(len(p.block))
	if offset < p.blockAt || offset >= blockEnd {
		want := size
		if offset == blockEnd {
			want *= readAhead
		}
		want = min(want, p.size-offset)
		p.block, p.blockAt = slices.Grow(p.block[:0], int(want))[:want], offset
		if n, err := p.content.ReadAt(p.block, offset); n < len(p.block) {
			p.block = p.block[:0]
			return nil, cmp.Or(err, io.ErrUnexpectedEOF)
		}
	}
	chunk := p.block[offset-p.blockAt:]
	return chunk[:min(size, int64(len(chunk)))], nil
}
