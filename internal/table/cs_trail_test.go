package table

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
)

func TestEvictedPacketsLeaveALimitedNumberOfStubs(t *testing.T) {
	key := ndn.NewHashKey(rand.NewPCG(1, 2))
	c := NewCS(key, CSOptions{Limit: Limit{Entries: 3, Bytes: 1 << 20}, Policy: FIFO, Admit: true, Serve: true}, 1)
	c.SetStubLimit(2)
	name := func(i int) *ndn.HashedName { return key.Hashed(ndn.MustName(fmt.Sprint("/n/", i))) }
	for i := range 10 {
		data := ndn.Data{Name: name(i).Name, Freshness: time.Second}
		if _, err := data.Encode(nil); err != nil {
			t.Fatal(err)
		}
		c.InsertFrom(7, &data, name(i), 0)
		for face := range uint32(6) {
			c.AddHolder(name(i), Holder{Face: 300 + face%5, Count: face}, 1, 0)
		}
	}
	if stubs := c.StubUsage().Entries; stubs != 2 {
		t.Errorf("%d stubs, want 2", stubs)
	}
	for i, want := range map[int]Holders{4: {}, 5: {{300, 5}, {304, 4}, {303, 3}, {302, 2}}} {
		if got := c.Holders(&ndn.Interest{}, name(i), time.Hour); got != want {
			t.Errorf("holders of %d: %v, want %v", i, got, want)
		}
	}
	fresh := &ndn.Interest{MustBeFresh: true}
	if c.Holders(fresh, name(6), time.Second-1)[0].Face != 300 || c.Holders(fresh, name(6), time.Second) != (Holders{}) {
		t.Error("a stub does not follow its packet's freshness")
	}
	if wire, source := c.Source(name(9)); wire == nil || source != 7 {
		t.Errorf("source %d, want 7", source)
	}
	c.Remove(name(9))
	if c.Holders(&ndn.Interest{}, name(9), 0) != (Holders{}) {
		t.Error("a removed packet left a stub")
	}
}

func TestAGreedyOwnerEvictsOnlyItsOwnStubs(t *testing.T) {
	key := ndn.NewHashKey(rand.NewPCG(1, 2))
	c := NewCS(key, CSOptions{Limit: Limit{Entries: 3, Bytes: 1 << 20}}, 1)
	c.SetStubLimit(100)
	name := func(i int) *ndn.HashedName { return key.Hashed(ndn.MustName(fmt.Sprint("/n/", i))) }
	const modest = 10
	for i := range 1000 {
		if i < modest {
			c.AddHolder(name(i), Holder{Face: 300}, 1, 0)
		} else {
			c.AddHolder(name(i), Holder{Face: uint32(300 + i)}, 63, 0)
		}
	}
	for i := range 1000 {
		if kept := c.Holders(&ndn.Interest{}, name(i), 0) != (Holders{}); kept != (i < modest || i >= 900+modest) {
			t.Fatalf("stub %d kept: %v", i, kept)
		}
	}
}
