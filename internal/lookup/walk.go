package lookup

import (
	"bytes"
	"cmp"
	"math/bits"
	"runtime"
	"slices"

	"ndnfwd/internal/ndn"
)

// Cursor is the progress of a walk. The zero value starts one.
//
// It holds a position in an order that depends on the prefixes alone, not on where
// they are kept, so updates between calls cannot disturb it. T-segments go by their
// reversed codes, which keeps each root's together; a leaf's B-segments by hash.
type Cursor struct {
	tSegment, bSegment position // the last reached; in a leaf, the last visited
	progress           progress // within tSegment
	done               bool

	sorted []position
	prefix ndn.Name
}

type progress uint8

const (
	beforeEntry progress = iota
	beforeLeaf
	insideLeaf
	afterEntry
)

type position struct {
	order uint64
	text  ndn.Name
}

func (p position) compare(other position) int {
	if p.order != other.order {
		return cmp.Compare(p.order, other.order)
	}
	return bytes.Compare(p.text, other.text)
}

func (p *position) set(to position) { p.order, p.text = to.order, append(p.text[:0], to.text...) }

// walk is one call of Walk.
type walk struct {
	*Table
	*Cursor
	remaining int
	visit     func(ndn.Name, uint32)
}

// Walk visits about limit more prefixes, and reports whether it has seen them all. It
// may visit up to 255 more, to finish a filter, or fewer where the table is empty.
// A prefix is valid only during visit, which must not change it or the table. The table
// may change between calls: a prefix that is present throughout is visited exactly once.
func (t *Table) Walk(c *Cursor, limit int, visit func(prefix ndn.Name, value uint32)) (done bool) {
	w := walk{t, c, max(limit, 1), visit}
	for roots := w.remaining; roots > 0 && w.remaining > 0 && !c.done; roots-- {
		i := t.roots.index(bits.Reverse64(c.tSegment.order))
		if !w.root(t.roots.at(i)) {
			break
		}
		next := c.tSegment.order | ^uint64(0)>>t.roots.depth(i) + 1
		c.tSegment.set(position{order: next})
		c.progress, c.done = beforeEntry, next == 0
	}
	clear(c.sorted[:cap(c.sorted)]) // c may outlive the table
	runtime.KeepAlive(t)
	return c.done
}

// root visits what the cursor has yet to pass at and below n, and reports whether
// it reached the end.
func (w *walk) root(n *node) (complete bool) {
	w.sorted = w.sorted[:0]
	w.eachEntry(n, func(e *entry) {
		if p := (position{bits.Reverse64(w.key.Name(w.text(e))), w.text(e)}); p.compare(w.tSegment) >= 0 {
			w.sorted = append(w.sorted, p)
		}
	})
	slices.SortFunc(w.sorted, position.compare)
	for _, p := range w.sorted {
		if w.remaining <= 0 {
			return false
		}
		if p.compare(w.tSegment) > 0 {
			w.tSegment.set(p)
			w.progress = beforeEntry
		}
		code := bits.Reverse64(p.order)
		e := w.find(n, code, p.text)
		if w.progress == beforeEntry {
			w.progress = beforeLeaf
			if e.flags&hasValue != 0 {
				w.emit(nil, e.value)
			}
		}
		if w.progress != afterEntry && e.flags&hasLeaf != 0 && !w.leaf(e.leaf(), code, 0, w.progress == insideLeaf) {
			return false
		}
		w.progress = afterEntry
	}
	return true
}

// leaf visits whole filters below the T-segment whose hash is before. If resuming,
// the last B-segment visited belongs in l, and only later ones are visited.
func (w *walk) leaf(l *leaf, before uint64, divisions int, resuming bool) (complete bool) {
	if l.parts != 0 {
		parts, resumeAt := l.parts, partDigit(w.bSegment.order, divisions)
		if resuming {
			parts = parts >> resumeAt << resumeAt
		}
		for ; parts != 0; parts &= parts - 1 {
			slot := uint(bits.TrailingZeros32(parts))
			if !w.leaf(w.part(l, slot), before, divisions+1, resuming && slot == resumeAt) {
				return false
			}
		}
		return true
	}
	if w.remaining <= 0 {
		return false
	}
	var last position
	for _, s := range w.segments(l) {
		p := position{text: w.recordText(s.record)}
		p.order, _ = w.extend(before, p.text)
		if resuming && p.compare(w.bSegment) <= 0 {
			continue
		}
		if p.compare(last) > 0 {
			last = p
		}
		w.emit(p.text, *w.recordValue(s.record))
	}
	if last.text != nil {
		w.bSegment.set(last)
		w.progress = insideLeaf
	}
	return true
}

func (w *walk) emit(bSegment ndn.Name, value uint32) {
	w.prefix = append(append(w.prefix[:0], w.tSegment.text...), bSegment...)
	w.visit(slices.Clip(w.prefix), value)
	w.remaining--
}
