package table

import (
	"iter"
	"slices"

	"ndnfwd/internal/ndn"
)

// PrefixMap maps a modest number of prefixes to values, with longest-prefix
// match. All names must be hashed with one key. The zero value is empty.
type PrefixMap[T any] struct {
	index   index
	entries pool[prefixEntry[T]]
	byLen   []int // how many prefixes have each length
}

type prefixEntry[T any] struct {
	prefix ndn.Name // nil in a free entry
	value  T
}

// Len counts the prefixes.
func (m *PrefixMap[T]) Len() int { return m.entries.len() }

func (m *PrefixMap[T]) find(name *ndn.HashedName, length int) ref {
	for r := range m.index.under(name.Hash(length)) {
		if m.entries.at(r).prefix.Equal(name.Prefix(length)) {
			return r
		}
	}
	return 0
}

// Get returns the value of exactly the first length components of name.
func (m *PrefixMap[T]) Get(name *ndn.HashedName, length int) (value T, ok bool) {
	if r := m.find(name, length); r != 0 {
		return m.entries.at(r).value, true
	}
	return value, false
}

// Longest returns the value and length of the longest prefix of name with at most maxLen components.
func (m *PrefixMap[T]) Longest(name *ndn.HashedName, maxLen int) (value T, length int, ok bool) {
	for length = min(maxLen, name.Len(), len(m.byLen)-1); length >= 0; length-- {
		if m.byLen[length] > 0 {
			if r := m.find(name, length); r != 0 {
				return m.entries.at(r).value, length, true
			}
		}
	}
	return value, 0, false
}

// Depth is how many components of a name can bear on Longest.
func (m *PrefixMap[T]) Depth() int { return max(len(m.byLen)-1, 0) }

// Set adds a prefix, which it copies, or replaces its value.
func (m *PrefixMap[T]) Set(prefix *ndn.HashedName, value T) {
	length := prefix.Len()
	if r := m.find(prefix, length); r != 0 {
		m.entries.at(r).value = value
		return
	}
	r, e := m.entries.take()
	e.prefix, e.value = append(ndn.Name{}, prefix.Name...), value
	m.index.add(prefix.Hash(length), r)
	for len(m.byLen) <= length {
		m.byLen = append(m.byLen, 0)
	}
	m.byLen[length]++
}

// Delete removes a prefix, and reports whether it was there.
func (m *PrefixMap[T]) Delete(prefix *ndn.HashedName) bool {
	r := m.find(prefix, prefix.Len())
	if r != 0 {
		m.index.remove(prefix.Hash(prefix.Len()), r)
		m.entries.release(r)
		m.byLen[prefix.Len()]--
		for len(m.byLen) > 0 && m.byLen[len(m.byLen)-1] == 0 {
			m.byLen = m.byLen[:len(m.byLen)-1]
		}
	}
	return r != 0
}

// Scan visits the prefixes in count places after a cursor, and reports whether those were the last.
func (m *PrefixMap[T]) Scan(cursor, count int, visit func(ndn.Name, T)) (done bool) {
	for place := cursor + 1; place <= min(cursor+count, int(m.entries.last)); place++ {
		if e := m.entries.at(ref(place)); e.prefix != nil {
			visit(e.prefix, e.value)
		}
	}
	return cursor+count >= int(m.entries.last)
}

// All yields a snapshot of the prefixes and values, in canonical order.
func (m *PrefixMap[T]) All() iter.Seq2[ndn.Name, T] {
	all := make([]prefixEntry[T], 0, m.Len())
	for r := ref(1); r <= m.entries.last; r++ {
		if e := m.entries.at(r); e.prefix != nil {
			all = append(all, *e)
		}
	}
	slices.SortFunc(all, func(a, b prefixEntry[T]) int { return a.prefix.Compare(b.prefix) })
	return func(yield func(ndn.Name, T) bool) {
		for _, e := range all {
			if !yield(e.prefix, e.value) {
				return
			}
		}
	}
}
