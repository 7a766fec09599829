package mgmt_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust/trusttest"
)

func startManager(t *testing.T) commander {
	c := startCommander(t, cert.Access{})
	c.Face.Privileged = true
	return c
}

func (c commander) run(code uint64, path string, p control.Parameters) {
	c.t.Helper()
	c.expect(path, code, c.sign(commandName("/localhost/nfd/"+path, p), ndn.DigestSigner{}, c.now()))
}

func to(app *sim.App, uri string, cost ...uint64) control.Parameters {
	p := control.Parameters{Name: ndn.MustName(uri), FaceID: new(uint64(app.Face.ID))}
	if len(cost) > 0 {
		p.Cost = &cost[0]
	}
	return p
}

// expectHops takes faces and costs in turn.
func (c commander) expectHops(what, uri string, want ...any) {
	c.t.Helper()
	var got []any
	c.Node.Control(func(control plane.Exclusive) {
		for _, hop := range control.Lookup(control.HashKey().Hashed(ndn.MustName(uri))) {
			got = append(got, hop.Face, hop.Cost)
		}
	})
	if fmt.Sprint(got...) != fmt.Sprint(want...) {
		c.t.Errorf("%s: %s goes to %v, want %v", what, uri, got, want)
	}
}

func TestFIBCommandsEditTheFIBAlone(t *testing.T) {
	c := startManager(t)
	near, far := c.Node.OpenApp(), c.Node.OpenApp()
	c.run(200, "rib/register", to(near, "/a", 10))
	c.run(200, "rib/register", to(far, "/a/b", 20))
	c.run(200, "rib/register", to(far, "/a/b/c", 30))
	c.run(200, "fib/add-nexthop", to(near, "/a/b", 50))
	c.expectHops("a raised cost", "/a/b/x", far.Face.ID, 20, near.Face.ID, 50)
	c.run(200, "fib/remove-nexthop", to(near, "/a/b"))
	c.expectHops("an inherited hop removed", "/a/b/x", far.Face.ID, 20)
	c.expectHops("an edit is not inherited", "/a/b/c/x", near.Face.ID, 10, far.Face.ID, 30)
	c.run(200, "fib/remove-nexthop", to(far, "/a/b"))
	c.expectHops("an emptied entry", "/a/b/x", near.Face.ID, 10)
	c.run(200, "rib/register", to(far, "/a/b", 21))
	c.expectHops("the RIB has the last word", "/a/b/x", far.Face.ID, 21)
	c.run(200, "rib/unregister", to(far, "/a/b"))
	c.run(200, "rib/register", to(far, "/a/b", 22))
	c.expectHops("a new entry", "/a/b/x", near.Face.ID, 10, far.Face.ID, 22)
	c.run(403, "fib/remove-nexthop", control.Parameters{Name: ndn.MustName("/localhost/nfd"), FaceID: new(uint64(1))})
}

func TestASettingIsHonouredOrRefused(t *testing.T) {
	c, one := startManager(t), new(uint64(1))
	for path, p := range map[string]control.Parameters{
		"fib/add-nexthop": {Name: ndn.Name{}, Expiration: new(time.Hour)}, "rib/unregister": {Name: ndn.Name{}, Cost: one},
		"rib/register": {Name: ndn.Name{}, MTU: one}, "cs/config": {Flags: one}, "cs/erase": {}, "faces/update": {URI: "udp://a"},
	} {
		c.run(400, path, p)
	}
	c.run(200, "rib/register", control.Parameters{Name: ndn.MustName("/a"), Expiration: new(time.Duration)})
	c.expectHops("a route that has expired already", "/a")
}

func TestARaisedCapacityRaisesTheBytesOnlyIfConfigured(t *testing.T) {
	c := startManager(t)
	for _, perPacket := range []int{0, 10_000} {
		c.Node.Control(func(plane.Exclusive) { c.Node.Forwarder.Management.SetBytesPerPacket(perPacket) })
		c.run(200, "cs/config", control.Parameters{Capacity: new(uint64(200_000))})
		c.Node.Control(func(control plane.Exclusive) {
			if bytes := control.CS().Options().Limit.Bytes; (bytes == 2_000_000_000) != (perPacket > 0) {
				t.Errorf("with %d bytes per packet, the limit is %d", perPacket, bytes)
			}
		})
	}
}

func TestTheNullFaceSwallowsAPrefix(t *testing.T) {
	c, id := startManager(t), new(uint64(mgmt.NullID))
	c.Node.Control(mgmt.OpenNullFaces)
	upstream := c.Node.OpenApp()
	var reached []string
	upstream.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) { reached = append(reached, interest.Name.String()) }
	c.run(200, "rib/register", to(upstream, "/a"))
	c.run(200, "rib/register", control.Parameters{Name: ndn.MustName("/a/junk"), FaceID: id, Flags: new(control.RouteCapture)})
	c.run(403, "faces/destroy", control.Parameters{FaceID: id})
	for _, uri := range []string{"/a/junk/1", "/a/1"} {
		c.expect(uri, 0, c.encode(ndn.Interest{Name: ndn.MustName(uri)}, nil))
	}
	if fmt.Sprint(reached) != "[/a/1]" {
		t.Error(reached)
	}
}

func TestEverySubscriberGetsAnEvent(t *testing.T) {
	c := startManager(t)
	heard := map[time.Duration]int{}
	subscribe := func(app *sim.App, lifetime time.Duration) {
		app.OnData = func(*ndn.Data, *ndn.Headers) { heard[lifetime]++ }
		app.Send(c.encode(ndn.Interest{Name: ndn.MustName("/localhost/nfd/faces/events"), CanBePrefix: true, MustBeFresh: true, Lifetime: lifetime}, nil).Wire, ndn.Headers{})
	}
	brief, patient, late := c.Node.OpenApp(), c.Node.OpenApp(), c.Node.OpenApp()
	c.Node.Network.Run(2 * time.Second)
	subscribe(brief, time.Millisecond*300)
	subscribe(patient, time.Minute)
	c.Node.Network.Run(time.Second)
	c.Node.OpenApp()
	c.Node.Network.Run(100 * time.Millisecond)
	subscribe(late, time.Hour)
	c.Node.Network.Run(time.Second)
	if fmt.Sprint(heard) != "map[1m0s:1 1h0m0s:1]" {
		t.Error(heard)
	}
}

func TestACertificateComesByRouteOrAfterNacks(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	key := authority.Issue("/lab")
	start := func() commander {
		return startCommander(t, cert.Access{Localhost: &cert.Policy{Schema: authority.Schema()}})
	}
	register := commandName("/localhost/nfd/rib/register", prefix("/lab"))

	c := start()
	repository := commander{t, c.Node.OpenApp()}
	repository.Face.Privileged = true
	repository.run(200, "rib/register", prefix("/lab/KEY"))
	repository.OnInterest = func(*ndn.Interest, *ndn.Headers) { repository.Send(key.Certificate.Wire, ndn.Headers{}) }
	c.expect("from a repository", 200, c.sign(register, key, c.now()))

	c = start()
	ready, asked := c.now().Add(2*time.Second), 0
	c.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
		asked++
		if c.now().Before(ready) {
			c.Send(interest.Wire, ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute})
		} else {
			c.Send(key.Certificate.Wire, ndn.Headers{})
		}
	}
	c.expect("after two seconds of Nacks", 200, c.sign(register, key, c.now()))
	if asked < 2 || asked > 10 {
		t.Errorf("it was asked for %d times", asked)
	}
}

func (c commander) status() (status control.GeneralStatus) {
	c.OnData = func(data *ndn.Data, _ *ndn.Headers) { _ = status.Decode(data.Content) }
	c.Send(c.encode(ndn.Interest{Name: ndn.MustName("/localhost/nfd/status/general"), CanBePrefix: true}, nil).Wire, ndn.Headers{})
	c.Node.Network.Run(time.Second)
	return status
}

func TestTheStatusIsTrue(t *testing.T) {
	c := startManager(t)
	c.status()
	c.Node.WallOffset = 1000 * time.Hour
	if status := c.status(); status.CurrentTime.Sub(status.StartTime).Round(time.Minute) != time.Hour {
		t.Errorf("after a step of the clock, an hour's run lasted from %v to %v", status.StartTime, status.CurrentTime)
	}
	c.run(200, "strategy-choice/set", control.Parameters{Name: ndn.MustName("/a"), Strategy: ndn.MustName("/localhost/nfd/strategy/asf")})
	c.run(200, "rib/register", to(c.Node.OpenApp(), "/a"))
	c.expect("an Interest", 0, c.encode(ndn.Interest{Name: ndn.MustName("/a/1")}, nil))
	if c.status().MeasurementEntries == 0 {
		t.Error("asf's measurements are not counted")
	}
}
