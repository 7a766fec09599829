package gram_test

import (
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/group"
	"ndnfwd/internal/trust/trusttest"
)

func TestOnlyVerifiedObjectsPassOrMoveTheWindow(t *testing.T) {
	authority, network := trusttest.NewAuthority("/net"), sim.NewNetwork(1)
	key := authority.Issue("/g")
	add := func(name string, certificates ...*cert.Certificate) *sim.Node {
		cfg := config.DefaultEngine()
		cfg.Strategies, cfg.Trust.Settings = map[string]string{"/g": "gram/verify~on"}, authority.Settings()
		cfg.Trust.Settings.Certificates = certificates
		node, err := network.AddNode(name, &cfg)
		must(t, err)
		return node
	}
	home, edge := add("home", key.Certificate), add("edge") // edge must fetch the certificate
	link := network.Connect(home, edge, sim.LinkOptions{Delay: time.Millisecond})
	setRoutes(t, edge, video, map[*sim.Port]uint64{link.Port(edge): 1})
	app := home.OpenApp()
	must(t, app.Register(video))
	r := startReceiver(t, edge, group.ReceiverOptions{Group: video, From: 1})
	network.Run(10 * time.Millisecond)

	send := func(n int64, signer ndn.Signer) {
		wire, err := (&ndn.Data{Name: group.ObjectName(video, n), Content: contentOf(1, n)}).Encode(signer)
		must(t, err)
		app.Send(wire, ndn.Headers{})
	}
	send(1, nil)
	send(2, authority.Issue("/other"))
	send(1_000_000, trusttest.NewAuthority("/stranger").Issue("/g"))
	network.Run(10 * time.Second)
	report := home.Report()
	if dropped := report.Value("drops_total", "reason", "unverified_object"); dropped != 3 || r.received != 0 || report.Value("gram_objects_total") != 0 {
		t.Fatalf("of 3 bad objects, %v were dropped and %d received", dropped, r.received)
	}
	for n := range int64(20) {
		send(1+n, key)
	}
	network.Run(time.Second)
	if r.received != 20 {
		t.Errorf("%d of 20 good objects were received", r.received)
	}
}
