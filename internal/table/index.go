package table

import (
	"iter"
	"math"
	"math/bits"

	"ndnfwd/internal/base/prefetch"
)

// index finds refs by hash. It may hold one hash many times; the caller compares the real keys.
// A hash has a bucket of one cache line, and goes on to the next only if that is full. All of
// a bucket's tags are compared at once, so a search seldom takes a branch that cannot be predicted.
type index struct {
	buckets []bucket
	count   int
	where   whereabouts
}

type bucket struct {
	tags  uint64 // a byte for each slot, 0 if it is free; the last counts the refs that went on to a later bucket
	slots [bucketSlots]indexSlot
}

type indexSlot struct {
	hash uint32
	ref  ref
}

const (
	bucketSlots = 7
	lowBits     = 0x01010101010101
	highBits    = 0x80 * lowBits
	passerShift = 8 * bucketSlots

	keptBuckets = 512
)

func tagOf(hash uint32) uint64 { return uint64(hash>>25 | 0x80) }

// tagged has the high bit of each byte whose slot may hold a hash.
func (b *bucket) tagged(hash uint32) uint64 {
	differences := b.tags ^ tagOf(hash)*lowBits
	return (differences - lowBits) &^ differences & highBits
}

func (b *bucket) passers() uint64 { return b.tags >> passerShift }

// firstSlot returns the slot of the lowest bit that tagged has set.
func firstSlot(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

func (x *index) bucket(at uint32) *bucket { return &x.buckets[at&uint32(len(x.buckets)-1)] }

// under yields the refs that were added under a hash. The index must not change meanwhile.
func (x *index) under(hash uint64) iter.Seq[ref] {
	return func(yield func(ref) bool) {
		for step := range uint32(len(x.buckets)) {
			b := x.bucket(uint32(hash) + step)
			for marks := b.tagged(uint32(hash)); marks != 0; marks &= marks - 1 {
				if slot := b.slots[firstSlot(marks)]; slot.hash == uint32(hash) && !yield(slot.ref) {
					return
				}
			}
			if b.passers() == 0 {
				return
			}
		}
	}
}

func (x *index) add(hash uint64, r ref) {
	x.count++
	if 2*x.count > 9*len(x.buckets) {
		x.grow()
	}
	x.place(indexSlot{uint32(hash), r})
}

func (x *index) grow() {
	old := x.buckets
	x.buckets = make([]bucket, max(2*len(old), 1))
	x.where.publish(prefetch.Address(&x.buckets[0]), len(x.buckets)*prefetch.Line)
	for i := range old {
		for used := old[i].tags & highBits; used != 0; used &= used - 1 {
			x.place(old[i].slots[firstSlot(used)])
		}
	}
}

func (x *index) place(slot indexSlot) {
	for at := slot.hash; ; at++ {
		b := x.bucket(at)
		if free := ^b.tags & highBits; free != 0 {
			i := firstSlot(free)
			b.slots[i] = slot
			b.tags |= tagOf(slot.hash) << (8 * i)
			return
		}
		b.countPasser(1)
	}
}

// countPasser leaves a count that has reached its most, since the true one is then unknown.
func (b *bucket) countPasser(change int) {
	if b.passers() < math.MaxUint8 {
		b.tags += uint64(change) << passerShift
	}
}

// remove takes out a ref that is there.
func (x *index) remove(hash uint64, r ref) {
	for at := uint32(hash); !x.bucket(at).remove(indexSlot{uint32(hash), r}); at++ {
		x.bucket(at).countPasser(-1)
	}
	x.count--
	if x.count == 0 && len(x.buckets) > keptBuckets {
		x.buckets = nil
		x.where.publish(0, 0)
	}
}

func (b *bucket) remove(slot indexSlot) (found bool) {
	for marks := b.tagged(slot.hash); marks != 0; marks &= marks - 1 {
		if i := firstSlot(marks); b.slots[i] == slot {
			b.tags &^= 0xff << (8 * i)
			return true
		}
	}
	return false
}
