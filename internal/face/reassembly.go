package face

import (
	"slices"
	"sync"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Limits on each worker's partly received packets. A packet takes memory for
// the fragments that came, never for those that FragCount promises.
const (
	MaxPartialPackets   = 256
	leastPartialPackets = 64
	maxPartialPerSender = 64
	keptPartials        = 4
)

// A packet waits for its next fragment four times as long as any so far took, or as the link takes
// to repeat a frame, within these. The floor allows for a frame of 8,800 bytes at 96 kbit/s.
const minFragmentWait, maxFragmentWait = 2 * time.Second, 30 * time.Second

// reassembly is a worker's table. It takes all fragments of the faces whose first fragment that worker
// read, so its lock is contended only where several workers take turns at one link.
type reassembly struct {
	lock     sync.Mutex
	partials []*partial // in order of expiry
	shares   quota.Quota
	spare    []*partial
}

type partial struct {
	face        *Face
	from        Endpoint
	owner       quota.Owner
	sequence    uint64 // of the first fragment
	count       uint64
	heard, wait time.Duration // when the last fragment came, and how long the next may take
	headers     []byte        // the first fragment's, as an idle frame
	payload     []byte        // in order of arrival
	pieces      []piece
}

func (p *partial) expires() time.Duration { return p.heard + p.wait }

// whyDisplaced tells a packet that has lost a fragment, and that many whole ones have since passed, from one of too many.
func (p *partial) whyDisplaced(by *Face, sequence uint64) drop.Reason {
	if by == p.face && sequence-p.sequence > 2*maxPartialPerSender*p.count {
		return drop.ReassemblyTimeout
	}
	return drop.ReassemblyLimit
}

type piece struct{ index, start, end uint16 }

// reassemble takes a fragment. If it completes its packet, frame becomes that packet.
func (l *Link) reassemble(f *Face, from Endpoint, frame *ndn.Frame) (complete bool) {
	if frame.FragCount > maxFragments || len(frame.Fragment) == 0 {
		l.Drop(f, drop.BadFragment)
		return false
	}
	if f.reassembly.Load() == nil {
		f.reassembly.CompareAndSwap(nil, &l.reassembly)
	}
	r := f.reassembly.Load()
	r.lock.Lock()
	defer r.lock.Unlock()
	at := l.partialFor(r, f, from, frame)
	if at < 0 {
		l.Drop(f, drop.ReassemblyLimit)
		return false
	}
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
		r.awaitNext(at, l.Now)
		if r != &l.reassembly {
			l.Arm(p.expires())
		}
		return false
	}
	l.whole, l.wholeHeaders = l.whole[:0], append(l.wholeHeaders[:0], p.headers...)
	for _, piece := range p.pieces {
		l.whole = append(l.whole, p.payload[piece.start:piece.end]...)
	}
	r.discard(at)
	err := frame.Decode(l.wholeHeaders)
	frame.Fragment = l.whole
	return err == nil
}

// awaitNext starts a packet's wait afresh.
func (r *reassembly) awaitNext(at int, now time.Duration) {
	p := r.partials[at]
	p.wait = min(max(p.wait, 4*(now-p.heard), 4*p.face.repeatsAfter()), maxFragmentWait)
	p.heard = now
	r.partials = slices.Delete(r.partials, at, at+1)
	r.insert(p)
}

func (r *reassembly) insert(p *partial) (at int) {
	at = len(r.partials)
	for at > 0 && r.partials[at-1].expires() > p.expires() {
		at--
	}
	r.partials = slices.Insert(r.partials, at, p)
	return at
}

// victim returns the position of the packet that must go for a new one of an owner that is not
// admitted, or -1: the owner's own oldest, or else the oldest of whoever holds most. Those who
// divide a link's share displace only each other, and nobody displaces a higher standing.
func (r *reassembly) victim(owner quota.Owner) (at int) {
	at = slices.IndexFunc(r.partials, func(p *partial) bool { return p.owner == owner })
	if at >= 0 {
		return at
	}
	most := 0
	for i, p := range r.partials {
		if held := r.shares.Held(p.owner).Entries; held > most && p.owner.Standing <= owner.Standing &&
			(p.owner.Group() == owner.Group() || r.shares.Held(owner.Group()).Entries == 0) {
			at, most = i, held
		}
	}
	return at
}

// partialFor returns the position of the fragment's packet, starting one if need be; or -1 if there is no room.
func (l *Link) partialFor(r *reassembly, f *Face, from Endpoint, frame *ndn.Frame) int {
	sequence, ofSender, oldest := frame.Sequence-frame.FragIndex, 0, 0
	for i, p := range slices.Backward(r.partials) {
		if p.face != f || p.from != from {
			continue
		}
		if p.sequence == sequence {
			return i
		}
		ofSender, oldest = ofSender+1, i
	}
	owner := f.OwnerOf(from)
	r.shares.Limit.Entries = l.partialLimit()
	if full := ofSender >= maxPartialPerSender; full || !r.shares.Admits(owner, 0) {
		if !full {
			oldest = r.victim(owner)
		}
		if oldest < 0 {
			return -1
		}
		l.Drop(r.partials[oldest].face, r.partials[oldest].whyDisplaced(f, sequence))
		r.discard(oldest)
	}
	r.shares.Take(owner, 0)
	var p *partial
	if last := len(r.spare) - 1; last >= 0 {
		p, r.spare = r.spare[last], r.spare[:last]
	} else {
		p = new(partial)
	}
	*p = partial{face: f, from: from, owner: owner, sequence: sequence, count: frame.FragCount, heard: l.Now, wait: minFragmentWait,
		headers: p.headers[:0], payload: p.payload[:0], pieces: p.pieces[:0]}
	return r.insert(p)
}

func (r *reassembly) discard(at int) {
	p := r.partials[at]
	p.face = nil
	r.shares.Release(p.owner, 0)
	if len(r.spare) < keptPartials {
		r.spare = append(r.spare, p)
	}
	r.partials = slices.Delete(r.partials, at, at+1)
}

// NextExpiry returns when the next partial packet times out.
func (l *Link) NextExpiry() time.Duration {
	l.reassembly.lock.Lock()
	defer l.reassembly.lock.Unlock()
	if len(l.reassembly.partials) == 0 {
		return clock.Never
	}
	return l.reassembly.partials[0].expires()
}

// Expire drops the partial packets whose time is up. Like the reports below, it needs the workers stopped.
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

// PartialShares returns the quota of the partly received packets.
func (l *Link) PartialShares() *quota.Quota {
	l.reassembly.shares.Limit.Entries = l.partialLimit()
	return &l.reassembly.shares
}

func (l *Link) partialLimit() int { return l.Scale.Of(MaxPartialPackets, leastPartialPackets) }
