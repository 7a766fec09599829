package gram_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
)

func noCache(cfg *config.Engine) { cfg.Tables.CS.Packets = 0 }

func TestAnObjectGoesToEveryMemberOnce(t *testing.T) {
	r, up, a, b := branching(t, "gram")
	a.ask(2, at(3)...)
	up.send(2)
	r.expect("up MI 2 d=2", "a MP 2", "b MP 2")

	b.ask(2, at(3)...) // it crossed the object on the link
	up.send(2)
	r.expect()
	r.expectDrops(drop.DuplicateObject, 1)
	b.ask(2, repeatAt(3)...)
	r.expect("b MP 2")
	r.expectTables(1, 0)
}

func TestStateDoesNotGrowWithInterests(t *testing.T) {
	r, _, a, _ := branching(t, "gram")
	before := r.Report().Usage("mart")
	for n := range int64(1000) {
		a.ask(2+n, at(3)...)
	}
	if after := r.Report().Usage("mart"); after != before || len(r.sent) != 1000 {
		t.Errorf("%d Interests went on, and the MART grew from %+v to %+v", len(r.sent), before, after)
	}
	r.expectTables(1, 0)
}

func TestAReceiverThatDroppedAnEarlyObjectGetsItAgainWithItsToken(t *testing.T) {
	r, up, _, _ := branching(t, "gram")
	app := r.app("app")
	app.join()
	up.send(2)
	r.expect("app MP 1", "a MP 2", "b MP 2", "app MP 2")
	app.express(ndn.Interest{Name: group.ObjectName(video, 2)}, ndn.Headers{PitToken: []byte("token")})
	r.expect("app MP 2 token")
	r.expectTables(1, 1)
}

func TestJoinsAndRepairsGoUpstreamWithoutACache(t *testing.T) {
	r, up, a, _ := branching(t, "gram", noCache)
	r.neighbor("c").join(at(3)...)
	r.app("app").join()
	up.send(1)
	r.expect("up join d=2", "c MP 1", "app MP 1")

	a.ask(1, repeatAt(3)...)
	up.send(1)
	r.expect("up MI 1 d=2 repeat", "a MP 1")
}

func TestAStaleObjectDoesNotAnswerMustBeFresh(t *testing.T) {
	r, up, _, _ := branching(t, "gram")
	r.app("app").express(ndn.Interest{Name: group.ObjectName(video, 1), MustBeFresh: true}, ndn.Headers{})
	up.send(1)
	r.expect("up MI 1 d=2 repeat", "app MP 1")
}

func TestARepeatPassesAfterTheSuppressionTime(t *testing.T) {
	r, up, a, _ := branching(t, "gram")
	a.ask(2, at(3)...)
	a.ask(3, at(3)...)
	r.run(99 * time.Millisecond)
	a.ask(2, repeatAt(3)...)
	r.expect("up MI 2 d=2", "up MI 3 d=2")
	r.run(101 * time.Millisecond)
	a.ask(2, repeatAt(3)...)
	r.expect("up MI 2 d=2 repeat")

	up.send(3) // now 2 is known to be late, and waits far less
	a.ask(2, repeatAt(3)...)
	a.ask(2, repeatAt(3)...)
	r.run(40 * time.Millisecond)
	a.ask(2, repeatAt(3)...)
	up.send(2)
	r.expect("a MP 3", "b MP 3", "up MI 2 d=2 repeat", "up MI 2 d=2 repeat", "a MP 2", "b MP 2")
}

func TestOnlyDataMovesTheWindow(t *testing.T) {
	r := newRouter(t, "gram")
	up, app := r.neighbor("up").route(1), r.app("app")
	app.ask(group.MaxCounter) // a new entry accepts any counter, and is not held to it
	app.ask(5000)
	up.send(5000)
	r.expect(fmt.Sprint("up MI ", group.MaxCounter, " d=1"), "up MI 5000 d=1 repeat", "app MP 5000")
	for _, n := range []int64{6024, 6025, 3977, 3976} {
		app.ask(n)
	}
	r.expect("up MI 6024 d=1 repeat", "app MR out-of-window 5000", "up MI 3977 d=1 repeat", "app MR out-of-window 5000")
	r.expectDrops(drop.OutOfWindow, 2)
}

func TestTheCacheReachesBehindTheWindow(t *testing.T) {
	r, up, a, _ := branching(t, "gram/window~64")
	for n := range int64(300) {
		up.send(2 + n)
	}
	r.sent = nil
	a.ask(5, repeatAt(3)...)
	a.ask(0, repeatAt(3)...)
	r.expect("a MP 5", "a MR out-of-window 301")
}

func TestDataIsTakenOnlyFromUpstream(t *testing.T) {
	r, _, a, b := branching(t, "gram", func(cfg *config.Engine) { cfg.Tables.CS.Unsolicited = "admit-all" })
	a.send(1, []byte("forged")...)
	a.send(2, []byte("forged")...)
	a.reply(2, group.NoRoute, -1)
	b.ask(1, repeatAt(3)...)
	r.expect("b MP 1")
	r.expectDrops(drop.NotUpstream, 2)
	r.expectDrops(drop.UnexpectedNack, 1)
}

func TestLoopFreeRule(t *testing.T) {
	r := newRouter(t, "gram")
	down := r.neighbor("down")
	down.ask(1, at(5)...)
	r.expect("down MR no-route")

	up := r.neighbor("up").route(4)
	down.ask(1, at(3)...)
	down.ask(1, at(4)...)
	up.ask(1, at(9)...)
	r.expect("down MR loop", "down MR equal-cost", "up MR loop")
	r.expectTables(0, 0)

	down.ask(1, at(5)...)
	r.expect("up MI 1 d=4")

	r.app("source").route(100)
	down.ask(2, at(0)...)
	r.expect("up prune", "source MI 1 d=100", "source MI 2 d=100")
}

func TestAnInterestThatReturnsAfterTheDistanceFellGoesNoFurther(t *testing.T) {
	r := newRouter(t, "gram")
	old := r.neighbor("old").route(4)
	r.app("app").ask(1)
	r.neighbor("new").route(1)
	r.run(300 * time.Millisecond)
	old.ask(1, at(2)...)
	r.expect("old MI 1 d=4", "old prune", "new MI 1 d=1")
	old.ask(2, at(2)...)
	r.expect()
	r.run(600 * time.Millisecond)
	r.expect("new MI 1 d=1", "new MI 2 d=1")
}

func TestAnObjectOfAnotherRunEmptiesTheWindow(t *testing.T) {
	r, up, a, _ := branching(t, "gram")
	source := group.NewSource(group.SourceOptions{Group: video, Run: 7, Send: up.put}, 0)
	source.OnInterest(&ndn.Interest{Name: group.ObjectName(video, 1), Lifetime: time.Second}, &ndn.Headers{}, 0)
	must(t, source.Publish([]byte("new"), 0))
	a.ask(1, repeatAt(3)...)
	r.expect("a MR restarted", "b MR restarted", "a MP 1 new", "b MP 1 new", "a MP 1 new")
}

func TestScopeAndHopLimit(t *testing.T) {
	r := newRouter(t, "gram")
	r.neighbor("up").route(1)
	r.app("app").express(ndn.Interest{Name: group.ObjectName(video, 1), HasHopLimit: true, HopLimit: 1}, ndn.Headers{})
	r.neighbor("a").ask(1, ndn.AppendTLV(nil, ndn.TypeDistance, []byte("bad"))...)
	r.expect()
	r.expectDrops(drop.HopLimit, 1)
	r.expectDrops(drop.MalformedPacket, 1)
	r.expectTables(0, 0)
}

func TestMembersExpireOneByOneAndTheLastPrunes(t *testing.T) {
	r, up, a, _ := branching(t, "gram")
	r.run(3 * time.Second)
	a.membership(3, group.Refresh)
	r.run(2300 * time.Millisecond)
	up.send(2)
	r.expect("up refresh", "up refresh", "up refresh", "up refresh", "up refresh", "a MP 2")
	a.membership(3, group.Prune)
	r.expect("up prune")
	r.expectTables(0, 0)
	r.run(time.Minute)
	r.expect()
}

func TestAReceiverStaysForItsInterestsLifetime(t *testing.T) {
	r := newRouter(t, "gram")
	source, app := r.app("source").route(0), r.app("app")
	app.express(ndn.Interest{Name: group.ObjectName(video, 1), Lifetime: 30 * time.Second}, ndn.Headers{})
	r.run(29 * time.Second)
	source.send(1)
	r.expect("source MI 1 d=0", "app MP 1")
	r.run(2 * time.Second)
	r.expectTables(0, 0)
}

func TestOnePeerCannotPruneASharedLink(t *testing.T) {
	r, up, a, _ := branching(t, "gram")
	a.LinkType = face.MultiAccess
	a.membership(3, group.Prune)
	a.ask(5000, at(3)...)
	up.send(2)
	r.expect("a MP 2", "b MP 2")
}

func TestAFailedUpstreamIsReplacedAndAskedForWhatIsOutstanding(t *testing.T) {
	r, up, a, b := branching(t, "gram")
	spare := r.neighbor("spare").route(5)
	a.ask(2, at(3)...)
	b.ask(3, at(6)...)
	r.expect("up MI 2 d=2", "up MI 3 d=2")

	up.close() // a is now no further from the source than this router is
	r.expect("a MR loop 1", "spare MI 2 d=5", "spare MI 3 d=5")
	spare.send(2)
	r.expect("b MP 2")

	spare.close()
	r.expect("b MR no-route 2")
	better := r.neighbor("better").route(1)
	r.run(200 * time.Millisecond)
	better.send(3)
	r.expect("better refresh", "b MP 3")
}

func TestARefusalUpstreamTriesTheNextHopThenGoesDown(t *testing.T) {
	r := newRouter(t, "gram")
	first, second, app := r.neighbor("first").route(1), r.neighbor("second").route(2), r.app("app")
	app.ask(1)
	first.reply(1, group.NoRoute, -1)
	r.expect("first MI 1 d=1", "first prune", "second MI 1 d=2")
	r.run(500 * time.Millisecond)
	app.ask(2)
	r.expect("second MI 2 d=2")

	second.reply(1, group.EqualCost, -1)
	app.ask(3)
	r.expect("second prune", "app MR equal-cost", "app MR equal-cost", "app MR equal-cost")
}

func TestASourcesNackConcernsOneObject(t *testing.T) {
	r := newRouter(t, "gram")
	source, app := r.app("source").route(0), r.app("app")
	app.ask(1)
	app.ask(2)
	source.express(ndn.Interest{Name: group.ObjectName(video, 1)}, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute})
	source.send(2)
	r.expect("source MI 1 d=0", "source MI 2 d=0", "app MR unavailable", "app MP 2")
}

func TestSourceRestarts(t *testing.T) {
	start := func(t *testing.T, latest int64) (r *router, source, app *peer) {
		r = newRouter(t, "gram")
		source, app = r.app("source").route(0), r.app("app")
		app.ask(1)
		source.send(1, 'x')
		source.send(latest, 'x')
		r.run(time.Second)
		r.sent = nil
		return r, source, app
	}
	t.Run("on a new face", func(t *testing.T) {
		r, source, app := start(t, 5)
		source.close()
		r.app("new").route(0)
		app.ask(1)
		r.expect("app MR no-route 5", "app MR restarted", "new MI 1 d=0")
	})
	t.Run("with other content", func(t *testing.T) {
		r, source, _ := start(t, 5)
		source.send(1, 'x')
		source.send(1, 'y')
		r.expect("app MR restarted", "app MP 1 y")
	})
	t.Run("as a second join shows", func(t *testing.T) {
		r, source, app := start(t, 5)
		app.join()
		source.send(1, 'x')
		r.expect("app MP 5 x", "source join d=0", "app MR restarted", "app MP 1 x")
	})
	t.Run("far behind the window", func(t *testing.T) {
		r, source, app := start(t, 5000)
		app.ask(4000)
		app.ask(1)
		r.expect("source MI 4000 d=0 repeat", "app MR out-of-window 5000")
		r.run(4 * time.Second)
		app.ask(1)
		source.send(1, 'y')
		r.expect("source MI 1 d=0 repeat", "app MR restarted", "app MP 1 y")
	})
}

func TestOneFaceGetsHalfOfTheTable(t *testing.T) {
	for name, limit := range map[string]func(*config.MART){
		"groups":  func(m *config.MART) { m.Groups = 60 },
		"members": func(m *config.MART) { m.Members = 60 },
		"bytes":   func(m *config.MART) { m.Bytes = 60 << 10 },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRouter(t, "gram", func(cfg *config.Engine) { limit(&cfg.Tables.MART) })
			r.neighbor("up").route(1)
			greedy := r.app("greedy")
			for i := range 100 {
				greedy.express(ndn.Interest{Name: ndn.MustName(fmt.Sprintf("/g/%d/seq=1", i))}, ndn.Headers{})
			}
			held := r.Report().Usage("mart").Entries
			if held < 26 || held > 32 || r.sent[99] != "greedy MR table-full" {
				t.Fatalf("one face holds %d groups, and was last sent %q", held, r.sent[99])
			}
			r.expectDrops(drop.MARTFull, float64(100-held))
			r.sent = nil
			r.app("modest").ask(1)
			r.expect("up MI 1 d=1")
			greedy.close()
			r.expectTables(1, 1)
		})
	}
}

func TestManyGroupsExpire(t *testing.T) {
	r := newRouter(t, "gram")
	r.app("source").route(0)
	app := r.app("app")
	for i := range 3000 {
		app.express(ndn.Interest{Name: ndn.MustName(fmt.Sprintf("/g/%d/seq=1", i))}, ndn.Headers{})
	}
	r.expectTables(3000, 3000)
	r.run(6 * time.Second)
	if mart := r.Report().Usage("mart"); mart.Entries+mart.Bytes != 0 {
		t.Errorf("the MART keeps %+v", mart)
	}
}

func TestChangingTheStrategyEndsItsGroups(t *testing.T) {
	r, _, a, _ := branching(t, "gram")
	r.Control(func(c plane.Exclusive) { must(t, r.Forwarder.ChooseStrategy(c, "/g/video", "gram/window~8")) })
	a.ask(2, at(3)...)
	r.expect("up prune", "up MI 2 d=2")
	r.Control(func(c plane.Exclusive) { must(t, r.Forwarder.UnsetStrategy(c, video)) })
	r.run(2 * time.Millisecond)
	r.expect("up prune")
	r.run(time.Second)
	r.expectTables(0, 0)
}

// FuzzFrames gives a router any sequence of a group's packets, and then wants its tables empty.
func FuzzFrames(f *testing.F) {
	f.Add([]byte("\x00\x01\x11\x01\x22\x02\x33\x05\x44\x00\x55\x09\x62\xff\x17\x03\x78\x02"), at(3))
	f.Add([]byte("\x13\x00\x20\x10\x00\xf0\x30\x01\x62\x40\x20\x01\x70\x00"), ndn.AppendUint(repeatAt(1), ndn.TypeMembership, 7))
	f.Fuzz(func(t *testing.T, script, extensions []byte) {
		r := newRouter(t, "gram/window~16")
		peers := []*peer{r.neighbor("up").route(2), r.neighbor("spare").route(3), r.neighbor("down"), r.app("app")}
		for ; len(script) >= 2; script = script[2:] {
			switch p, n := peers[script[0]%4], int64(script[1]); script[0] >> 4 % 8 {
			case 0:
				p.ask(n, extensions...)
			case 1:
				p.ask(n, at(uint64(n%6))...)
			case 2:
				p.send(n, script[0])
			case 3:
				p.reply(n, group.NoRoute+group.Cause(n%8), n-1)
			case 4:
				p.join(extensions...)
			case 5:
				p.membership(uint64(n%6), uint64(n>>3%2))
			case 6:
				r.run(time.Duration(n) * 30 * time.Millisecond)
			default:
				p.route(uint64(n % 6))
			}
		}
		r.run(7 * time.Second)
		if report := r.Report(); report.Usage("mart").Bytes+report.Usage("gmt").Bytes != 0 {
			t.Errorf("the MART keeps %+v", report.Usage("mart"))
		}
	})
}
