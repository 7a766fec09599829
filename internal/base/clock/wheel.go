// Package clock keeps deadlines for an engine that is told the time and never
// reads it. A point in time is a time.Duration since the engine started, so a
// jump of the wall clock moves no deadline.
package clock

import (
	"math"
	"math/bits"
	"time"
)

// Never is later than every deadline.
const Never = time.Duration(math.MaxInt64)

// Tick is a Wheel's resolution. Deadlines are rounded up to it.
const Tick = time.Millisecond

const (
	slotBits = 6
	slots    = 1 << slotBits
	levels   = 8 // 48 bits of ticks hold any Duration
)

// Wheel is a hierarchical timer wheel over small positive ids, such as table
// indexes. It holds no pointers, and all operations take constant time.
//
// A timer sits at the level of the highest base-64 digit in which its tick
// differs from the current one, and moves down when time reaches its slot.
type Wheel struct {
	current  uint64
	occupied [levels]uint64
	heads    *[levels * slots]uint32
	timers   []wheelTimer
}

type wheelTimer struct {
	tick       uint64
	prev, next uint32
	slot       uint16
	armed      bool
}

// Schedule sets or moves the timer of id, and returns when it will be due.
func (w *Wheel) Schedule(id uint32, at time.Duration) time.Duration {
	if w.heads == nil {
		w.heads = new([levels * slots]uint32)
	}
	for int(id) >= len(w.timers) {
		w.timers = append(w.timers, wheelTimer{})
	}
	tick := max(uint64((min(max(at, 0), Never-Tick)+Tick-1)/Tick), w.current)
	if timer := &w.timers[id]; !timer.armed || timer.tick != tick {
		w.Cancel(id)
		w.link(id, tick)
	}
	return time.Duration(tick) * Tick
}

func (w *Wheel) link(id uint32, tick uint64) {
	level := (bits.Len64(tick^w.current|1) - 1) / slotBits
	digit := tick >> (level * slotBits) % slots
	slot := uint16(level*slots) + uint16(digit)
	next := w.heads[slot]
	w.timers[id] = wheelTimer{tick: tick, next: next, slot: slot, armed: true}
	w.timers[next].prev = id // id 0 absorbs the write when the slot is empty
	w.heads[slot] = id
	w.occupied[level] |= 1 << digit
}

// Cancel stops the timer of id, if it is set.
func (w *Wheel) Cancel(id uint32) {
	if int(id) >= len(w.timers) || !w.timers[id].armed {
		return
	}
	timer := &w.timers[id]
	timer.armed = false
	w.timers[timer.next].prev = timer.prev
	if timer.prev != 0 {
		w.timers[timer.prev].next = timer.next
	} else {
		w.heads[timer.slot] = timer.next
		if timer.next == 0 {
			w.occupied[timer.slot/slots] &^= 1 << (timer.slot % slots)
		}
	}
}

// earliest returns the first occupied slot and the tick at which it starts.
func (w *Wheel) earliest() (slot int, start uint64, ok bool) {
	for level, occupied := range &w.occupied {
		if occupied != 0 {
			digit, shift := bits.TrailingZeros64(occupied), level*slotBits
			return level*slots + digit, (w.current>>shift&^(slots-1) | uint64(digit)) << shift, true
		}
	}
	return 0, 0, false
}

// Next returns when Pop should be called again. No timer is due before then.
func (w *Wheel) Next() time.Duration {
	if _, start, ok := w.earliest(); ok {
		return time.Duration(start) * Tick
	}
	return Never
}

// Pop removes a timer that is due and returns its id, or 0 if there is none.
func (w *Wheel) Pop(now time.Duration) uint32 {
	tick := uint64(now / Tick)
	for {
		slot, start, ok := w.earliest()
		if !ok || start > tick {
			w.current = max(w.current, tick)
			return 0
		}
		w.current = start
		if id := w.heads[slot]; slot < slots {
			w.Cancel(id)
			return id
		}
		for id := w.heads[slot]; id != 0; id = w.heads[slot] {
			w.Cancel(id)
			w.link(id, w.timers[id].tick)
		}
	}
}
