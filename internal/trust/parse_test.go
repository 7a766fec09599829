package trust

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey(algorithm string) *Key {
	private := must(GenerateKey(algorithm))
	return must(SelfSign(private, must(NewRequest(ndn.MustName("/a"), private.Public(), Always(), time.UnixMilli(1)))))
}

func someSchema(key *Key) *Schema {
	return must(NewSchema([]*Certificate{key.Certificate}, []Rule{{must(ParsePattern("/a/<x>/**")), must(ParsePattern("/*/<x>"))}}))
}

func TestEachKindOfKeySignsRepeatably(t *testing.T) {
	for _, algorithm := range []string{"ecdsa", "rsa", "ed25519"} {
		key, data := newKey(algorithm), ndn.Data{Name: ndn.MustName("/a/b"), Content: []byte("x")}
		if first := must(data.Encode(key)); !bytes.Equal(first, must(data.Encode(key))) || !key.Certificate.HasSigned(SignedData(&data)) {
			t.Errorf("%s: the signature varies or does not verify", algorithm)
		}
		if data.Content[0]++; key.Certificate.HasSigned(SignedData(&data)) {
			t.Errorf("%s: changed Data verifies", algorithm)
		}
	}
}

func TestFilesSurviveEditorsAndMail(t *testing.T) {
	wire := newKey("ecdsa").Certificate.Wire
	text := string(EncodeFile(wire))
	for _, variant := range []string{text, string(wire), "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n"), strings.ReplaceAll(text, "\n", ""),
		strings.ReplaceAll(text, "\n", "\r"), "# ours\n-----BEGIN NDN CERT-----\nName: /a/KEY/1\n\n" + text + "-----END NDN CERT-----\n\n"} {
		if got, err := DecodeFile([]byte(variant)); !bytes.Equal(got, wire) {
			t.Errorf("%q: %v", variant, err)
		}
	}
}

func TestTheCacheKeepsItsLimits(t *testing.T) {
	var c cache[int]
	c.usage.Limit.Entries, c.usage.Limit.Bytes = 3, 10_000
	for i := range 5 {
		c.put([]byte{byte(i)}, i, 0)
	}
	if _, old := c.get([]byte{1}); old || len(c.entries) != 3 {
		t.Errorf("%d entries; the second oldest is there: %v", len(c.entries), old)
	}
	if c.put([]byte{4}, 9, 9000); len(c.entries) != 1 || c.usage.Bytes != 9001+entryOverhead {
		t.Errorf("%+v after a large entry", c.usage)
	}
}

func TestTheReplayGuardForgetsNothingThatCouldPass(t *testing.T) {
	now, guard := time.UnixMilli(1e12), ReplayGuard{}
	admit := func(key, offset int) error {
		interest, signer := ndn.Interest{Name: ndn.MustName("/c")}, named{keyName: ndn.MustName(fmt.Sprint("/KEY/", key))}
		must(interest.Encode(ndn.StampedSigner{Signer: signer, Time: uint64(now.UnixMilli() + int64(offset))}))
		return guard.Admit(&interest, now)
	}
	for _, want := range []error{nil, ErrReplay} {
		for i := range 3 * stampsPerKey {
			if err := admit(0, i^1); !errors.Is(err, want) {
				t.Fatalf("command %d: got %v, want %v", i, err, want)
			}
		}
		for key := 1; key < maxReplayKeys; key++ {
			if err := admit(key, 0); !errors.Is(err, want) {
				t.Fatalf("key %d: got %v, want %v", key, err, want)
			}
		}
	}
	if admit(maxReplayKeys, 0) == nil {
		t.Error("a key was admitted beyond the limit")
	}
	if now = now.Add(2 * replayGrace); admit(maxReplayKeys, 0) != nil || len(guard.keys) != 1 {
		t.Errorf("%d keys are remembered after their time", len(guard.keys))
	}
}

type named struct {
	ndn.DigestSigner
	keyName ndn.Name
}

func (n named) SignatureInfo() ndn.SignatureInfo { return ndn.SignatureInfo{KeyName: n.keyName} }

func FuzzCertificate(f *testing.F) {
	for _, algorithm := range []string{"ecdsa", "rsa", "ed25519"} {
		f.Add(newKey(algorithm).Certificate.Wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		if c, err := ParseCertificate(wire); err == nil {
			if c.Algorithm() == "" || !c.Name.HasPrefix(c.Identity()) {
				t.Errorf("accepted %s", c.Name)
			}
			_ = must(NewSchema([]*Certificate{c}, nil)).Verify(c.Signed(), []*Certificate{c}, c.NotBefore)
		}
	})
}

func FuzzAnnouncement(f *testing.F) {
	key := newKey("ed25519")
	f.Add(must((&Announcement{Expiration: time.Hour}).Encode(nil, time.UnixMilli(1))))
	f.Add(must((&Announcement{Prefix: ndn.MustName("/a"), Validity: new(Always()), LocalPrefixes: []ndn.Name{ndn.MustName("/b")},
		Schema: someSchema(key)}).Encode(key, time.UnixMilli(1))))
	f.Fuzz(func(t *testing.T, wire []byte) {
		a, err := ParseAnnouncement(wire)
		if err != nil {
			return
		}
		if wire, err = a.Encode(nil, time.UnixMilli(1)); err != nil {
			return // it has outgrown a packet
		}
		if again, err := ParseAnnouncement(wire); err != nil || !again.Prefix.Equal(a.Prefix) || len(again.LocalPrefixes) != len(a.LocalPrefixes) {
			t.Errorf("it changed when encoded again: %v", err)
		}
	})
}

func FuzzSchema(f *testing.F) {
	f.Add(someSchema(newKey("ed25519")).Encode())
	f.Fuzz(func(t *testing.T, value []byte) {
		if s, err := ParseSchema(value); err == nil && must(ParseSchema(s.Encode())).digest != s.digest {
			t.Error("it changed when encoded again")
		}
	})
}

func FuzzPattern(f *testing.F) {
	for _, text := range []string{"/", "/**", "/a/<x>/*/<x>/**", "/v=1/%2A", "/**/a", "/<>", "/a*"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := ParsePattern(text)
		if err != nil {
			return
		}
		var instance ndn.Name
		for _, part := range p.parts {
			if instance = instance.Join(part.literal); part.literal == nil {
				instance = instance.Append(ndn.Generic("x"))
			}
		}
		if !p.match(instance, map[string]ndn.Name{}) || p.match(instance.Append(ndn.Generic("y")), map[string]ndn.Name{}) != p.open {
			t.Errorf("%q is wrong about %s", text, instance)
		}
	})
}

func FuzzKeyFile(f *testing.F) {
	key := newKey("ecdsa")
	f.Add(must(EncodePrivateKey(key.Private)))
	f.Add(EncodeFile(must(x509.MarshalPKCS8PrivateKey(newKey("ed25519").Private))))
	f.Add(EncodeFile(must(key.safeBag("p", 1))))
	f.Add(must(key.safeBag("p", 1)))
	f.Fuzz(func(t *testing.T, content []byte) {
		decoded, err := DecodeFile(content)
		if err != nil {
			return
		}
		if again, _ := DecodeFile(EncodeFile(decoded)); !bytes.Equal(again, decoded) {
			t.Error("it changed when encoded again")
		}
		_, _ = ParsePrivateKey(decoded)
		_, _ = OpenSafeBag(decoded, "p")
	})
}

func FuzzSignedInterest(f *testing.F) {
	key, now := newKey("ed25519"), time.UnixMilli(1e12)
	f.Add(must((&ndn.Interest{Name: ndn.MustName("/a")}).Encode(ndn.StampedSigner{Signer: key, Time: 1e12})))
	f.Add(must((&ndn.Interest{Name: ndn.MustName("/a/%00%00%00%E8%D4%A5%10%00/n/%16%03%1B%01%00/%17%00")}).Encode(nil)))
	f.Fuzz(func(t *testing.T, wire []byte) {
		var interest ndn.Interest
		var guard ReplayGuard
		if interest.Decode(wire) != nil {
			return
		}
		_ = someSchema(key).Verify(SignedInterest(&interest), nil, now)
		if _ = guard.Admit(&interest, now); guard.Admit(&interest, now) == nil {
			t.Error("it passed twice")
		}
	})
}
