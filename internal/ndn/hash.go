package ndn

import (
	"encoding/binary"
	"math"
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

// Extend returns the hash of a prefix followed by one encoded component. That
// begins with its own length, so the zeros that fill its last 16 bytes hide nothing.
func (k HashKey) Extend(hash uint64, component []byte) uint64 {
	for ; len(component) > 16; component = component[16:] {
		hash = k.absorb(hash, binary.LittleEndian.Uint64(component), binary.LittleEndian.Uint64(component[8:]))
	}
	var last [16]byte
	copy(last[:], component)
	return finish(k.absorb(hash, binary.LittleEndian.Uint64(last[:]), binary.LittleEndian.Uint64(last[8:])))
}

func (k *HashKey) absorb(hash, first, second uint64) uint64 {
	return fold(first^k.left, second^hash^k.right)
}

func finish(hash uint64) uint64 { return fold(hash, 0x9e3779b97f4a7c15) }

// firstBytes[n] masks the first n bytes of two words.
var firstBytes = func() (masks [17][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{1<<(8*min(n, 8)) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

// Mix returns the hash of a name together with a number, such as a nonce.
func (k HashKey) Mix(hash, n uint64) uint64 {
	return finish(fold(n^k.right, hash^k.left))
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
	// start is a copy of the name's first bytes. The next name often differs only in its last component.
	start paddedName
	_     noCopy
}

// noCopy makes go vet refuse copies, which would share the prefixes but not the bytes.
type noCopy struct{}

func (*noCopy) Lock()   {}
func (*noCopy) Unlock() {}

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
	if h.sharesParent(name) {
		h.prefixes = h.prefixes[:len(h.prefixes)-1]
	} else {
		h.prefixes = append(h.prefixes[:0], hashedPrefix{h.Key.root, 0})
	}
	h.Name, h.run = name, 0
	copied := copy(h.start[:maxStart], name)
	for {
		last := h.addShort(copied)
		if last.end == len(name) {
			return true
		}
		size := componentSize(name[last.end:])
		if size == 0 {
			h.Name, h.prefixes = nil, h.prefixes[:1]
			return false
		}
		h.prefixes = append(h.prefixes, hashedPrefix{h.Key.Extend(last.hash, name[last.end:][:size]), last.end + size})
	}
}

// paddedName has room to read two words from any of its first bytes.
type paddedName [maxStart + 1 + 16]byte

const maxStart = math.MaxUint8

// sharesParent reports whether a name starts with all but the last component of the present one.
func (h *HashedName) sharesParent(name Name) bool {
	if len(h.prefixes) < 3 || h.prefixes[0].hash != h.Key.root {
		return false
	}
	size := h.prefixes[len(h.prefixes)-2].end
	return size <= min(len(name), maxStart) && string(name[:size]) == string(h.start[:size])
}

// addShort adds the next components for as long as they are plain and fit two words, and returns the last
// prefix. It is Extend with no branch on a component's size, which the processor could not predict.
func (h *HashedName) addShort(size int) hashedPrefix {
	name, room, count := &h.start, h.prefixes[:cap(h.prefixes)], len(h.prefixes)
	last := room[count-1]
	for ; last.end < size && count < len(room); count++ {
		at := int(uint8(last.end))
		first, second := binary.LittleEndian.Uint64(name[at:at+8]), binary.LittleEndian.Uint64(name[at+8:at+16])
		typ, length := uint8(first), 2+int(name[at+1])
		if typ <= TypeParametersDigest || typ >= 253 || length > 16 || at+length > size {
			break
		}
		mask := &firstBytes[length]
		last = hashedPrefix{finish(h.Key.absorb(last.hash, first&mask[0], second&mask[1])), at + length}
		room[count] = last
	}
	h.prefixes = room[:count]
	return last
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
	if count == len(h.prefixes)-1 && h.run != 0 {
		return h.run
	}
	return h.computeRun(count)
}

// noteRun is for a packet's name, whose Run every table will ask for.
func (h *HashedName) noteRun() { h.run = h.computeRun(h.Len()) }

func (h *HashedName) computeRun(count int) uint32 {
	if count == 0 {
		return 0
	}
	parent, end := h.prefixes[count-1], h.prefixes[count].end-2
	var stem uint64
	if size := end - parent.end; size <= 8 && end >= 8 { // as a segment number is
		stem = h.Key.Mix(parent.hash, binary.LittleEndian.Uint64(h.Name[end-8:end])&^firstBytes[8-size][0])
	} else {
		stem = h.Key.Extend(parent.hash, h.Name[parent.end:end])
	}
	return uint32(stem>>32) + uint32(binary.BigEndian.Uint16(h.Name[end:])>>runBits)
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
