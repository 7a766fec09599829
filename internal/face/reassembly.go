package face

import (
	"slices"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
)

// Limits on each worker's partly received packets. A packet takes memory for
// the fragments that came, never for those that FragCount promises.
const (
	MaxPartialPackets = 256
	ReassemblyTimeout = 500 * time.Millisecond
	maxPartialPerFace = 64
	keptPartials      = 4
)

// reassembly belongs to one worker: a driver hands all of one sender's frames to the same one.
type reassembly struct {
	partials []*partial // oldest first
	spare    []*partial
	whole    []byte
}

type partial struct {
	face     *Face
	from     Endpoint
	sequence uint64 // of the first fragment
	count    uint64
	expires  time.Duration
	headers  []byte // the first fragment's, as an idle frame
	payload  []byte // in order of arrival
	pieces   []piece
}

type piece struct{ index, start, end uint16 }

// reassemble takes a fragment. If it completes its packet, frame becomes that packet.
func (l *Link) reassemble(f *Face, from Endpoint, frame *ndn.Frame) (complete bool) {
	if frame.FragCount > maxFragments || len(frame.Fragment) == 0 {
		l.Drop(f, drop.BadFragment)
		return false
	}
	r := &l.reassembly
	at := l.partialFor(f, from, frame)
	p, index := r.partials[at], uint16(frame.FragIndex)
	position, repeated := slices.BinarySearchFunc(p.pieces, index, func(p piece, index uint16) int { return int(p.index) - int(index) })
	end := len(p.payload) + len(frame.Fragment)
	if repeated || p.count != frame.FragCount || end > ndn.MaxPacketSize || len(frame.Announcement)+len(frame.Extensions) > ndn.MaxPacketSize {
		l.Drop(f, drop.BadFragment)
		return false
	}
	p.pieces = slices.Insert(p.pieces, position, piece{index, uint16(len(p.payload)), uint16(end)})
	p.payload = append(p.payload, frame.Fragment...)
	if index == 0 {
		p.headers = (&ndn.Frame{Headers: frame.Headers}).Append(p.headers)
	}
	if len(p.pieces) < int(p.count) {
		return false
	}
	r.whole = r.whole[:0]
	for _, piece := range p.pieces {
		r.whole = append(r.whole, p.payload[piece.start:piece.end]...)
	}
	r.discard(at) // its memory stays intact until the next fragment comes
	err := frame.Decode(p.headers)
	frame.Fragment = r.whole
	return err == nil
}

// partialFor returns the position of the fragment's packet, starting one if need be.
func (l *Link) partialFor(f *Face, from Endpoint, frame *ndn.Frame) int {
	r := &l.reassembly
	sequence, ofFace, oldestOfFace := frame.Sequence-frame.FragIndex, 0, 0
	for i, p := range slices.Backward(r.partials) {
		if p.face != f {
			continue
		}
		if p.sequence == sequence && p.from == from {
			return i
		}
		ofFace, oldestOfFace = ofFace+1, i
	}
	if ofFace >= maxPartialPerFace || len(r.partials) >= MaxPartialPackets {
		l.Drop(r.partials[oldestOfFace].face, drop.ReassemblyLimit)
		r.discard(oldestOfFace)
	}
	var p *partial
	if last := len(r.spare) - 1; last >= 0 {
		p, r.spare = r.spare[last], r.spare[:last]
	} else {
		p = new(partial)
	}
	*p = partial{face: f, from: from, sequence: sequence, count: frame.FragCount, expires: l.Now + ReassemblyTimeout,
		headers: p.headers[:0], payload: p.payload[:0], pieces: p.pieces[:0]}
	r.partials = append(r.partials, p)
	return len(r.partials) - 1
}

func (r *reassembly) discard(at int) {
	p := r.partials[at]
	p.face = nil
	if len(r.spare) < keptPartials {
		r.spare = append(r.spare, p)
	}
	r.partials = slices.Delete(r.partials, at, at+1)
}

// NextExpiry returns when the oldest partial packet times out.
func (l *Link) NextExpiry() time.Duration {
	if len(l.reassembly.partials) == 0 {
		return clock.Never
	}
	return l.reassembly.partials[0].expires
}

// Expire drops the partial packets whose time is up.
func (l *Link) Expire(now time.Duration) {
	for l.NextExpiry() <= now {
		l.Drop(l.reassembly.partials[0].face, drop.ReassemblyTimeout)
		l.reassembly.discard(0)
	}
}

// Partials returns the number and size of the partly received packets.
func (l *Link) Partials() (count, bytes int) {
	for _, p := range l.reassembly.partials {
		bytes += cap(p.payload) + cap(p.headers)
	}
	return len(l.reassembly.partials), bytes
}
