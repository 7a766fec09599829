package forward_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

func smallPIT(c *config.Engine) { c.Tables.PIT.Entries = 320 }

func ownedBy(owner quota.Owner) func(*face.Face) { return func(f *face.Face) { f.Owner = owner } }

var lasting = ndn.Interest{Lifetime: time.Hour}

func (p *peer) flood(count int) {
	for i := range count {
		p.ask(fmt.Sprint("/", p.ID, "/", i), lasting)
	}
}

func TestClosingAFaceDoesNotRenewItsOwnersShare(t *testing.T) {
	r := newRig(t, smallPIT)
	r.peer().serves("/", 0)
	for range 20 {
		hog := r.peer(ownedBy(quota.User(666)))
		hog.flood(100)
		hog.close()
	}
	r.expectEntries("pit", 160)
	if owners := r.report().Value("table_owners_at_share", "table", "pit"); owners != 1 {
		t.Errorf("%v owners are at their share", owners)
	}
	r.wait(time.Second)
	r.peer(ownedBy(quota.User(666))).flood(100)
	r.expectEntries("pit", 100)
}

func TestOneSenderOnASharedFaceLeavesRoomForAnother(t *testing.T) {
	r := newRig(t, smallPIT)
	lan, up, w := r.peer(multiAccess), r.peer().serves("/", 0), r.node.Worker(0)
	ask := func(sender byte, uri string) {
		w.Begin(r.now)
		w.Receive(lan.Face, face.Endpoint{MAC: [6]byte{2, sender}}, r.interest(uri, lasting))
		w.End()
	}
	for i := range 400 {
		ask(1, fmt.Sprint("/", i))
	}
	up.take()
	ask(1, "/greedy")
	ask(2, "/modest")
	up.expect("I /modest")
}

func TestAManagerCanManageThroughItsOwnFlood(t *testing.T) {
	r, root := newRig(t, smallPIT), ownedBy(quota.User(0).As(quota.Manager))
	r.peer().serves("/", 0)
	for range 30 {
		r.peer(privileged, root).flood(200)
	}
	tool := r.peer(privileged, root)
	tool.ask("/a", plain)
	tool.expect("N /a Congestion")
	tool.ask("/localhost/nfd/status/general", asPrefix)
	if replies := tool.take(); len(replies) != 1 || replies[0].Nack {
		t.Errorf("the manager got %v", replies)
	}
}

func TestOneNameWithManyDigestsIsBounded(t *testing.T) {
	r := newRig(t)
	hog, modest := r.peer(), r.peer()
	r.peer().serves("/", 0)
	for i := range 100 {
		hog.ask(fmt.Sprintf("/a/sha256digest=%064x", i), lasting)
	}
	modest.ask(fmt.Sprintf("/a/sha256digest=%064x", 1000), lasting)
	modest.expect()
	r.expectEntries("pit", 65)
}

func TestAnApplicationNeitherSeesNorAnswersManagementsNames(t *testing.T) {
	const command = "/localhop/nfd/rib/register/x"
	r := newRig(t)
	user, asker := r.peer(local).serves("/", 0), r.peer(privileged)
	gateway := r.peer().serves("/localhop/nfd", 10)
	asker.ask(command, plain)
	user.expect()
	user.answer(command)
	r.expectDrops(drop.Scope, 1)
	gateway.answer(command)
	asker.expect("D " + command)
	r.control(func(c plane.Exclusive) {
		r.must(plane.OpenApp(c, "own", 0).Serve(c, ndn.MustName("/localhop/own")))
		for uri, want := range map[string]bool{"/localhop/nfd": true, "/localhost/nfd/x": true, "/localhop/own/x": true,
			"/localhop": false, "/localhop/app": false, "/": false} {
			if plane.IsReserved(c, ndn.MustName(uri)) != want {
				t.Errorf("%s is reserved: %v", uri, !want)
			}
		}
	})
}

func TestLongWorkTakesTurnsOneStepAtATime(t *testing.T) {
	r := newRig(t)
	var log []string
	note := func(c plane.Exclusive, item string) { log = append(log, fmt.Sprint(item, "@", c.Now())) }
	r.control(func(c plane.Exclusive) {
		plane.ForEach(c, []string{"a", "b", "c"}, 1, note, func(c plane.Exclusive) { note(c, "done") })
		plane.ForEach(c, []string{"x", "y", "z"}, 2, note, nil)
	})
	r.wait(time.Second)
	if want := []string{"a@0s", "x@0s", "y@0s", "b@1ms", "z@2ms", "c@3ms", "done@3ms"}; !slices.Equal(log, want) {
		t.Errorf("got %v, want %v", log, want)
	}
}
