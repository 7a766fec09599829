package quota

import (
	"net/netip"
	"strings"
	"testing"
)

func hostAt(address string) Owner { return Host(netip.MustParseAddr(address)) }

// fill takes all that an owner may, and returns how many entries that is.
func fill(q *Quota, owner Owner, bytes int) (taken int) {
	for ; q.Admits(owner, bytes); taken++ {
		q.Take(owner, bytes)
	}
	return taken
}

func TestWhoCountsAsOneOwner(t *testing.T) {
	long := strings.Repeat("x", 40)
	for _, c := range []struct {
		a, b Owner
		same bool
	}{
		{hostAt("192.0.2.1"), hostAt("::ffff:192.0.2.1"), true},
		{hostAt("192.0.2.1"), hostAt("192.0.2.2"), false},
		{hostAt("2001:db8::1"), hostAt("2001:db8::ffff:2"), true},
		{hostAt("2001:db8::1"), hostAt("2001:db8:0:1::1"), false},
		{hostAt("127.0.0.1"), hostAt("127.9.9.9"), true},
		{hostAt("fe80::1%eth0"), Station("eth0", [6]byte{2}), true},
		{hostAt("fe80::1%eth0"), hostAt("fe80::1%eth1"), false},
		{Station("eth0", [6]byte{2}).As(Neighbor), Station("eth0", [6]byte{4}).As(Neighbor), false},
		{Named(long + "a"), Named(long + "b"), false},
		{User(0), Owner{}, false},
	} {
		if same := c.a.Group() == c.b.Group(); same != c.same {
			t.Errorf("%v and %v have one share: %v", c.a, c.b, same)
		}
	}
}

func TestEachGreedyOwnerLeavesRoomForTheNext(t *testing.T) {
	for _, bytes := range []int{1, 1000} {
		q := Quota{Limit: Amount{100_000, 1_000_000}}
		most := min(100_000, 1_000_000/bytes)
		if taken := fill(&q, User(0), bytes); taken != most/2 {
			t.Errorf("the first took %d of %d", taken, most)
		}
		for uid := range uint32(5) {
			if fill(&q, User(1+uid), bytes) == 0 {
				t.Errorf("%d greedy owners left nothing", 1+uid)
			}
		}
		if q.AtShare() != 6 {
			t.Errorf("%d owners are at their share", q.AtShare())
		}
	}
}

func TestNoCrowdReachesAReserve(t *testing.T) {
	q := Quota{Limit: Amount{Entries: 3200}}
	for _, c := range []struct {
		standing Standing
		used     int
	}{{Provisional, 400}, {Ordinary, 2800}, {Neighbor, 3100}, {Manager, 3200}} {
		for uid := range uint32(3200) {
			fill(&q, User(uid).As(c.standing), 0)
		}
		if q.Used().Entries != c.used {
			t.Fatalf("standing %d filled the table to %d, want %d", c.standing, q.Used().Entries, c.used)
		}
	}
}

func TestALinksAddressesDivideOneShare(t *testing.T) {
	q := Quota{Limit: Amount{Entries: 1600}}
	fill(&q, Station("eth0", [6]byte{1}), 0)
	if !q.Admits(Station("eth0", [6]byte{2}), 0) {
		t.Error("one address locked out the next")
	}
	for i := range byte(255) {
		fill(&q, Station("eth0", [6]byte{3, i}), 0)
	}
	if q.Used().Entries != 800 || !q.Admits(Station("eth0", [6]byte{4}).As(Neighbor), 0) {
		t.Errorf("forged addresses took %d of 1600, or locked out a neighbour", q.Used().Entries)
	}
}

func TestAProvisionalPlaceGivesWay(t *testing.T) {
	q := Quota{Limit: Amount{Entries: 64}}
	greedy, modest := User(1).As(Provisional), User(2).As(Provisional)
	q.Take(modest, 0)
	taken := fill(&q, greedy, 0)
	for _, newcomer := range []Owner{User(3).As(Neighbor), modest} {
		if yielder, _ := q.Yielder(newcomer); yielder != greedy {
			t.Errorf("%v yields to %v", yielder, newcomer)
		}
	}
	if yielder, found := q.Yielder(greedy); found {
		t.Errorf("%v yields to the greediest", yielder)
	}
	q.Add(greedy, Amount{Entries: -taken})
	q.Release(modest, 0)
	if len(q.groups)+len(q.members)+len(q.waiting) != 0 {
		t.Errorf("an empty quota remembers %+v", q)
	}
}

func TestAccountsFollowTheirHolders(t *testing.T) {
	var accounts Accounts
	var a, b Holder
	claimOf := func(h *Holder) (claim Claim) {
		h.Claim(&claim, 0)
		return claim
	}
	accounts.Bind(&a, User(1), false)
	accounts.Bind(&b, User(1), false)
	a.Add(0, Amount{3, 300})
	b.Add(0, Amount{2, 200})
	b.Add(0, Amount{-1, -100})
	if got := claimOf(&b); got != (Claim{Group: Amount{4, 400}, Face: Amount{1, 100}}) || a.Class() != b.Class() {
		t.Errorf("with one owner: %+v", got)
	}
	accounts.Bind(&a, User(1).As(Neighbor), false)
	if claimOf(&a).Group != (Amount{3, 300}) || claimOf(&b).Group != (Amount{1, 100}) || a.Class() == b.Class() {
		t.Errorf("with two: %+v and %+v", claimOf(&a), claimOf(&b))
	}
	accounts.Unbind(&a)
	accounts.Unbind(&b)
	if len(accounts.open) != 0 || accounts.occupied != [Classes]int32{} {
		t.Errorf("accounts are left: %+v", accounts)
	}
}
