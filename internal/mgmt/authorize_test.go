package mgmt_test

import (
	"encoding/binary"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust/trusttest"
)

// commander is an unprivileged application that sends signed commands.
type commander struct {
	t *testing.T
	*sim.App
}

// startCommander returns an application on a node with some access, or on a neighbour that serves certificates.
func startCommander(t *testing.T, access cert.Access, neighbourKeys ...*cert.Key) commander {
	network, cfg, neighbourConfig := sim.NewNetwork(1), config.DefaultEngine(), config.DefaultEngine()
	cfg.Authorization.Access, neighbourConfig.Trust.Settings.Keys = access, neighbourKeys
	cfg.Tables.CS.Packets, neighbourConfig.Tables.CS.Packets = 0, 0
	node, err := network.AddNode("a", &cfg)
	if err == nil && neighbourKeys != nil {
		node, err = network.AddNode("b", &neighbourConfig)
		link := network.Connect(network.Nodes[0], node, sim.LinkOptions{Delay: time.Millisecond})
		node.Control(func(c plane.Exclusive) {
			err = c.RIB().Load(c.HashKey().Hashed(ndn.MustName("/localhop/nfd")), mgmt.StaticRoute(link.Port(node).Face.ID, 1))
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	network.Run(time.Hour)
	return commander{t, node.OpenApp()}
}

func (c commander) now() time.Time { return sim.Epoch().Add(c.Node.Network.Now()) }

func commandName(path string, p control.Parameters) ndn.Name {
	return ndn.MustName(path).Append(ndn.Component{Type: ndn.TypeGeneric, Value: p.Encode()})
}

func (c commander) encode(interest ndn.Interest, signer ndn.Signer) ndn.Interest {
	if _, err := interest.Encode(signer); err != nil {
		c.t.Fatal(err)
	}
	return interest
}

func (c commander) sign(name ndn.Name, signer ndn.Signer, at time.Time) ndn.Interest {
	return c.encode(ndn.Interest{Name: name}, ndn.StampedSigner{Signer: signer, Time: uint64(at.UnixMilli())})
}

func (c commander) signInName(name ndn.Name, signer ndn.Signer, at time.Time) ndn.Interest {
	component := func(value []byte) ndn.Component { return ndn.Component{Type: ndn.TypeGeneric, Value: value} }
	name = name.Append(component(binary.BigEndian.AppendUint64(nil, uint64(at.UnixMilli()))), ndn.Generic("nonce"),
		component(ndn.TLV(ndn.TypeSignatureInfo, signer.SignatureInfo().Encode())))
	signature, _ := signer.Sign(name)
	return c.encode(ndn.Interest{Name: name.Append(component(ndn.TLV(ndn.TypeSignatureValue, signature)))}, nil)
}

// expect sends a command, to which a code of 0 is no answer.
func (c commander) expect(what string, code uint64, command ndn.Interest) {
	c.t.Helper()
	var response control.Response
	c.OnData = func(data *ndn.Data, _ *ndn.Headers) { _ = response.Decode(data.Content) }
	c.Send(command.Wire, ndn.Headers{})
	c.Node.Network.Run(5 * time.Second)
	if response.Code != code {
		c.t.Errorf("%s: got %d %q, want %d", what, response.Code, response.Text, code)
	}
}

func prefix(uri string) control.Parameters { return control.Parameters{Name: ndn.MustName(uri)} }

func TestAManagersCommandPassesOnceInEitherForm(t *testing.T) {
	admin, stranger := trusttest.NewAuthority("/admin"), trusttest.NewAuthority("/stranger")
	c := startCommander(t, cert.Access{Managers: []cert.Manager{{Key: admin.Schema(), Privileges: []string{"cs"}}}})
	erase, addHop := commandName("/localhost/nfd/cs/erase", prefix("/a")), commandName("/localhost/nfd/fib/add-nexthop", prefix("/a"))
	for _, sign := range []func(ndn.Name, ndn.Signer, time.Time) ndn.Interest{c.sign, c.signInName} {
		command := sign(erase, admin, c.now())
		c.expect("the manager", 200, command)
		c.expect("a replay", 403, command)
		c.expect("long ago", 403, sign(erase, admin, c.now().Add(-3*time.Minute)))
		c.expect("far ahead", 403, sign(erase, admin, c.now().Add(3*time.Minute)))
		c.expect("no time", 403, sign(erase, admin, time.UnixMilli(0)))
		c.expect("another module", 403, sign(addHop, admin, c.now()))
		c.expect("another key", 403, sign(erase, stranger, c.now()))
		c.expect("a key that the manager issued", 403, sign(erase, admin.Issue("/"), c.now()))
		c.expect("a forgery", 403, sign(erase, &cert.Key{Certificate: admin.Certificate, Private: stranger.Private}, c.now()))
		c.expect("its own route", 200, sign(commandName("/localhost/nfd/rib/register", prefix("/a")), ndn.DigestSigner{}, c.now()))
	}
	command := c.sign(erase, admin, c.now())
	c.expect("before a restart", 200, command)
	c.Node.Stop()
	if err := c.Node.Start(); err != nil {
		t.Fatal(err)
	}
	commander{t, c.Node.OpenApp()}.expect("after a restart", 403, command)
}

func TestAnyCertificateGrantsOnlyItsModules(t *testing.T) {
	c := startCommander(t, cert.Access{Managers: []cert.Manager{{Privileges: []string{"cs"}}}})
	erase := commandName("/localhost/nfd/cs/erase", prefix("/a"))
	c.expect("its module", 200, c.sign(erase, ndn.DigestSigner{}, c.now()))
	c.expect("another", 403, c.sign(commandName("/localhost/nfd/fib/add-nexthop", prefix("/a")), ndn.DigestSigner{}, c.now()))
	c.Face.NeverPrivileged = true
	c.expect("a browser", 403, c.sign(erase, ndn.DigestSigner{}, c.now()))
}

func TestANeighbourRegistersWhatItsKeyAllows(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	lab, foreign := authority.Issue("/lab"), trusttest.NewAuthority("/other").Issue("/lab")
	register := func(c commander, p control.Parameters, signer ndn.Signer) ndn.Interest {
		return c.sign(commandName("/localhop/nfd/rib/register", p), signer, c.now())
	}
	c := startCommander(t, cert.Access{}, lab)
	c.expect("by default", 0, register(c, prefix("/lab"), lab))

	c = startCommander(t, cert.Access{Localhop: &cert.Policy{Schema: authority.Schema()}}, lab, foreign)
	command := register(c, prefix("/lab/a"), lab)
	c.expect("its prefix", 200, command)
	c.expect("a replay", 403, command)
	c.expect("another prefix", 403, register(c, prefix("/bank"), lab))
	c.expect("another authority", 403, register(c, prefix("/lab"), foreign))
	c.expect("no key", 403, register(c, prefix("/lab"), ndn.DigestSigner{}))
	c.expect("another face", 403, register(c, control.Parameters{Name: ndn.MustName("/lab"), FaceID: new(uint64(1))}, lab))
	c.expect("a dataset", 403, c.encode(ndn.Interest{Name: ndn.MustName("/localhop/nfd/rib/list"), CanBePrefix: true}, nil))
	c.expect("another module", 0, c.sign(commandName("/localhop/nfd/cs/erase", prefix("/lab")), lab, c.now()))

	c = startCommander(t, cert.Access{Localhop: &cert.Policy{Schema: authority.Schema(), AnyPrefix: true}}, lab, foreign)
	c.expect("any prefix", 200, register(c, prefix("/bank"), lab))
	c.expect("any prefix, another authority", 403, register(c, prefix("/bank"), foreign))
	c.expect("management's prefix", 403, register(c, prefix("/localhop/nfd/rib"), lab))
}

func TestLocalRoutesAndAnnouncementsUnderAnchors(t *testing.T) {
	authority := trusttest.NewAuthority("/net")
	policy, lab := &cert.Policy{Schema: authority.Schema()}, authority.Issue("/lab")
	serving := func(c commander) commander {
		c.OnInterest = func(*ndn.Interest, *ndn.Headers) { c.Send(lab.Certificate.Wire, ndn.Headers{}) }
		return c
	}
	c, register := serving(startCommander(t, cert.Access{Localhost: policy})), commandName("/localhost/nfd/rib/register", prefix("/lab"))
	c.expect("a certified application", 200, c.sign(register, lab, c.now()))
	c.expect("any other", 403, c.sign(register, ndn.DigestSigner{}, c.now()))

	c = serving(startCommander(t, cert.Access{Announce: policy}))
	for uri, code := range map[string]uint64{"/lab": 200, "/bank": 403} {
		wire, _ := (&cert.Announcement{Prefix: ndn.MustName(uri), Expiration: time.Hour}).Encode(lab, c.now())
		c.expect(uri, code, c.encode(ndn.Interest{Name: ndn.MustName("/localhost/nfd/rib/announce"), Parameters: wire}, ndn.DigestSigner{}))
	}
}
