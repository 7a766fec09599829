package icm_test

import (
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
)

func drops(node *sim.Node, reason string) float64 {
	return node.Report().Value("drops_total", "reason", reason)
}

func TestASourcesFirstObjectArrivesIfItWaitsForItsReply(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		c := newChat(t, modality, 1)
		line := c.Line("a", "b", "c", "d")
		for _, link := range c.Links {
			link.Delay = 50 * time.Millisecond
		}
		receiver := c.addReceiver(line[3])
		c.Settle()
		source := c.addSource(line[0])
		if !c.RunUntil(4*time.Second, func() bool { return source.response != nil }) || source.response.Code != control.StatusOK {
			t.Fatalf("the join was answered with %+v", source.response)
		}
		name := c.push(source)
		c.After(0, source.Close)
		c.Run(time.Second)
		if !receiver.got[name] {
			t.Error("the only object of a source that then left did not arrive")
		}
	})
}

func TestMembershipEndsByTimerCommandFaceOrStrategy(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		for how, end := range map[string]func(c *chat, m *member, role uint64){
			"timer":   func(c *chat, _ *member, _ uint64) { c.Run(time.Minute) },
			"command": func(c *chat, m *member, role uint64) { c.mgmp(m, "leave", role, nil) },
			"face":    func(_ *chat, m *member, _ uint64) { m.Close() },
			"strategy": func(c *chat, m *member, _ uint64) {
				m.Node.Control(func(control plane.Exclusive) {
					c.must(m.Node.Forwarder.ChooseStrategy(control, "/icm/"+modality, "multicast"))
				})
			},
		} {
			c := newChat(t, modality, 1)
			line, role := c.Line("a", "b"), map[bool]uint64{true: control.GroupSource, false: control.GroupReceiver}[c.sim]
			m := c.open(line[0])
			for range 3 { // each renewal starts the timer again
				c.mgmp(m, "join", role, new(time.Minute))
				c.Run(50 * time.Second)
			}
			if anchor := c.treeAt(line[1]).Anchor; anchor.String() != "/a" {
				t.Fatalf("b's nearest anchor is %v, want /a", anchor)
			}
			end(c, m, role)
			c.Run(100 * time.Millisecond)
			if c.treeAt(line[1]).Anchor != nil || line[0].Report().Usage("icm_members").Entries != 0 {
				t.Errorf("the member outlasts its %s", how)
			}
		}
	})
}

func TestALongTermInterestBringsEverySourceForItsLifetime(t *testing.T) {
	c := newChat(t, "sim", 1)
	line := c.Line("a", "b", "c", "d")
	c.addSource(line[0])
	c.addSource(line[1])
	receiver := c.open(line[3])
	c.must(receiver.Express(ndn.Interest{Name: c.name, CanBePrefix: true, Lifetime: 5 * time.Second}))
	c.Run(time.Second)
	c.talk(20, 100*time.Millisecond)
	c.Run(3 * time.Second)
	carried := c.Links[2].Ports[0].Face.Totals().Out.Data
	c.talk(20, 100*time.Millisecond)
	if after := c.Links[2].Ports[0].Face.Totals().Out.Data; len(receiver.got) != 20 || carried != 20 || after != 20 {
		t.Errorf("the receiver got %d objects, and its link carried %d and then %d; want 20 each", len(receiver.got), carried, after)
	}
}

func TestStrangersCannotPush(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		c := newChat(t, modality, 1)
		c.Configure = func(name string, cfg *config.Engine) {
			if name == "plain" {
				cfg.Routing.Router = nil
			}
		}
		// b and c are neighbours, but each reaches the anchor a directly.
		ring := ringOf(c, "a", "b", "c")
		toPlain := c.Link(ring[0], c.Add("plain"), 1, sim.LinkOptions{})
		source := c.addSource(ring[0])
		c.addReceiver(ring[0])
		c.addOther(ring[1])
		c.Settle()
		c.push(source)

		forged := ndn.Data{Name: group.ObjectName(source.stream, 1_000_000)}
		wire, err := forged.Encode(nil)
		c.must(err)
		for _, port := range []*sim.Port{toPlain.Port(ring[0]), c.Links[1].Port(ring[1])} {
			port.Node.Control(func(control plane.Exclusive) { control.Receive(port.Face, face.Endpoint{}, wire) })
		}
		rival := c.addSource(ring[0])
		c.Run(time.Second)
		for _, app := range []*member{c.open(ring[0]), c.receivers[0], rival} {
			c.must(app.Put(forged))
		}
		c.must(source.Put(ndn.Data{Name: c.name.Append(ndn.Generic("no-sequence"))}))
		c.Run(time.Second)
		if len(c.receivers[0].got) != 1 || drops(ring[0], "push_refused") != 5 || drops(ring[1], "push_refused") != 1 {
			t.Errorf("the receiver got %d objects; a refused %v and b %v; want 1, 5 and 1",
				len(c.receivers[0].got), drops(ring[0], "push_refused"), drops(ring[1], "push_refused"))
		}
		c.requireDelivery()
	})
}

func TestASlowBranchDoesNotHoldUpTheRest(t *testing.T) {
	inEachModality(t, func(t *testing.T, modality string) {
		c := newChat(t, modality, 1)
		line := c.Line("slow", "source", "fast")
		source, slow, fast := c.addSource(line[1]), c.addReceiver(line[0]), c.addReceiver(line[2])
		c.Settle()
		c.Links[0].Bandwidth = 100_000
		for range 1000 {
			name := c.push(source)
			c.Run(time.Millisecond)
			if !fast.got[name] {
				t.Fatalf("%v is late", ndn.Name(name))
			}
		}
		if len(slow.got) == 0 || len(slow.got) > 500 {
			t.Errorf("the slow receiver got %d of 1000 objects", len(slow.got))
		}
	})
}

func TestLimitsLeaveRoomForOthers(t *testing.T) {
	c := newChat(t, "sim", 1)
	c.Configure = func(_ string, cfg *config.Engine) { cfg.Tables.ICM.Members, cfg.Tables.ICM.Streams = 12, 10 }
	node := c.Add("a")
	greedy, nacks := c.addSource(node), 0
	greedy.OnNack = func(*ndn.Interest, *ndn.Headers) { nacks++ }
	for i := range uint64(20) {
		c.must(greedy.Express(ndn.Interest{Name: c.name.Append(ndn.Number(ndn.TypeSegment, i)), CanBePrefix: true}))
		c.must(greedy.Put(ndn.Data{Name: group.ObjectName(group.StreamName(c.name, "greedy", i), 1)}))
	}
	c.Run(time.Second)
	if report := node.Report(); report.Usage("icm_members").Entries != 6 || report.Usage("icm_streams").Entries != 5 || nacks != 15 {
		t.Errorf("one face holds %+v and %+v, after %d Nacks", report.Usage("icm_members"), report.Usage("icm_streams"), nacks)
	}
	greedy.Close()
	c.addSource(node)
	c.addReceiver(node)
	c.Run(time.Second)
	c.requireDelivery()
}

func TestMGMPSaysWhatIsWrong(t *testing.T) {
	c := newChat(t, "rim", 1)
	router := c.Add("a")
	c.Configure = func(_ string, cfg *config.Engine) { cfg.Routing.Router = nil }
	plain, source := c.Add("plain"), new(uint64(control.GroupSource))
	for _, test := range []struct {
		on      *sim.Node
		command control.Parameters
		want    string
	}{
		{plain, control.Parameters{Name: c.name, Flags: source}, "--router"},
		{router, control.Parameters{Flags: source}, "needs a name"},
		{router, control.Parameters{Name: c.name}, "needs Flags"},
		{router, control.Parameters{Name: ndn.MustName("/other"), Flags: source}, "neither icm-sim nor icm-rim"},
		{router, control.Parameters{Name: c.name, Flags: source, FaceID: new(uint64(1))}, "only for itself"},
	} {
		m := c.open(test.on)
		c.must(m.Command("mgmp/join", test.command))
		c.Run(time.Second)
		if m.response == nil || m.response.Code == control.StatusOK || !strings.Contains(m.response.Text, test.want) {
			t.Errorf("got %+v, want %q", m.response, test.want)
		}
	}
}

func TestPushingAllocatesNothing(t *testing.T) {
	c := newChat(t, "sim", 1)
	line := c.Line("a", "b")
	source := c.addSource(line[0])
	c.addReceiver(line[1]).OnData = nil
	c.Settle()
	var packets [][]byte
	for i := range int64(201) {
		wire, err := (&ndn.Data{Name: group.ObjectName(source.stream, i+1)}).Encode(nil)
		c.must(err)
		packets = append(packets, wire)
	}
	allocations := testing.AllocsPerRun(len(packets)-1, func() {
		source.Send(packets[0], ndn.Headers{})
		packets = packets[1:]
		c.Run(time.Millisecond)
	})
	if pushed := line[1].Report().Value("icm_objects_total"); allocations != 0 || pushed != 201 {
		t.Errorf("%v objects took %v allocations each", pushed, allocations)
	}
}
