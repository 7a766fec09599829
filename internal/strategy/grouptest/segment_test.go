package grouptest_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/routingtest"
	"ndnfwd/internal/strategy/grouptest"
)

const portRate = 100e6

// lan is routers behind one switch. The first has the source.
type lan struct {
	*trial
	cables     []*sim.Cable
	receivers  []*grouptest.Receiver
	multicasts int // of objects
	copies     int
}

func newLAN(tr *trial, routers, members int) *lan {
	l := &lan{trial: tr}
	for i := range routers {
		tr.Add(fmt.Sprint("h", i))
	}
	bridge := new(sim.Bridge)
	for _, port := range tr.Share(sim.LinkOptions{}, tr.Nodes...).Ports {
		l.cables = append(l.cables, bridge.Plug(port, sim.LinkOptions{Bandwidth: portRate, Delay: 100 * time.Microsecond, Queue: 20 * time.Millisecond}))
		port.Watch = func(_, to *sim.Port, frame []byte) {
			switch {
			case len(frame) < objectSize:
			case to == nil:
				l.multicasts++
			default:
				l.copies++
			}
		}
	}
	tr.Run(5 * time.Second)
	for _, node := range tr.Nodes[1 : 1+members] {
		l.receivers = append(l.receivers, tr.Subscribe(node, 0))
	}
	return l
}

// send returns how long the stream took, in multiples of the time that one copy needs on a port.
func (l *lan) send(stream grouptest.Stream, receivers ...*grouptest.Receiver) float64 {
	l.T.Helper()
	const delay = 3 * time.Second
	l.Publish(l.Nodes[0], stream, delay)
	began := l.Now() + delay
	l.finish(time.Minute, 1, receivers...)
	l.requireFromTheFirst(receivers...)
	return (l.Now() - began).Seconds() * portRate / float64(8*objectSize*stream.Objects)
}

var lanFile = grouptest.Stream{Objects: 2000, Size: objectSize, Whole: true}

func TestASwitchCarriesEachObjectOnce(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		routingtest.Seeds(t, 4, func(t *testing.T, seed uint64) {
			l := newLAN(newTrial(t, prefix, seed), 9, 8)
			for _, cable := range l.cables[1:] {
				cable.Loss = float64(seed%2) / 100
			}
			stream := lanFile
			stream.Whole = seed%4 < 2
			took := l.send(stream, l.receivers...)
			sent := float64(l.multicasts+l.copies) / float64(stream.Objects)
			if prefix == "/icm/rim" {
				sent-- // to the nearest anchor
			}
			t.Logf("%.2f transmissions of each object, in %.2f times the least time", sent, took)
			if sent > 2 || took > 2.5 {
				t.Fail()
			}
		})
	})
}

func TestASwitchIsNotFloodedForFewOrUnwillingMembers(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		strategy := map[string]string{"/gram": "gram", "/icm/sim": "icm-sim", "/icm/rim": "icm-rim"}[prefix]
		for _, c := range []struct {
			routers, members int
			unwilling        []string
		}{{3, 2, nil}, {12, 5, nil}, {6, 5, []string{"h4"}}, {6, 5, []string{"h0", "h1"}}} {
			tr := newTrial(t, prefix, 1)
			tr.Configure = func(name string, cfg *config.Engine) {
				cfg.Strategies = map[string]string{prefix: strategy}
				for _, unwilling := range c.unwilling {
					if name == unwilling {
						cfg.Strategies[prefix] += "/segments~off"
					}
				}
			}
			l := newLAN(tr, c.routers, c.members)
			l.send(grouptest.Stream{Objects: 200, Size: objectSize, Whole: true}, l.receivers...)
			if l.multicasts > 0 {
				t.Errorf("%+v: %d objects were multicast", c, l.multicasts)
			}
		}
	})
}

func TestASlowPortIsNotFlooded(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		l := newLAN(newTrial(t, prefix, 1), 5, 4)
		l.cables[4].Bandwidth = portRate / 10
		took := l.send(lanFile, l.receivers...)
		_, toSlow := l.cables[4].Senders()
		carried := float64(toSlow.Bytes) / float64(objectSize*lanFile.Objects)
		t.Logf("%d multicasts; the slow port carried the file %.2f times in %.1f", l.multicasts, carried, took)
		if took > 14 || carried > 1.15 || !l.icm && l.multicasts > int(lanFile.Objects)/2 {
			t.Fail()
		}
	})
}

func TestAStreamGoesOnWhenASwitchStopsPassingMulticast(t *testing.T) {
	underEachStrategy(t, func(t *testing.T, prefix string) {
		l := newLAN(newTrial(t, prefix, 1), 5, 4)
		l.After(3200*time.Millisecond, func() { l.cables[3].DropsMulticast = true })
		took := l.send(lanFile, l.receivers...)
		t.Logf("%d multicasts, in %.1f", l.multicasts, took)
		if took > 6 || l.multicasts == 0 {
			t.Fail()
		}
	})
}

func TestAnObjectThatAStrangerMulticastsIsRefused(t *testing.T) {
	for _, prefix := range []string{"/gram", "/icm/sim"} { // in RIM, any neighbour may have a source
		l := newLAN(newTrial(t, prefix, 1), 6, 4)
		source := l.Publish(l.Nodes[0], grouptest.Stream{Objects: 100, Size: objectSize, Interval: 10 * time.Millisecond}, 3*time.Second)
		l.RunUntil(time.Minute, func() bool { return source.Latest() == 50 })
		name := l.Name
		if l.icm {
			name = group.StreamName(l.Name, "h0", 1)
		}
		forged, err := (&ndn.Data{Name: group.ObjectName(name, 60), Content: make([]byte, 8)}).Encode(nil)
		if err != nil {
			t.Fatal(err)
		}
		stranger := l.Nodes[5]
		stranger.Control(func(c plane.Exclusive) { c.Send(stranger.Ports[0].Face, forged, ndn.Headers{}) })
		l.finish(time.Minute, 1, l.receivers...) // which checks each object's content
	}
}
