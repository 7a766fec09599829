package table

import (
	"iter"
	"math"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Entry is the state of one pending Interest.
type Entry struct {
	Hash uint64 // of the name without any implicit digest

	// The strategy's part. It is reset when another strategy takes the entry over.
	State        StrategyState // see StateOf
	WakeAt       time.Duration // when to call the strategy's AfterTimer, or clock.Never
	Strategy     uint32        // which strategy instance owns this part
	AwaitsRoutes bool          // call AfterRoutesChange when a route is added
	KeepNonces   bool          // make the nonces dead even if Data comes and is cached

	CanBePrefix bool
	MustBeFresh bool
	NameLen     uint16
	Class       quota.Class // of the owner whose Interest made the entry

	hasDigest         bool
	packet            storedPacket
	self              ref
	firstIn, firstOut ref
	// Most entries have one record of each kind, and need no pool. A Face of 0 marks these as free.
	in  InRecord
	out OutRecord
}

// ownRecord is the ref of an entry's in or out.
const ownRecord = math.MaxUint32

// InRecord is a downstream face that waits for the Data.
type InRecord struct {
	Expires time.Duration
	Arrived time.Duration
	Face    uint32
	Nonce   uint32
	Cost    uint32 // bytes charged to the face's owner
	Flags   uint16 // the strategy's
	Lane    quota.Lane

	tokenSize uint8
	token     [ndn.MaxPitTokenSize]byte
	next      ref
}

// Token is the PIT token to send back, valid while the record is.
func (r *InRecord) Token() []byte { return r.token[:r.tokenSize] }

// SetToken keeps a copy of a PIT token.
func (r *InRecord) SetToken(token []byte) { r.tokenSize = uint8(copy(r.token[:], token)) }

// OutRecord is an upstream face that the Interest was sent to.
type OutRecord struct {
	Sent       time.Duration
	Expires    time.Duration
	Suppress   time.Duration // how long after Sent a retransmission is held back
	Face       uint32
	Nonce      uint32
	Flags      uint16 // the strategy's
	Nacked     bool
	NackReason ndn.NackReason
	Resent     bool // sent more than once, so a reply gives no round-trip time

	next ref
}

// Awaited reports whether the upstream may still answer.
func (r *OutRecord) Awaited(now time.Duration) bool { return !r.Nacked && r.Expires > now }

// Pending is a handle on a PIT entry, valid while its shard is locked.
type Pending struct {
	*Entry
	shard *PITShard
}

// Shard returns the entry's shard.
func (p Pending) Shard() *PITShard { return p.shard }

// AppendInterest appends the first Interest that made the entry.
func (p Pending) AppendInterest(dst []byte) []byte {
	return p.shard.packets.appendTo(dst, p.packet.blob)
}

// HasIns reports whether any downstream waits.
func (p Pending) HasIns() bool { return p.firstIn != 0 }

// HasOuts reports whether the Interest has been sent anywhere.
func (p Pending) HasOuts() bool { return p.firstOut != 0 }

// Ins yields the in-records, oldest first. The loop may remove the current one.
func (p Pending) Ins() iter.Seq[*InRecord] {
	return func(yield func(*InRecord) bool) {
		for r := p.firstIn; r != 0; {
			record := p.inAt(r)
			r = record.next
			if !yield(record) {
				return
			}
		}
	}
}

// Outs yields the out-records, oldest first. The loop may remove the current one.
func (p Pending) Outs() iter.Seq[*OutRecord] {
	return func(yield func(*OutRecord) bool) {
		for r := p.firstOut; r != 0; {
			record := p.outAt(r)
			r = record.next
			if !yield(record) {
				return
			}
		}
	}
}

func (p Pending) inAt(r ref) *InRecord {
	if r == ownRecord {
		return &p.in
	}
	return p.shard.ins.at(r)
}

func (p Pending) outAt(r ref) *OutRecord {
	if r == ownRecord {
		return &p.out
	}
	return p.shard.outs.at(r)
}

// inLink returns the link that leads to a face's in-record, or the list's empty last link.
func (p Pending) inLink(face uint32) *ref {
	link := &p.firstIn
	for *link != 0 && p.inAt(*link).Face != face {
		link = &p.inAt(*link).next
	}
	return link
}

func (p Pending) outLink(face uint32) *ref {
	link := &p.firstOut
	for *link != 0 && p.outAt(*link).Face != face {
		link = &p.outAt(*link).next
	}
	return link
}

// In returns a face's in-record, or nil.
func (p Pending) In(face uint32) *InRecord {
	if r := *p.inLink(face); r != 0 {
		return p.inAt(r)
	}
	return nil
}

// Out returns a face's out-record, or nil.
func (p Pending) Out(face uint32) *OutRecord {
	if r := *p.outLink(face); r != 0 {
		return p.outAt(r)
	}
	return nil
}

// AddIn adds an in-record for a face that has none. Only the pipeline adds and
// removes in-records, since it charges them to their faces.
func (p Pending) AddIn(face uint32) (record *InRecord) {
	link := p.inLink(face)
	if p.in.Face == 0 {
		*link, record = ownRecord, &p.in
	} else {
		*link, record = p.shard.ins.take()
	}
	record.Face = face
	p.shard.bytes += inRecordCost
	return record
}

// AddOut adds an out-record for a face that has none.
func (p Pending) AddOut(face uint32) (record *OutRecord) {
	link := p.outLink(face)
	if p.out.Face == 0 {
		*link, record = ownRecord, &p.out
	} else {
		*link, record = p.shard.outs.take()
	}
	record.Face = face
	p.shard.bytes += OutRecordCost
	return record
}

// RemoveIn removes a face's in-record, if there is one.
func (p Pending) RemoveIn(face uint32) {
	link := p.inLink(face)
	r := *link
	if r == 0 {
		return
	}
	*link = p.inAt(r).next
	if r == ownRecord {
		p.in = InRecord{}
	} else {
		p.shard.ins.release(r)
	}
	p.shard.bytes -= inRecordCost
}

// RemoveOut removes a face's out-record, if there is one.
func (p Pending) RemoveOut(face uint32) {
	link := p.outLink(face)
	r := *link
	if r == 0 {
		return
	}
	*link = p.outAt(r).next
	if r == ownRecord {
		p.out = OutRecord{}
	} else {
		p.shard.outs.release(r)
	}
	p.shard.bytes -= OutRecordCost
}

// Awaited reports whether any upstream may still answer.
func (p Pending) Awaited(now time.Duration) bool {
	for out := range p.Outs() {
		if out.Awaited(now) {
			return true
		}
	}
	return false
}
