package trust

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

func TestTheCacheKeepsItsLimits(t *testing.T) {
	var c cache[int]
	c.usage.Limit.Entries, c.usage.Limit.Bytes = 3, 10_000
	for i := range 5 {
		c.put([]byte{byte(i)}, i, 0)
	}
	if _, old := c.get([]byte{1}); old || len(c.entries) != 3 {
		t.Errorf("%d entries; the second oldest is there: %v", len(c.entries), old)
	}
	c.put([]byte{4}, 9, 9000)
	if len(c.entries) != 1 || c.usage.Bytes != 9001+entryOverhead {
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
	now = now.Add(2 * replayGrace)
	if admit(maxReplayKeys, 0) != nil || len(guard.keys) != 1 {
		t.Errorf("%d keys are remembered after their time", len(guard.keys))
	}
}

type named struct {
	ndn.DigestSigner
	keyName ndn.Name
}

func (n named) SignatureInfo() ndn.SignatureInfo { return ndn.SignatureInfo{KeyName: n.keyName} }

func FuzzSignedInterest(f *testing.F) {
	key, now := newKey(), time.UnixMilli(1e12)
	f.Add(must((&ndn.Interest{Name: ndn.MustName("/a")}).Encode(ndn.StampedSigner{Signer: key, Time: 1e12})))
	f.Add(must((&ndn.Interest{Name: ndn.MustName("/a/%00%00%00%E8%D4%A5%10%00/n/%16%03%1B%01%00/%17%00")}).Encode(nil)))
	f.Fuzz(func(t *testing.T, wire []byte) {
		var interest ndn.Interest
		var guard ReplayGuard
		if interest.Decode(wire) != nil {
			return
		}
		_ = must(cert.NewSchema([]*cert.Certificate{key.Certificate}, nil)).Verify(cert.SignedInterest(&interest), nil, now)
		if _ = guard.Admit(&interest, now); guard.Admit(&interest, now) == nil {
			t.Error("it passed twice")
		}
	})
}

func newKey() *cert.Key {
	private := must(cert.GenerateKey("ed25519"))
	return must(cert.SelfSign(private, must(cert.NewRequest(ndn.MustName("/a"), private.Public(), cert.Always(), time.Now()))))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
