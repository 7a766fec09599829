package ndn

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// HashKey keys the hashing of names, so that a sender cannot choose names that
// collide. Tables that exchange hashes must share one key.
type HashKey struct{ root, left, right uint64 }

// NewHashKey draws a key.
func NewHashKey(source rand.Source) HashKey {
	return HashKey{source.Uint64(), source.Uint64(), source.Uint64()}
}

// Root is the hash of "/".
func (k HashKey) Root() uint64 { return k.root }

// Extend returns the hash of a prefix followed by one encoded component.
func (k HashKey) Extend(hash uint64, component []byte) uint64 {
	b := component
	for ; len(b) > 16; b = b[16:] {
		hash = fold(binary.LittleEndian.Uint64(b)^k.left, binary.LittleEndian.Uint64(b[8:])^hash^k.right)
	}
	var head, tail uint64
	switch n := len(b); {
	case n >= 8:
		head, tail = binary.LittleEndian.Uint64(b), binary.LittleEndian.Uint64(b[n-8:])
	case n >= 4:
		head, tail = uint64(binary.LittleEndian.Uint32(b)), uint64(binary.LittleEndian.Uint32(b[n-4:]))
	case n > 0:
		head = uint64(b[0]) | uint64(b[n/2])<<8 | uint64(b[n-1])<<16
	}
	return fold(fold(head^k.left, tail^hash^k.right)^uint64(len(component)), 0x9e3779b97f4a7c15)
}

// Mix returns the hash of a name together with a number, such as a nonce.
func (k HashKey) Mix(hash, n uint64) uint64 {
	return fold(fold(n^k.right, hash^k.left), 0x9e3779b97f4a7c15)
}

// Name returns the hash of a whole name.
func (k HashKey) Name(name Name) uint64 {
	hash := k.root
	for len(name) > 0 {
		_, _, rest, _ := Next(name)
		hash, name = k.Extend(hash, name[:len(name)-len(rest)]), rest
	}
	return hash
}

func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// HashedName is a name with the end and the hash of every prefix. Make one with
// HashKey.Hashed or by setting Key; Set reuses its memory.
type HashedName struct {
	Name     Name
	Key      HashKey
	prefixes []hashedPrefix // prefixes[i] has i components
	run      uint32         // of the whole name, or 0 if it has not been noted
}

type hashedPrefix struct {
	hash uint64
	end  int
}

// Hashed returns a valid name with its prefixes hashed.
func (k HashKey) Hashed(name Name) *HashedName {
	hashed := &HashedName{Key: k}
	hashed.Set(name)
	return hashed
}

// Set validates, splits and hashes a name in one pass. An invalid name leaves "/".
func (h *HashedName) Set(name Name) (valid bool) {
	key, hash := h.Key, h.Key.root
	h.run = 0
	prefixes := append(h.prefixes[:0], hashedPrefix{hash, 0})
	for end := 0; end < len(name); {
		rest := name[end:]
		var size int
		if len(rest) >= 2 && rest[0] > TypeParametersDigest && rest[0] < 253 && rest[1] < 253 {
			size = 2 + int(rest[1])
		} else {
			size = componentSize(rest)
		}
		if size == 0 || size > len(rest) {
			h.Name, h.prefixes = nil, prefixes[:1]
			return false
		}
		hash, end = key.Extend(hash, rest[:size]), end+size
		prefixes = append(prefixes, hashedPrefix{hash, end})
	}
	h.Name, h.prefixes = name, prefixes
	return true
}

// Len counts the components.
func (h *HashedName) Len() int { return len(h.prefixes) - 1 }

// Hash is the hash of the first count components.
func (h *HashedName) Hash(count int) uint64 { return h.prefixes[count].hash }

// Prefix is the first count components.
func (h *HashedName) Prefix(count int) Name { return h.Name[:h.prefixes[count].end] }

// Encoded is component i with its type and length.
func (h *HashedName) Encoded(i int) []byte {
	return h.Name[h.prefixes[i].end:h.prefixes[i+1].end]
}

// runBits makes runs of 64 consecutive numbers.
const runBits = 6

// Run is a number for spreading the first count components over shards. Names
// that differ only in the low bits of their last byte, as neighbouring segments
// do, have the same one, and successive runs have successive ones.
func (h *HashedName) Run(count int) uint32 {
	if count == 0 {
		return 0
	}
	if count == h.Len() && h.run != 0 {
		return h.run
	}
	return h.computeRun(count)
}

// noteRun is for a packet's name, whose Run every table will ask for.
func (h *HashedName) noteRun() { h.run = h.Run(h.Len()) }

func (h *HashedName) computeRun(count int) uint32 {
	last := h.Encoded(count - 1)
	stem := len(last) - 2
	return uint32(h.Key.Extend(h.Hash(count-1), last[:stem])>>32) + uint32(binary.BigEndian.Uint16(last[stem:])>>runBits)
}

// DataLen counts the components that a Data packet's name would have: all but a
// final implicit digest.
func (h *HashedName) DataLen() int {
	count := h.Len()
	if count > 0 && h.Name[h.prefixes[count-1].end] == TypeImplicitDigest {
		return count - 1
	}
	return count
}
