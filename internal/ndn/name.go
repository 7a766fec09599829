package ndn

import (
	"bytes"
	"crypto/sha256"
	"iter"
	"math"
	"slices"
)

// Name is a sequence of encoded components, without the outer Name header.
// Components are minimally encoded, so two names are equal exactly when their
// bytes are, and byte order is NDN's canonical order. The empty Name is "/".
type Name []byte

// Component is one component of a name.
type Component struct {
	Type  uint64 // 8 for a generic component
	Value []byte // its bytes, unescaped
}

// Generic returns a generic component.
func Generic(text string) Component { return Component{TypeGeneric, []byte(text)} }

// Keyword returns a keyword component, such as 32=metadata.
func Keyword(text string) Component { return Component{TypeKeyword, []byte(text)} }

// Number returns a component that holds a NonNegativeInteger, such as a segment.
func Number(typ, n uint64) Component {
	return Component{typ, AppendUint(nil, TypeGeneric, n)[2:]}
}

// Number returns the component's number, if it has the given type and holds one.
func (c Component) Number(typ uint64) (uint64, bool) {
	if c.Type != typ {
		return 0, false
	}
	return ParseUint(c.Value)
}

// Equal reports whether two components have the same type and value.
func (c Component) Equal(other Component) bool {
	return c.Type == other.Type && bytes.Equal(c.Value, other.Value)
}

// componentSize returns the encoded size of the component at the start of b,
// or 0 if it is invalid.
func componentSize(b []byte) int {
	typ, value, rest, ok := Next(b)
	size := len(b) - len(rest)
	switch {
	case !ok || typ > math.MaxUint16:
		return 0
	case typ <= TypeParametersDigest && len(value) != sha256.Size:
		return 0
	case size != VarSize(typ)+VarSize(uint64(len(value)))+len(value):
		return 0
	}
	return size
}

// Valid reports whether n is a sequence of valid components that fits in a packet.
func (n Name) Valid() bool {
	for rest := n; len(rest) > 0; {
		size := componentSize(rest)
		if size == 0 {
			return false
		}
		rest = rest[size:]
	}
	return len(n) <= MaxPacketSize
}

// Components yields the components in order.
func (n Name) Components() iter.Seq[Component] {
	return func(yield func(Component) bool) {
		for typ, value := range Elements(n) {
			if !yield(Component{typ, value}) {
				return
			}
		}
	}
}

// Len counts the components.
func (n Name) Len() (count int) {
	for range Elements(n) {
		count++
	}
	return count
}

// At returns component i, counting from the end if i is negative. Out of range,
// it returns the zero Component.
func (n Name) At(i int) Component {
	if i < 0 {
		i += n.Len()
		if i < 0 {
			return Component{}
		}
	}
	typ, value, _, _ := Next(n[len(n.Prefix(i)):])
	return Component{typ, value}
}

// Prefix returns the first count components, or all but the last -count.
func (n Name) Prefix(count int) Name {
	if count < 0 {
		count += n.Len()
	}
	rest := []byte(n)
	for ; count > 0 && len(rest) > 0; count-- {
		_, _, rest, _ = Next(rest)
	}
	return slices.Clip(n[:len(n)-len(rest)])
}

// Append returns a new name: n followed by the components.
func (n Name) Append(components ...Component) Name {
	longer := slices.Clone(n)
	for _, c := range components {
		longer = AppendTLV(longer, c.Type, c.Value)
	}
	return longer
}

// Join returns a new name: n followed by suffix.
func (n Name) Join(suffix Name) Name { return slices.Concat(n, suffix) }

// Clone returns a copy that outlives the packet that n points into.
func (n Name) Clone() Name { return slices.Clone(n) }

// Equal reports whether two names are the same.
func (n Name) Equal(other Name) bool { return bytes.Equal(n, other) }

// HasPrefix reports whether n starts with all components of prefix.
func (n Name) HasPrefix(prefix Name) bool { return bytes.HasPrefix(n, prefix) }

// Compare orders names canonically.
func (n Name) Compare(other Name) int { return bytes.Compare(n, other) }

// IsLocalhost reports whether the name is under /localhost, and so stays on this host.
func (n Name) IsLocalhost() bool { return n.startsWith("\x08\x09localhost") }

// IsLocalhop reports whether the name is under /localhop, and so crosses one link at most.
func (n Name) IsLocalhop() bool { return n.startsWith("\x08\x08localhop") }

func (n Name) startsWith(component string) bool {
	return len(n) >= len(component) && string(n[:len(component)]) == component
}
