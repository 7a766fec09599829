package ndn

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestURIs(t *testing.T) {
	digest := strings.Repeat("ab", 32)
	for _, c := range []struct{ uri, wire, canonical string }{
		{"/", "", ""},
		{"/a/B", "080161 080142", ""},
		{"a/b/", "080161 080162", "/a/b"},
		{"ndn:/a", "080161", "/a"},
		{"ndn://authority/a", "080161", "/a"},
		{"/...", "0800", ""},
		{"/.....", "08022e2e", ""},
		{"/%00%1b%2f -._~", "0808 001b2f20 2d2e5f7e", "/%00%1B%2F%20-._~"},
		{"/8=a", "080161", "/a"},
		{"/32=metadata", "2008 6d65746164617461", ""},
		{"/65535=...", "fdffff00", ""},
		{"/seg=0/off=256/v=1/t=2/seq=3", "320100 34020100 360101 380102 3a0103", ""},
		{"/50=%00%01", "32020001", ""},
		{"/sha256digest=" + digest, "0120" + digest, ""},
		{"/params-sha256=" + strings.ToUpper(digest), "0220" + digest, "/params-sha256=" + digest},
	} {
		name, err := ParseName(c.uri)
		if err != nil || !bytes.Equal(name, unhex(c.wire)) || name.String() != cmp.Or(c.canonical, c.uri) {
			t.Errorf("%s parses as %x, %v and prints as %v", c.uri, []byte(name), err, name)
		}
	}
}

func TestBadURIs(t *testing.T) {
	for _, uri := range []string{"/a//b", "/.", "/..", "/%", "/%4", "/%zz", "/%%%", "/0=a", "/65536=a", "/x=a", "/seg=", "/seg=-1",
		"/v=18446744073709551616", "/sha256digest=ab", "/1=short", "/" + strings.Repeat("a", MaxPacketSize)} {
		if name, err := ParseName(uri); err == nil {
			t.Errorf("%.40s parses as %.40v", uri, name)
		}
	}
}

func TestInvalidNames(t *testing.T) {
	for why, wire := range map[string]string{
		"cut short": "080261", "type 0": "0000", "type over 65535": "fe0001000000", "short digest": "010100",
		"padded type": "fd000800", "padded length": "08fd000161",
	} {
		if name := Name(unhex(wire)); name.Valid() || new(HashedName).Set(name) {
			t.Errorf("%s: accepted", why)
		}
	}
}

func TestNameParts(t *testing.T) {
	name := MustName("/a/b/seg=7")
	for count, want := range map[int]string{0: "/", 2: "/a/b", 9: "/a/b/seg=7", -1: "/a/b", -9: "/"} {
		if got := name.Prefix(count).String(); got != want {
			t.Errorf("Prefix(%d) is %s", count, got)
		}
	}
	for i, want := range map[int]Component{0: Generic("a"), -1: Number(TypeSegment, 7), -3: Generic("a"), 3: {}, -4: {}} {
		if got := name.At(i); !got.Equal(want) {
			t.Errorf("At(%d) is %v", i, got)
		}
	}
	_ = append(name.Prefix(1), 8, 1, 'x')
	if name.String() != "/a/b/seg=7" || MustName("/ab").HasPrefix(MustName("/a")) {
		t.Error("a prefix is not made of whole components of its own")
	}
	if !MustName("/localhost/x").IsLocalhost() || MustName("/localhosts").IsLocalhost() || !MustName("/localhop").IsLocalhop() {
		t.Error("scope prefixes are misjudged")
	}
}

func TestNamesSurviveTheirURIs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name := anyName(0).Draw(t, "name")
		if parsed, err := ParseName(name.String()); err != nil || !parsed.Equal(name) {
			t.Fatalf("%v parses as %v, %v", name, parsed, err)
		}
	})
}

func TestByteOrderIsCanonicalOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shared := anyName(0).Draw(t, "shared")
		a, b := shared.Join(anyName(0).Draw(t, "a")), shared.Join(anyName(0).Draw(t, "b"))
		want := slices.CompareFunc(slices.Collect(a.Components()), slices.Collect(b.Components()), func(a, b Component) int {
			return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(len(a.Value), len(b.Value)), bytes.Compare(a.Value, b.Value))
		})
		if got := a.Compare(b); got != want {
			t.Fatalf("Compare is %d, want %d", got, want)
		}
	})
}

func TestEveryPrefixIsHashed(t *testing.T) {
	key := NewHashKey(rand.NewPCG(1, 2))
	rapid.Check(t, func(t *rapid.T) {
		name := anyName(0).Draw(t, "name")
		hashed := key.Hashed(name)
		for i := range name.Len() + 1 {
			if prefix := name.Prefix(i); !hashed.Prefix(i).Equal(prefix) || hashed.Hash(i) != key.Name(prefix) {
				t.Fatalf("prefix %d differs", i)
			}
		}
		if withDigest := name.At(-1).Type == TypeImplicitDigest; withDigest != (hashed.DataLen() == name.Len()-1) {
			t.Fatalf("DataLen is %d", hashed.DataLen())
		}
	})
}

func TestEveryByteAndTheKeyChangeTheHash(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(2) {
		key := NewHashKey(rand.NewPCG(seed, 0))
		for size := range 50 {
			for changed := range size + 1 {
				value := make([]byte, size+1)
				value[changed] = 1
				hash := key.Name(TLV(TypeGeneric, value[:size]))
				if seen[hash] {
					t.Fatalf("byte %d of %d leaves the hash as it was", changed, size)
				}
				seen[hash] = true
			}
		}
	}
}

func FuzzParseName(f *testing.F) {
	for _, seed := range []string{"/a/seg=1", "ndn://x/%00/...", "/32=k/1=%", "/sha256digest=00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, uri string) {
		name, err := ParseName(uri)
		if err != nil {
			return
		}
		printed := name.String()
		if again, err := ParseName(printed); !name.Valid() || err != nil || !again.Equal(name) {
			t.Fatalf("%q prints as %q, which parses as %v, %v", uri, printed, again, err)
		}
		if strings.ContainsFunc(printed, func(r rune) bool { return r <= ' ' || r > '~' }) {
			t.Fatalf("%q is not printable", printed)
		}
	})
}
