package shares

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/trust/trusttest"
)

var authority = trusttest.NewAuthority("/net")

// These tables need keys. Those that have no key in the configuration are as small as a budget makes them.
func init() {
	trusting := func(c *config.Engine) {
		c.Scale, c.BFD.Mode, c.Trust.Settings = 0.01, "off", authority.Settings("/hub")
	}
	signedCommands := func(c *config.Engine) {
		c.Scale, c.Authorization.Access.Localhop = 0.01, &cert.Policy{Schema: authority.Schema(), AnyPrefix: true}
	}
	checkingPrefixes := func(c *config.Engine) {
		trusting(c)
		c.Routing.Router, c.Routing.CheckPrefixes, c.Routing.MaxBytes = ndn.MustName("/hub"), true, 512<<10
	}
	floods["verify_queue"] = flood{configure: trusting, take: takeCheck}
	floods["command_signers"] = flood{configure: signedCommands, take: takeSigner}
	floods["revocations"] = flood{configure: trusting, take: takeRevocation, delay: time.Minute, capacity: 150}
	floods["revocation_readings"] = flood{configure: trusting, take: takeRevocation, hoard: forgeSummary, delay: 100 * time.Millisecond}
	floods["routing_claims"] = flood{configure: checkingPrefixes, take: takeClaim, delay: 2 * time.Second, capacity: 100}
}

// certifiedHost is the one forwarder of a party's owner, since these tables charge the holder of a key.
func (t *trial) certifiedHost(of *party) (port *sim.Port, identity string) {
	owner := of.Face.Owner.Group()
	if t.hosts[owner] == nil {
		t.hosts[owner] = t.newNeighbor(of)
	}
	return t.hosts[owner], "/" + t.hosts[owner].Peer().Node.Name
}

// takeCheck starts one that waits for a certificate which nobody has.
func takeCheck(t *trial, from *party, name string) func() bool {
	data := ndn.Data{Name: ndn.MustName("/unknown/" + name)}
	_, err := data.Encode(unknownKey)
	t.must(err)
	var verdict error
	t.node.Control(func(c plane.Exclusive) {
		t.node.Forwarder.Trust.Verify(c, from.Face.ID, cert.SignedData(&data), func(_ plane.Exclusive, err error) { verdict = err })
	})
	return func() bool {
		t.network.RunUntil(time.Minute, func() bool { return verdict != nil })
		return errors.Is(verdict, cert.ErrUnavailable)
	}
}

var unknownKey = authority.Issue("/unknown")

// takeSigner registers a route by a command that a new key has signed.
func takeSigner(t *trial, from *party, name string) func() bool {
	prefix, key := ndn.MustName("/"+name), authority.Issue("/"+name)
	from.OnInterest = func(*ndn.Interest, *ndn.Headers) { from.Send(key.Certificate.Wire, ndn.Headers{}) }
	parameters := control.Parameters{Name: prefix}
	command := ndn.Interest{Name: ndn.MustName("/localhop/nfd/rib/register").Append(ndn.Component{Type: ndn.TypeGeneric, Value: parameters.Encode()})}
	wire, err := command.Encode(ndn.StampedSigner{Signer: key, Nonce: []byte(name), Time: uint64(from.Date().UnixMilli())})
	t.must(err)
	from.Send(wire, ndn.Headers{})
	t.settle()
	return func() (kept bool) {
		t.node.Control(func(c plane.Exclusive) { kept = len(c.RIB().AppendRoutes(nil, c.HashKey().Hashed(prefix))) > 0 })
		return kept
	}
}

// takeRevocation has a host revoke a key that it has issued, with a long name.
func takeRevocation(t *trial, from *party, name string) func() bool {
	port, identity := t.certifiedHost(from)
	settings := authority.Settings(identity)
	issuer := trusttest.Authority{Key: settings.Keys[0]}
	key := issuer.Issue(fmt.Sprint(identity, "/", name, "/", strings.Repeat("x", 4000)))
	settings.Revocations = []*cert.Revocation{issuer.Revocation(key)}
	host := port.Peer().Node
	host.Control(func(c plane.Exclusive) { t.must(host.Forwarder.Trust.Configure(c, settings)) })
	return func() bool {
		return slices.ContainsFunc(t.node.Forwarder.Trust.RevokedKeys(), key.Certificate.KeyName().Equal)
	}
}

func forgeSummary(t *trial, from *party, _ string) {
	t.knock(from, ndn.TLV(ndn.TypeRevocations, bytes.Repeat([]byte{1}, 13)))
}

func takeClaim(t *trial, from *party, name string) func() bool {
	port, identity := t.certifiedHost(from)
	routed := t.serveBehind(port, ndn.MustName(identity+"/"+name))
	t.network.Run(10 * time.Millisecond) // so that each prefix has a claim of its own
	return routed
}
