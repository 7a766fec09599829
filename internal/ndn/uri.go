package ndn

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// typeLabel is the word that stands for a component type in a URI, or "".
func typeLabel(typ uint64) string {
	switch typ {
	case TypeImplicitDigest:
		return "sha256digest"
	case TypeParametersDigest:
		return "params-sha256"
	case TypeSegment:
		return "seg"
	case TypeByteOffset:
		return "off"
	case TypeVersion:
		return "v"
	case TypeTimestamp:
		return "t"
	case TypeSequenceNumber:
		return "seq"
	}
	return ""
}

func labelledType(label string) uint64 {
	for _, typ := range [...]uint64{TypeImplicitDigest, TypeParametersDigest, TypeSegment,
		TypeByteOffset, TypeVersion, TypeTimestamp, TypeSequenceNumber} {
		if typeLabel(typ) == label {
			return typ
		}
	}
	return 0
}

// ParseName reads a name in URI form, such as /example/file/v=3/seg=0.
func ParseName(uri string) (Name, error) { return AppendParsedName(Name{}, uri) }

// MustName is ParseName for names written in the program.
func MustName(uri string) Name {
	name, err := ParseName(uri)
	if err != nil {
		panic(err)
	}
	return name
}

// AppendParsedName appends the components of a URI to name. Given room, it does not allocate.
func AppendParsedName(name Name, uri string) (Name, error) {
	path, hasScheme := strings.CutPrefix(uri, "ndn:")
	if authority, ok := strings.CutPrefix(path, "//"); ok && hasScheme {
		_, path, _ = strings.Cut(authority, "/")
	}
	start := len(name)
	for path = strings.TrimPrefix(path, "/"); path != ""; {
		var text string
		var err error
		text, path, _ = strings.Cut(path, "/")
		name, err = appendComponent(name, text)
		if err != nil {
			return nil, fmt.Errorf("name %q: component %q %w", strings.Clone(uri), strings.Clone(text), err)
		}
	}
	if len(name)-start > MaxPacketSize {
		return nil, fmt.Errorf("name is longer than %d bytes", MaxPacketSize)
	}
	return name, nil
}

func appendComponent(name Name, text string) (Name, error) {
	label, value, typed := strings.Cut(text, "=")
	if !typed {
		return appendEscaped(name, TypeGeneric, text)
	}
	switch typ := labelledType(label); typ {
	case 0:
		typ, err := strconv.ParseUint(label, 10, 16)
		if err != nil || typ == 0 {
			return nil, errors.New("has an unknown type; write a plain = as %3D")
		}
		return appendEscaped(name, typ, value)
	case TypeImplicitDigest, TypeParametersDigest:
		digest, err := hex.DecodeString(value)
		if err != nil || len(digest) != sha256.Size {
			return nil, errors.New("needs 64 hexadecimal digits")
		}
		return AppendTLV(name, typ, digest), nil
	default:
		n, err := strconv.ParseUint(value, 10, 64)
		if err != nil {
			return nil, errors.New("needs a whole number")
		}
		return AppendUint(name, typ, n), nil
	}
}

func appendEscaped(name Name, typ uint64, text string) (Name, error) {
	if strings.TrimLeft(text, ".") == "" {
		if len(text) < 3 {
			return nil, errors.New("is not allowed; write an empty component as three periods")
		}
		text = text[3:]
	}
	length := len(text) - 2*strings.Count(text, "%")
	if typ <= TypeParametersDigest && length != sha256.Size {
		return nil, errors.New("needs a 32-byte digest")
	}
	name = AppendHeader(name, typ, max(length, 0))
	for {
		plain, escape, found := strings.Cut(text, "%")
		name = append(name, plain...)
		if !found {
			return name, nil
		}
		b, err := strconv.ParseUint(escape[:min(2, len(escape))], 16, 8)
		if err != nil || len(escape) < 2 {
			return nil, errors.New("has a % without two hexadecimal digits; write a plain % as %25")
		}
		name, text = append(name, byte(b)), escape[2:]
	}
}

// String is the name's URI. It holds only printable ASCII, whatever the name holds.
func (n Name) String() string { return string(n.AppendURI(nil)) }

// AppendURI appends the name's URI to b.
func (n Name) AppendURI(b []byte) []byte {
	if len(n) == 0 {
		return append(b, '/')
	}
	for c := range n.Components() {
		b = c.appendURI(append(b, '/'))
	}
	return b
}

// MarshalText writes the name's URI.
func (n Name) MarshalText() ([]byte, error) { return n.AppendURI(nil), nil }

// UnmarshalText reads a URI.
func (n *Name) UnmarshalText(text []byte) (err error) {
	*n, err = ParseName(string(text))
	return err
}

func (c Component) String() string { return string(c.appendURI(nil)) }

func (c Component) appendURI(b []byte) []byte {
	if label := typeLabel(c.Type); label != "" {
		if c.Type <= TypeParametersDigest {
			return hex.AppendEncode(append(append(b, label...), '='), c.Value)
		}
		// A padded number keeps its raw form, or the URI would be another name's.
		if n, ok := ParseUint(c.Value); ok && (len(c.Value) == 1 || n>>(4*len(c.Value)) != 0) {
			return strconv.AppendUint(append(append(b, label...), '='), n, 10)
		}
	}
	if c.Type != TypeGeneric {
		b = append(strconv.AppendUint(b, c.Type, 10), '=')
	}
	if len(bytes.TrimLeft(c.Value, ".")) == 0 {
		b = append(b, "..."...)
	}
	const digits = "0123456789ABCDEF"
	for _, char := range c.Value {
		if isUnreserved(char) {
			b = append(b, char)
		} else {
			b = append(b, '%', digits[char>>4], digits[char&15])
		}
	}
	return b
}

func isUnreserved(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '.' || c == '_' || c == '~'
}
