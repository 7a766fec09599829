package ndn

import (
	"encoding/hex"
	"strings"

	"pgregory.net/rapid"
)

// unhex reads hexadecimal with spaces.
func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func anyBytes(least, most int) *rapid.Generator[[]byte] {
	return rapid.SliceOfN(rapid.Byte(), least, most)
}

// anyComponent favours the types and values that URIs treat specially.
func anyComponent() *rapid.Generator[Component] {
	return rapid.Custom(func(t *rapid.T) Component {
		typ := rapid.OneOf(rapid.SampledFrom([]uint64{TypeGeneric, TypeImplicitDigest, TypeSegment, TypeVersion, TypeKeyword}),
			rapid.Uint64Range(3, 65535)).Draw(t, "type")
		if typ == TypeImplicitDigest {
			return Component{typ, anyBytes(32, 32).Draw(t, "digest")}
		}
		tricky := rapid.SliceOfN(rapid.SampledFrom([]byte("..\x00=%/a")), 0, 8)
		return Component{typ, rapid.OneOf(tricky, anyBytes(0, 9), anyBytes(250, 260)).Draw(t, "value")}
	})
}

func anyName(least int) *rapid.Generator[Name] {
	return rapid.Map(rapid.SliceOfN(anyComponent(), least, 6), func(c []Component) Name { return Name{}.Append(c...) })
}
