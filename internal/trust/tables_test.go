package trust

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/base/quota"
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

// guarded is a replay guard with its clocks.
type guarded struct {
	ReplayGuard
	now    time.Time
	uptime time.Duration
}

func newGuarded() *guarded {
	g := &guarded{now: time.UnixMilli(1e12), uptime: time.Hour}
	g.quota.Limit.Entries = 64
	return g
}

func (g *guarded) command(owner string, key int, signed time.Time) error {
	interest, signer := ndn.Interest{Name: ndn.MustName("/c")}, named{keyName: ndn.MustName(fmt.Sprint("/KEY/", key))}
	must(interest.Encode(ndn.StampedSigner{Signer: signer, Time: uint64(signed.UnixMilli())}))
	return g.admit(quota.Named(owner), &interest, g.now, g.uptime)
}

func TestTheReplayGuardForgetsNothingThatCouldPass(t *testing.T) {
	g := newGuarded()
	for _, want := range []error{nil, ErrReplay} {
		for i := range 3 * stampsPerKey {
			if err := g.command("a", 0, g.now.Add(time.Duration(i^1)*time.Millisecond)); !errors.Is(err, want) {
				t.Fatalf("command %d: got %v, want %v", i, err, want)
			}
		}
		for key := 1; key < 32; key++ {
			if err := g.command("a", key, g.now); !errors.Is(err, want) {
				t.Fatalf("key %d: got %v, want %v", key, err, want)
			}
		}
	}
	if g.command("a", 32, g.now) == nil || g.command("b", 33, g.now) != nil {
		t.Error("one owner got more than half of the keys, or kept another out")
	}
	g.now = g.now.Add(2 * replayGrace)
	if g.command("a", 32, g.now) != nil || len(g.keys) != 1 {
		t.Errorf("%d keys are remembered after their time", len(g.keys))
	}
}

func TestTheReplayGuardFollowsAClockThatSteps(t *testing.T) {
	g := newGuarded()
	first := g.now
	for round, step := range []time.Duration{0, -time.Hour, -time.Minute, 48 * time.Hour} {
		g.now = g.now.Add(step)
		for i := range 3 * stampsPerKey {
			g.now = g.now.Add(time.Millisecond)
			if err := g.command("a", 0, g.now); err != nil || g.command("a", 0, g.now) == nil {
				t.Fatalf("after step %d, command %d got %v, or passed twice", round, i, err)
			}
		}
	}
	g.now = first
	if g.command("a", 0, first.Add(time.Millisecond)) == nil {
		t.Error("a command passed again once the clock was back at its time")
	}
	g.now, g.uptime = first.AddDate(50, 0, 0), 10*time.Second // it booted in the past
	if g.command("a", 1, g.now.Add(-time.Minute)) == nil || g.command("a", 1, g.now.Add(-5*time.Second)) != nil {
		t.Error("the start is not where the uptime puts it")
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
		guard := newGuarded()
		if interest.Decode(wire) != nil {
			return
		}
		_ = must(cert.NewSchema([]*cert.Certificate{key.Certificate}, nil)).Verify(cert.SignedInterest(&interest), nil, now)
		_ = guard.admit(quota.Owner{}, &interest, now, time.Hour)
		if guard.admit(quota.Owner{}, &interest, now, time.Hour) == nil {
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

func FuzzRevocation(f *testing.F) {
	key := newKey()
	f.Add(cert.Bundle(must(key.Revoke(key.Certificate, time.Now())).Wire, []*cert.Certificate{key.Certificate}))
	f.Fuzz(func(t *testing.T, bundle []byte) {
		parseSummary(bundle)
		r, _, err := parseRevocationBundle(bundle)
		if err == nil && key.Certificate.HasSigned(r.Signed()) && !r.KeyName().Equal(key.Certificate.KeyName()) {
			t.Errorf("%v is revoked under a signature for another key", r.KeyName())
		}
	})
}
