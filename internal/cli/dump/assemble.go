package dump

import (
	"slices"

	"github.com/google/gopacket/layers"

	"ndnfwd/internal/ndn"
)

// Limits on what waits for the rest of itself. When one is reached, all that waits is forgotten.
const (
	maxPieces      = 512
	maxWaiting     = 64 << 20 // bytes of captures
	maxStreams     = 1024
	maxStreamParts = 256
)

// assembler puts fragments together, IP's or NDNLPv2's.
type assembler struct {
	waiting map[assemblyKey][]piece // in order of arrival
	size    int
}

type assemblyKey struct {
	flow
	id uint64
}

// piece covers the positions from start to end, which are bytes or fragment numbers.
type piece struct {
	payload
	start, end int
	last       bool
	headers    ndn.Headers
}

func (p *piece) cost() int {
	size := 256
	for _, c := range p.captures {
		size += len(c.Data)
	}
	return size
}

// add returns the whole and the first piece's headers, if this piece was the last one missing.
func (a *assembler) add(key assemblyKey, p piece) (whole payload, headers ndn.Headers) {
	if a.waiting == nil || a.size > maxWaiting {
		a.waiting, a.size = map[assemblyKey][]piece{}, 0
	}
	pieces := a.waiting[key]
	if len(pieces) == maxPieces || slices.ContainsFunc(pieces, func(other piece) bool { return other.start == p.start }) {
		return whole, headers
	}
	pieces = append(pieces, p)
	a.waiting[key], a.size = pieces, a.size+p.cost()

	ordered := slices.SortedFunc(slices.Values(pieces), func(a, b piece) int { return a.start - b.start })
	next := 0
	for _, part := range ordered {
		if part.start != next {
			return whole, headers
		}
		next = part.end
	}
	if !ordered[len(ordered)-1].last {
		return whole, headers
	}
	delete(a.waiting, key)
	for i := range pieces {
		whole.data, whole.captures = append(whole.data, ordered[i].data...), append(whole.captures, pieces[i].captures...)
		a.size -= pieces[i].cost()
	}
	return whole, ordered[0].headers
}

// stream is one direction of a TCP connection that seems to carry NDN.
type stream struct {
	next    uint32  // sequence number
	partial payload // the start of a frame
}

// decodeSegment follows a stream. After a gap it waits for a segment that starts with a frame.
func (d *Decoder) decodeSegment(f flow, tcp *layers.TCP, captures []*Capture) {
	if d.streams == nil || len(d.streams) > maxStreams {
		d.streams = map[flow]*stream{}
	}
	s, data := d.streams[f], tcp.Payload
	if tcp.SYN || tcp.FIN || tcp.RST {
		defer delete(d.streams, f)
	}
	if len(data) == 0 {
		return
	}
	inStep := s != nil && int32(s.next-tcp.Seq) >= 0 && len(s.partial.captures) < maxStreamParts
	if !inStep {
		s = new(stream)
	} else {
		data = data[min(int(s.next-tcp.Seq), len(data)):]
		if len(data) == 0 {
			return // a retransmission
		}
	}
	d.streams[f], s.next = s, tcp.Seq+uint32(len(tcp.Payload))
	p := payload{append(s.partial.data, data...), slices.Concat(s.partial.captures, captures)}
	for len(p.data) > 0 {
		size, err := ndn.SplitStream(p.data)
		if err != nil || !startsFrame(p.data) || size > 0 && !d.decodeFrames(f, payload{p.data[:size], p.captures}) {
			delete(d.streams, f)
			return
		}
		if size == 0 {
			s.partial = p
			return
		}
		p = payload{p.data[size:], captures}
	}
	s.partial = payload{}
}
