package cert

import (
	"bytes"
	"crypto/x509"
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
		data.Content[0]++
		if key.Certificate.HasSigned(SignedData(&data)) {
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
		wire, err = a.Encode(nil, time.UnixMilli(1))
		if err != nil {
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
		if s, err := ParseSchema(value); err == nil && must(ParseSchema(s.Encode())).Digest != s.Digest {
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
			instance = instance.Join(part.literal)
			if part.literal == nil {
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
