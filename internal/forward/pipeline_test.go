package forward_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

var (
	plain    ndn.Interest
	asPrefix = ndn.Interest{CanBePrefix: true}
	fresh    = ndn.Interest{MustBeFresh: true}
)

func TestAnExchangeForwardsTheOriginalBytesAndIsCached(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/a", 0)
	body, _ := ndn.Unwrap(r.interest("/a/.../v=1", plain), ndn.TypeInterest)
	interest, data := ndn.TLV(ndn.TypeInterest, body, ndn.TLV(1000, []byte("unknown"))), r.data("/a/.../v=1", 0)
	down.sendWire(append(interest, 0, 0, 0))
	if !bytes.Equal(up.received[0], interest) {
		t.Fatal("the Interest changed, or kept its padding")
	}
	up.expect("I /a/.../v=1")
	up.sendWire(data)
	if !bytes.Equal(down.received[0], data) {
		t.Fatal("the Data changed")
	}
	down.ask("/a", asPrefix)
	down.expect("D /a/.../v=1", "D /a/.../v=1")
	up.expect()
	r.expectEntries("pit", 0)
}

func TestInterestsAggregateAndRetransmissionsBackOff(t *testing.T) {
	r := newRig(t)
	first, second, up := r.peer(), r.peer(), r.peer().serves("/", 0)
	first.ask("/a", plain)
	second.ask("/a", plain)
	up.expect("I /a")
	for _, interval := range []time.Duration{10, 20, 40, 80, 160, 250, 250} {
		r.wait((interval - 1) * time.Millisecond)
		first.ask("/a", plain)
		up.expect()
		r.wait(time.Millisecond)
		first.ask("/a", plain)
		up.expect("I /a")
	}
	up.answer("/a")
	first.expect("D /a")
	second.expect("D /a")
}

func TestDataSatisfiesEveryKindOfEntryAndReachesAFaceOnce(t *testing.T) {
	for _, base := range []string{"/a", strings.Repeat("/deep", 40)} {
		r := newRig(t)
		down, other, up := r.peer(), r.peer(), r.peer().serves("/", 0)
		var data ndn.Data
		r.must(data.Decode(r.data(base+"/b/c", 0)))
		down.ask(base, asPrefix)
		down.ask(base+"/b/c", plain)
		down.ask(base+"/b/c", fresh)
		other.ask(data.FullName().String(), plain)
		other.ask(base+"/b", plain)
		other.ask(base+"/b/c/sha256digest="+strings.Repeat("00", 32), asPrefix)
		up.sendWire(data.Wire)
		down.expect("D " + base + "/b/c")
		other.expect("D " + base + "/b/c")
		r.expectEntries("pit", 2)
	}
}

func TestEachPITTokenGoesBackToItsSender(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/a", 0)
	long := bytes.Repeat([]byte{7}, 32)
	down.send(r.interest("/a/1", plain), ndn.Headers{PitToken: long})
	down.send(r.interest("/a", asPrefix), ndn.Headers{PitToken: []byte{1}})
	if sent := up.expect("I /a/1", "I /a"); sent[0].PitToken != nil {
		t.Fatal("a token went upstream")
	}
	up.send(r.data("/a/1", 0), ndn.Headers{PitToken: []byte{9}})
	down.send(r.interest("/a/1", plain), ndn.Headers{PitToken: []byte{2}})
	down.send(r.interest("/b", plain), ndn.Headers{PitToken: []byte{3}})
	for i, got := range down.expect("D /a/1", "D /a/1", "D /a/1", "N /b NoRoute") {
		if want := [][]byte{long, {1}, {2}, {3}}[i]; !bytes.Equal(got.PitToken, want) {
			t.Errorf("reply %d has token %x, want %x", i, got.PitToken, want)
		}
	}
}

func TestStaleDataDoesNotAnswerMustBeFresh(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/", 0)
	down.ask("/a", fresh)
	up.sendWire(r.data("/a", time.Second))
	r.wait(999 * time.Millisecond)
	down.ask("/a", fresh)
	down.expect("D /a", "D /a")
	r.wait(time.Millisecond)
	down.ask("/a", fresh)
	down.expect()
	up.expect("I /a", "I /a")
}

func TestLoopsAreRefusedWhilePendingAndAfter(t *testing.T) {
	r := newRig(t)
	down, side, shared, up := r.peer(), r.peer(), r.peer(multiAccess), r.peer().serves("/", 0)
	looping := ndn.Interest{Nonce: 5, Lifetime: time.Second}
	down.ask("/a", looping)
	down.ask("/a", looping)
	side.ask("/a", looping)
	shared.ask("/a", looping)
	r.wait(2 * time.Second)
	side.ask("/a", looping)
	up.expect("I /a")
	down.expect()
	shared.expect()
	side.expect("N /a Duplicate", "N /a Duplicate")
	r.wait(time.Minute)
	r.expectEntries("dead_nonces", 0)
	side.ask("/a", looping)
	up.expect("I /a")
}

func TestBestRouteTriesEachHopAndRelaysTheMildestNack(t *testing.T) {
	r := newRig(t)
	down, far, near := r.peer(), r.peer().serves("/", 9), r.peer().serves("/a", 1)
	down.ask("/a", plain)
	first := near.expect("I /a")[0]
	r.wait(10 * time.Millisecond)
	down.ask("/a", ndn.Interest{Nonce: 77})
	second := far.expect("I /a")[0]
	near.nack(second, ndn.NackNoRoute)
	r.expectDrops(drop.UnexpectedNack, 1)
	near.nack(first, ndn.NackCongestion)
	down.expect()
	far.nack(second, ndn.NackNoRoute)
	if got := down.expect("N /a Congestion")[0]; got.interest.Nonce != 77 {
		t.Errorf("the Nack has nonce %d, want the downstream's last", got.interest.Nonce)
	}
	r.expectEntries("pit", 0)
}

func TestNoStrategySendsBackOrToAFaceThatIsDown(t *testing.T) {
	for _, name := range []string{"best-route", "multicast"} {
		r := newRig(t, func(c *config.Engine) { c.Strategies = map[string]string{"/": name} })
		down, dead, up := r.peer().serves("/", 0), r.peer().serves("/", 1), r.peer().serves("/", 2)
		r.control(func(c plane.Exclusive) { c.SetFault(dead.Face, face.NoCarrier, true) })
		down.ask("/a", plain)
		up.expect("I /a")
		down.expect()
		dead.expect()
	}
}

func TestMulticastNeverNacksAndServesALateRoute(t *testing.T) {
	r := newRig(t)
	down := r.peer()
	down.ask("/ndn/broadcast/a", plain)
	first := r.peer().serves("/ndn", 0)
	r.wait(time.Millisecond)
	first.nack(first.expect("I /ndn/broadcast/a")[0], ndn.NackNoRoute)
	second := r.peer().serves("/ndn", 0)
	r.wait(time.Millisecond)
	first.expect()
	second.expect("I /ndn/broadcast/a")
	second.answer("/ndn/broadcast/a")
	down.expect("D /ndn/broadcast/a")
}

func TestANackFromASharedLinkIsIgnored(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer(multiAccess).serves("/", 0)
	down.ask("/a", plain)
	up.nack(up.expect("I /a")[0], ndn.NackNoRoute)
	up.answer("/a")
	down.expect("D /a")
}

func TestHopLimit(t *testing.T) {
	r := newRig(t, func(c *config.Engine) { c.DefaultHopLimit = 9 })
	down, remote, app := r.peer(), r.peer().serves("/remote", 0), r.peer(local).serves("/app", 0)
	for limit := range uint8(3) {
		down.ask(fmt.Sprint("/remote/", limit), ndn.Interest{HasHopLimit: true, HopLimit: limit})
		down.ask(fmt.Sprint("/app/", limit), ndn.Interest{HasHopLimit: true, HopLimit: limit})
	}
	down.ask("/remote/none", plain)
	app.expect("I /app/1", "I /app/2")
	if got := remote.expect("I /remote/2", "I /remote/none"); got[0].interest.HopLimit != 1 || got[1].interest.HopLimit != 9 {
		t.Errorf("the hop limits are %d and %d, want 1 and 9", got[0].interest.HopLimit, got[1].interest.HopLimit)
	}
	r.expectDrops(drop.HopLimit, 3)
	r.expectEntries("pit", 5)
}

func TestAMissingNonceIsAddedAndParametersStayValid(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/", 0)
	interest := ndn.Interest{Name: ndn.MustName("/a"), Parameters: []byte("x")}
	wire, err := interest.Encode(nil)
	r.must(err)
	down.sendWire(wire)
	if !up.expect("I " + interest.Name.String())[0].interest.HasNonce {
		t.Fatal("the Interest went out without a nonce")
	}
}

func TestAForwardingHintIsFollowedUntilItsRegion(t *testing.T) {
	r := newRig(t, func(c *config.Engine) { c.Regions = []ndn.Name{ndn.MustName("/here/campus")} })
	down, byName, byHint := r.peer(), r.peer().serves("/a", 0), r.peer().serves("/there", 0)
	hinted := func(uris ...string) (fields ndn.Interest) {
		for _, uri := range uris {
			fields.ForwardingHint = ndn.AppendTLV(fields.ForwardingHint, ndn.TypeName, ndn.MustName(uri))
		}
		return fields
	}
	down.ask("/a/1", hinted("/unrouted", "/there"))
	down.ask("/a/2", hinted("/there", "/here"))
	down.ask("/a/3", hinted("/unrouted"))
	if byHint.expect("I /a/1")[0].interest.ForwardingHint == nil || byName.expect("I /a/2")[0].interest.ForwardingHint != nil {
		t.Error("the hint must stay outside its region, and go inside it")
	}
	down.expect("N /a/3 NoRoute")
}

func TestScope(t *testing.T) {
	r := newRig(t)
	app, neighbour, up := r.peer(local), r.peer(), r.peer().serves("/", 0)
	app.ask("/localhost/a", plain)
	app.ask("/localhop/a", plain)
	neighbour.ask("/localhop/b", plain)
	neighbour.ask("/localhost/nfd/status/general", asPrefix)
	up.answer("/localhost/a")
	up.expect("I /localhop/a")
	neighbour.expect("N /localhop/b NoRoute")
	app.expect()
	r.expectDrops(drop.Scope, 2)
}

func TestLocalFieldsWorkOnlyWhenTurnedOn(t *testing.T) {
	r := newRig(t)
	router, app, usual, chosen := r.peer(localFields), r.peer(local), r.peer().serves("/", 0), r.peer(localFields)
	steer := ndn.Headers{NextHopFaceID: uint64(chosen.ID), IncomingFaceID: 1}
	app.send(r.interest("/1", plain), ndn.Headers{IncomingFaceID: 1})
	router.send(r.interest("/2", plain), steer)
	if usual.expect("I /1")[0].IncomingFaceID != 0 || chosen.expect("I /2")[0].IncomingFaceID != uint64(router.ID) {
		t.Error("IncomingFaceId is wrong on an Interest")
	}
	chosen.answer("/2")
	router.ask("/2", plain)
	if got := router.expect("D /2", "D /2"); got[0].IncomingFaceID != uint64(chosen.ID) || got[1].IncomingFaceID != uint64(face.ContentStoreID) {
		t.Error("IncomingFaceId is wrong on Data")
	}
}

func TestMarksPassOnAndNoCacheIsObeyed(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/", 0)
	down.send(r.interest("/a", plain), ndn.Headers{CongestionMark: 1})
	up.send(r.data("/a", 0), ndn.Headers{CongestionMark: 1, NoCache: true})
	if up.expect("I /a")[0].CongestionMark != 1 || down.expect("D /a")[0].CongestionMark != 1 {
		t.Error("a congestion mark was lost")
	}
	r.expectEntries("cs", 0)
}

func TestUnsolicitedDataPolicies(t *testing.T) {
	for policy, want := range map[string]int{"drop-all": 0, "admit-local": 1, "admit-network": 2, "admit-all": 3} {
		r := newRig(t, func(c *config.Engine) { c.Tables.CS.Unsolicited = policy })
		r.peer(local).answer("/1")
		r.peer().answer("/2")
		r.peer().answer("/3")
		r.peer(local).answer("/localhost/nfd/faces/list/v=1/seg=0")
		r.expectEntries("cs", want)
		r.expectDrops(drop.UnsolicitedData, 3-want)
		r.expectDrops(drop.Scope, 1)
	}
}

func TestEachDownstreamWaitsForItsOwnLifetime(t *testing.T) {
	r := newRig(t)
	brief, patient, up := r.peer(), r.peer(), r.peer().serves("/", 0)
	brief.ask("/a", ndn.Interest{Lifetime: time.Second})
	patient.ask("/a", ndn.Interest{Lifetime: time.Minute})
	r.date = r.date.Add(1000 * time.Hour) // the wall clock moves no deadline
	r.wait(2 * time.Second)
	up.answer("/a")
	brief.expect()
	patient.expect("D /a")
}

func TestAJumpOfTheWallClockMovesNoTablesTime(t *testing.T) {
	for _, jump := range []time.Duration{1000 * time.Hour, -1000 * time.Hour} {
		r := newRig(t)
		down, up := r.peer(), r.peer()
		idle := r.peer(func(f *face.Face) { f.Persistency, f.IdleTimeout = face.OnDemand, 5*time.Second })
		r.control(func(c plane.Exclusive) {
			r.must(c.RIB().Register(ndn.MustName("/a"), table.Route{Face: up.ID}, c.Now()+5*time.Second, nil))
		})
		down.ask("/a/fresh", plain)
		up.sendWire(r.data("/a/fresh", 5*time.Second))
		down.ask("/a/unanswered", ndn.Interest{Lifetime: time.Second})
		down.take()

		r.date = r.date.Add(jump)
		r.wait(4 * time.Second)
		down.ask("/a/fresh", ndn.Interest{MustBeFresh: true})
		down.expect("D /a/fresh")
		r.expectEntries("dead_nonces", 1)
		up.take()
		if !idle.Up() {
			t.Errorf("after a jump of %v an idle face closed early", jump)
		}
		down.ask("/a/routed", ndn.Interest{Lifetime: time.Second})
		up.expect("I /a/routed")

		r.wait(20 * time.Second)
		down.ask("/a/fresh", ndn.Interest{MustBeFresh: true})
		down.expect("N /a/fresh NoRoute")
		r.expectEntries("dead_nonces", 0)
		if idle.Up() {
			t.Errorf("after a jump of %v an idle face stayed", jump)
		}
	}
}

func TestTheLongestPeriodsDoNotOverflow(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/", 0)
	for _, uri := range []string{"/a", "/never"} {
		body, _ := ndn.Unwrap(r.interest(uri, plain), ndn.TypeInterest)
		down.sendWire(ndn.TLV(ndn.TypeInterest, ndn.AppendUint(body, ndn.TypeInterestLifetime, 1<<64-1)))
	}
	r.wait(24 * time.Hour)
	up.sendWire(r.data("/a", 1<<63-1))
	r.wait(365 * 24 * time.Hour)
	down.ask("/a", fresh)
	down.expect("D /a", "D /a")
	r.expectEntries("pit", 0)
}

func TestAClosedFaceLeavesNothingBehind(t *testing.T) {
	r := newRig(t)
	down, other, up := r.peer(), r.peer(), r.peer().serves("/", 0)
	for i := range 10_000 {
		down.ask(fmt.Sprint("/", i), ndn.Interest{Lifetime: time.Hour, CanBePrefix: i%2 == 0})
	}
	other.ask("/1", plain)
	down.close()
	r.wait(50 * time.Millisecond)
	r.expectEntries("pit", 1)
	up.close()
	other.ask("/x", plain)
	other.expect("N /x NoRoute")
	r.wait(time.Minute)
	r.expectEntries("pit", 0)
	r.expectEntries("fib", 1)
	if other.Pending.Held() != (quota.Amount{}) {
		t.Error("a face is still charged for Interests that ended")
	}
}

func TestAnIdleOnDemandFaceCloses(t *testing.T) {
	r := newRig(t)
	idle := func(f *face.Face) { f.Persistency, f.IdleTimeout = face.OnDemand, time.Minute }
	quiet, busy, kept := r.peer(idle), r.peer(idle), r.peer(idle)
	kept.Persistency = face.Persistent
	r.wait(59 * time.Second)
	busy.ask("/a", plain)
	r.wait(59 * time.Second)
	if quiet.Up() || !busy.Up() {
		t.Fatalf("the quiet face is open: %v; the busy one: %v", quiet.Up(), busy.Up())
	}
	r.wait(time.Hour)
	if busy.Up() || !kept.Up() {
		t.Fatalf("the once busy face is open: %v; the persistent one: %v", busy.Up(), kept.Up())
	}
}

func TestOneFaceCannotFillThePIT(t *testing.T) {
	for _, padding := range []int{1, 2000} {
		r := newRig(t, func(c *config.Engine) { c.Tables.PIT = config.PIT{Entries: 1000, Bytes: 1 << 20} })
		hog, modest, up := r.peer(), r.peer(), r.peer().serves("/", 0)
		for i := range 2000 {
			hog.ask(fmt.Sprint("/", i, "/", strings.Repeat("x", padding)), plain)
		}
		usage, refused := r.report().Usage("pit"), hog.take()
		if usage.Entries > 500 || usage.Bytes > 1<<19 || len(refused) != 2000-usage.Entries || refused[0].NackReason != ndn.NackCongestion {
			t.Fatalf("the PIT holds %+v, and %d Interests were refused", usage, len(refused))
		}
		r.expectDrops(drop.PITFull, len(refused))
		modest.ask("/modest", plain)
		up.answer("/modest")
		modest.expect("D /modest")
	}
}

func TestAMalformedPacketIsACountedDropAndNoMore(t *testing.T) {
	r := newRig(t)
	down, up := r.peer(), r.peer().serves("/", 0)
	name := ndn.TLV(ndn.TypeName, ndn.MustName("/a"))
	for _, wire := range [][]byte{{}, {5}, {5, 9, 7}, {99, 0}, ndn.TLV(ndn.TypeLpPacket, ndn.TLV(85))} {
		down.sendWire(wire)
	}
	for _, wire := range [][]byte{{5, 0}, {5, 2, 7, 0}, ndn.TLV(5, name, ndn.TLV(1001)), ndn.TLV(5, name, ndn.TLV(36)), ndn.TLV(6, name),
		ndn.TLV(5, name, ndn.TLV(1000, make([]byte, 8800)))} {
		down.sendWire(wire)
	}
	down.send(r.data("/a", 0), ndn.Headers{Nack: true})
	r.expectDrops(drop.MalformedFrame, 5)
	r.expectDrops(drop.MalformedPacket, 7)
	r.expectEntries("pit", 0)
	down.ask("/a", plain)
	up.expect("I /a")
}

func TestNamesAimedAtOneShardLeaveRoomInIt(t *testing.T) {
	r := newRig(t, func(c *config.Engine) { c.Tables.PIT.Entries = 16 * 1024 })
	hog, modest, up := r.peer(), r.peer(), r.peer().serves("/", 0)
	for _, kind := range []ndn.Interest{plain, {MustBeFresh: true}, {CanBePrefix: true, MustBeFresh: true}, asPrefix} {
		for i := range 1024 { // runs of 256 go round the 16 shards
			hog.ask(fmt.Sprint("/a/seg=", 1<<16+i/64*4096+i%64), kind)
		}
	}
	if refused := len(hog.take()); refused < 3072 {
		t.Fatalf("only %d Interests were refused, so they did not meet in one shard", refused)
	}
	modest.ask("/a/seg=65536", asPrefix)
	up.answer("/a/seg=65536")
	modest.expect("D /a/seg=65536")
}
