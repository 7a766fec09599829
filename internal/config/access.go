package config

import (
	"fmt"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/ndn/cert"
)

// Authorization says which signatures authorize management commands.
type Authorization struct {
	Managers  []Manager `yaml:"managers"`
	Localhost Policy    `yaml:"localhost"` // for RIB commands of local applications
	Localhop  Policy    `yaml:"localhop"`  // for those of neighbours
	Announce  Policy    `yaml:"announce"`  // for the announcements in rib/announce

	// Access is what the files hold, once checked. Tests and simulations may set it in their place.
	Access cert.Access `yaml:"-"`
}

// Manager grants management modules to a certificate's key.
type Manager struct {
	Certificate string   `yaml:"certificate"` // a file, or "any" for every local application
	Privileges  []string `yaml:"privileges"`
}

// Policy says whose keys may ask for routes. It is unset without Any, Anchors or a Validator.
type Policy struct {
	Any       bool        `yaml:"any"`
	Anchors   []string    `yaml:"anchors"`
	Rules     []cert.Rule `yaml:"rules"`
	AnyPrefix bool        `yaml:"any_prefix"`
	Strict    bool        `yaml:"strict"` // see cert.Schema.Strict
	// Validator stands in place of all the rest.
	Validator *Validator `yaml:"validator"`
}

func (a *Authorization) check(k *Checker) {
	var managers []cert.Manager
	for i := range a.Managers {
		managers = append(managers, a.Managers[i].read(k, fmt.Sprint("authorization.managers.", i)))
	}
	if managers != nil {
		a.Access.Managers = managers
	}
	a.Localhost.read(k, "authorization.localhost", &a.Access.Localhost)
	a.Localhop.read(k, "authorization.localhop", &a.Access.Localhop)
	a.Announce.read(k, "authorization.announce", &a.Access.Announce)
}

// read grants nothing after a mistake.
func (m *Manager) read(k *Checker, key string) cert.Manager {
	k.Require(key, len(m.Privileges) > 0, "a manager needs privileges, from %v", cert.Privileges())
	for i := range m.Privileges {
		k.Note(fmt.Sprint(key, ".privileges.", i), yamlfile.OneOf(&m.Privileges[i], cert.Privileges()...))
	}
	if yamlfile.OneOf(&m.Certificate, "any") == nil {
		return cert.Manager{Privileges: m.Privileges}
	}
	if m.Certificate == "" {
		k.Require(key, false, "a manager needs a certificate: a file, or any")
		return cert.Manager{}
	}
	certificate, err := cert.ReadLeniently(k.resolve(&m.Certificate))
	k.Note(key+".certificate", err)
	if err != nil {
		return cert.Manager{}
	}
	schema, _ := cert.NewSchema([]*cert.Certificate{certificate}, nil) // it has an anchor, and no rules to be wrong
	return cert.Manager{Key: schema, Privileges: m.Privileges}
}

func (p *Policy) read(k *Checker, key string, into **cert.Policy) {
	switch {
	case p.Validator != nil:
		k.Require(key, !p.Any && !p.AnyPrefix && !p.Strict && len(p.Anchors)+len(p.Rules) == 0, "a validator says everything; leave out the keys beside it")
		if schema := p.Validator.schema(k, key+".validator"); schema != nil {
			*into = &cert.Policy{Schema: schema}
		}
	case p.Any:
		k.Require(key, len(p.Anchors)+len(p.Rules) == 0, "any would make the anchors and rules useless; keep one or the other")
		*into = &cert.Policy{}
	case len(p.Anchors)+len(p.Rules) > 0 || p.AnyPrefix:
		k.Require(key, !p.AnyPrefix || len(p.Rules) == 0, "rules say which prefixes a key may have; leave out any_prefix")
		if schema := k.schema(key, p.Anchors, p.Rules); schema != nil {
			if p.Strict {
				schema = schema.Strict()
			}
			*into = &cert.Policy{Schema: schema, AnyPrefix: p.AnyPrefix}
		}
	}
}

// Readvertise says where the node passes its routes on.
type Readvertise struct {
	NLSR    bool    `yaml:"nlsr"` // routes of origin client, to NLSR or ndn-dv on this host
	Gateway Gateway `yaml:"gateway"`
}

// Gateway configures the registration of the node's prefixes at the forwarder that /localhop/nfd leads to.
type Gateway struct {
	Enabled bool          `yaml:"enabled"`
	Cost    uint64        `yaml:"cost"`
	Timeout time.Duration `yaml:"timeout"`
	Refresh time.Duration `yaml:"refresh"`
	// Keychain adds the keys that ndnsec keeps for the daemon's user to trust.signers.
	Keychain bool `yaml:"keychain"`

	// What the keychain held, once checked, and why not all of it could be read.
	KeychainKeys    []*cert.Key `yaml:"-"`
	KeychainTrouble error       `yaml:"-"`
}

func defaultReadvertise() Readvertise {
	return Readvertise{Gateway: Gateway{Cost: 15, Timeout: 10 * time.Second, Refresh: 5 * time.Minute}}
}

func (e *Engine) checkAccess(k *Checker) {
	e.Authorization.check(k)
	if announce := e.Authorization.Access.Announce; e.Authorization.Announce.Validator != nil && announce != nil && len(e.Trust.Anchors) == 0 {
		e.Trust.Settings.Network = announce.Schema // in NFD it serves self-learning too
	}
	g := &e.Readvertise.Gateway
	if g.Enabled && g.Keychain {
		e.readKeychain()
	}
	k.Require("readvertise.gateway.enabled", !g.Enabled || e.Authorization.Access.Localhop == nil,
		"/localhop/nfd cannot both lead to a gateway and be served here; turn off this or authorization.localhop")
	k.Require("readvertise.gateway.timeout", g.Timeout >= time.Millisecond, "the timeout must be at least 1ms")
	k.Require("readvertise.gateway.refresh", g.Refresh >= time.Second, "the period must be at least 1s")
}
