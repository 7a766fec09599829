package control

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Origin says who made a route.
type Origin uint64

// The origins that have names. Any other number is allowed.
const (
	OriginApp       Origin = 0
	OriginAutoreg   Origin = 64
	OriginClient    Origin = 65
	OriginAutoconf  Origin = 66
	OriginNLSR      Origin = 128
	OriginPrefixAnn Origin = 129
	OriginRouting   Origin = 130 // fwd's built-in routing
	OriginStatic    Origin = 255
)

// Persistency says what ends a face.
type Persistency uint64

// A persistent face ends on an error, an on-demand one also when idle, a permanent one on neither.
const (
	Persistent Persistency = 0
	OnDemand   Persistency = 1
	Permanent  Persistency = 2
)

// Scope says whether a face leads to this host.
type Scope uint64

// The scopes.
const (
	NonLocal Scope = 0
	Local    Scope = 1
)

// LinkType says how many peers hear a face.
type LinkType uint64

// The link types.
const (
	PointToPoint LinkType = 0
	MultiAccess  LinkType = 1
	AdHoc        LinkType = 2
)

// FaceEventKind says what happened to a face.
type FaceEventKind uint64

// The kinds of face event.
const (
	FaceCreated   FaceEventKind = 1
	FaceDestroyed FaceEventKind = 2
	FaceUp        FaceEventKind = 3
	FaceDown      FaceEventKind = 4
)

// words names an enumeration's values as nfdc does. Other values are written as numbers.
type words[T ~uint64] map[T]string

var (
	originWords = words[Origin]{OriginApp: "app", OriginAutoreg: "autoreg", OriginClient: "client",
		OriginAutoconf: "autoconf", OriginNLSR: "nlsr", OriginPrefixAnn: "prefixann", OriginRouting: "routing", OriginStatic: "static"}
	persistencyWords = words[Persistency]{Persistent: "persistent", OnDemand: "on-demand", Permanent: "permanent"}
	scopeWords       = words[Scope]{NonLocal: "non-local", Local: "local"}
	linkTypeWords    = words[LinkType]{PointToPoint: "point-to-point", MultiAccess: "multi-access", AdHoc: "adhoc"}
	eventWords       = words[FaceEventKind]{FaceCreated: "created", FaceDestroyed: "destroyed", FaceUp: "up", FaceDown: "down"}
)

func (w words[T]) format(v T) string {
	if word, ok := w[v]; ok {
		return word
	}
	return strconv.FormatUint(uint64(v), 10)
}

func (w words[T]) parse(v *T, text []byte) error {
	for value, word := range w {
		if strings.EqualFold(word, string(text)) {
			*v = value
			return nil
		}
	}
	n, err := strconv.ParseUint(string(text), 10, 64)
	if err != nil {
		return fmt.Errorf("%q is not one of %s", text, strings.Join(slices.Sorted(maps.Values(w)), ", "))
	}
	*v = T(n)
	return nil
}

func (o Origin) String() string { return originWords.format(o) }

// MarshalText writes the value's word.
func (o Origin) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText reads a word or a number.
func (o *Origin) UnmarshalText(text []byte) error { return originWords.parse(o, text) }

func (p Persistency) String() string { return persistencyWords.format(p) }

// MarshalText writes the value's word.
func (p Persistency) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a word or a number.
func (p *Persistency) UnmarshalText(text []byte) error { return persistencyWords.parse(p, text) }

func (s Scope) String() string { return scopeWords.format(s) }

// MarshalText writes the value's word.
func (s Scope) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a word or a number.
func (s *Scope) UnmarshalText(text []byte) error { return scopeWords.parse(s, text) }

func (l LinkType) String() string { return linkTypeWords.format(l) }

// MarshalText writes the value's word.
func (l LinkType) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText reads a word or a number.
func (l *LinkType) UnmarshalText(text []byte) error { return linkTypeWords.parse(l, text) }

func (k FaceEventKind) String() string { return eventWords.format(k) }

// MarshalText writes the value's word.
func (k FaceEventKind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads a word or a number.
func (k *FaceEventKind) UnmarshalText(text []byte) error { return eventWords.parse(k, text) }
