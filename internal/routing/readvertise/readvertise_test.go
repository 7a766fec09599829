package readvertise_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust/trusttest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheRouterHearsOfClientRoutes(t *testing.T) {
	network, cfg := sim.NewNetwork(1), config.DefaultEngine()
	cfg.Readvertise.NLSR = true
	node, err := network.AddNode("a", &cfg)
	check(t, err)
	var heard []string
	code := uint64(control.StatusOK)
	startRouter := func() *sim.App {
		router := node.OpenApp()
		router.OnInterest = func(command *ndn.Interest, _ *ndn.Headers) {
			var p control.Parameters
			check(t, p.Decode(command.Name.At(4).Value))
			heard = append(heard, fmt.Sprint(command.Name.At(3), " ", p.Name, " ", control.Or(p.Cost, 0)))
			check(t, router.Put(ndn.Data{Name: command.Name, Content: (&control.Response{Code: code}).Encode()}))
		}
		check(t, router.Register(ndn.MustName("/localhost/nlsr")))
		return router
	}
	add := func(prefix string, origin control.Origin, cost uint64) *sim.App {
		app := node.OpenApp()
		node.Control(func(c plane.Exclusive) {
			check(t, c.RIB().Register(ndn.MustName(prefix), table.Route{Face: app.Face.ID, Origin: uint16(origin), Cost: cost}, clock.Never, nil))
		})
		return app
	}
	expect := func(within time.Duration, want string) {
		t.Helper()
		network.Run(within)
		if strings.Join(heard, ", ") != want {
			t.Fatalf("the router heard %q, want %q", heard, want)
		}
		heard = nil
	}

	first := add("/a", control.OriginClient, 5)
	add("/private", control.OriginApp, 0)
	add("/gone", control.OriginClient, 0).Close()
	expect(time.Hour, "")
	router := startRouter()
	expect(time.Second, "register /a 5")
	second := add("/a", control.OriginClient, 9)
	expect(time.Second, "")
	first.Close()
	expect(time.Second, "register /a 9")
	expect(time.Hour, "register /a 9")

	router.Close()
	code = control.StatusUnavailable
	startRouter()
	expect(2*time.Second, "register /a 9, register /a 9")
	code = control.StatusOK
	expect(time.Minute, "register /a 9")
	second.Close()
	expect(2*time.Hour, "unregister /a 0")
	if left := node.Report().Value("readvertised_prefixes", "to", "nlsr"); left != 0 {
		t.Errorf("%v prefixes are left", left)
	}
}

func TestTheGatewayHasTheIdentityWhileAnyRouteNeedsIt(t *testing.T) {
	authority, network := trusttest.NewAuthority("/net"), sim.NewNetwork(1)
	hostConfig, gatewayConfig := config.DefaultEngine(), config.DefaultEngine()
	hostConfig.Readvertise.Gateway.Enabled, hostConfig.Trust.Settings = true, authority.Settings("/lab/a", "/lab")
	gatewayConfig.Authorization.Access.Localhop = &cert.Policy{Schema: authority.Schema()}
	host, err := network.AddNode("host", &hostConfig)
	check(t, err)
	gateway, err := network.AddNode("gateway", &gatewayConfig)
	check(t, err)
	link := network.Connect(host, gateway, sim.LinkOptions{Delay: time.Millisecond})
	host.Control(func(c plane.Exclusive) {
		check(t, c.RIB().Load(c.HashKey().Hashed(ndn.MustName("/localhop/nfd")), mgmt.StaticRoute(link.Port(host).Face.ID, 0)))
	})
	expect := func(within time.Duration, prefix string, want bool) {
		t.Helper()
		network.Run(within)
		gateway.Control(func(c plane.Exclusive) {
			route := c.RIB().Registration(ndn.MustName(prefix), link.Port(gateway).Face.ID, uint16(control.OriginClient))
			if (route != nil) != want || want && route.Cost != 15 {
				t.Errorf("at %v the route to %s is %+v", network.Now(), prefix, route)
			}
		})
	}
	one, two := host.OpenApp(), host.OpenApp()
	check(t, one.Register(ndn.MustName("/lab/a/1")))
	check(t, two.Register(ndn.MustName("/lab/b")))
	check(t, two.Register(ndn.MustName("/other")))
	expect(time.Second, "/lab", true)
	expect(0, "/other", false)
	gateway.Stop()
	check(t, gateway.Start())
	expect(5*time.Minute, "/lab", true)
	one.Close()
	expect(time.Second, "/lab", true)
	two.Close()
	expect(time.Second, "/lab", false)
}
