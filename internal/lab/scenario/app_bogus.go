package scenario

import (
	"bytes"
	"crypto/ed25519"
	"slices"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/trust"
	"ndnfwd/internal/trust/trusttest"
)

// bogusProducer is a producer without the key of its prefixes. Each of them gets
// a key, with which other producers sign and which every forwarder trusts.
type bogusProducer struct {
	Producer `yaml:",inline"`
}

func newBogusProducer() *bogusProducer {
	a := &bogusProducer{*NewProducer()}
	a.forges = true
	return a
}

const maxKeys = 100

func (a *bogusProducer) prepare(p *Plan, k *config.Checker, _ int) {
	for _, prefix := range a.Prefixes {
		if p.keyFor(prefix) != nil {
			continue
		}
		k.Require("prefix", len(p.keys) < maxKeys, "bogus Data may have at most %d prefixes", maxKeys)
		k.Require("prefix", len(prefix) <= 1000, "a prefix of bogus Data has at most 1000 bytes")
		if k.Err() != nil {
			return
		}
		authority := trusttest.NewAuthority(prefix.String())
		schema := trust.PrefixSchema{Prefix: prefix, Schema: authority.Schema()}
		p.keys = append(p.keys, authority.Key)
		for _, engine := range p.engines {
			if engine != nil {
				engine.Trust.Settings.Schemas = append(engine.Trust.Settings.Schemas, schema)
			}
		}
	}
}

// keyFor returns the key of the longest prefix of a name that has one, or nil.
func (p *Plan) keyFor(name ndn.Name) (found *cert.Key) {
	for _, key := range p.keys {
		if name.HasPrefix(key.Certificate.Identity()) && (found == nil || len(key.Certificate.Identity()) > len(found.Certificate.Identity())) {
			found = key
		}
	}
	return found
}

// signerFor returns nil, which stands for a digest, for a name that has no key.
func (p *Plan) signerFor(name ndn.Name, forges bool) ndn.Signer {
	switch key := p.keyFor(name); {
	case key == nil:
		return nil
	case forges:
		return forger{key}
	default:
		return key
	}
}

// forger names a key, and puts zeros for its signature. So a consumer's check costs the run nothing.
type forger struct{ *cert.Key }

func (forger) Sign([]byte) ([]byte, error) { return make([]byte, ed25519.SignatureSize), nil }

func isBogus(data *ndn.Data) bool {
	var zeros [ed25519.SignatureSize]byte
	return bytes.Equal(data.SignatureValue, zeros[:])
}

// reportBogus asks the forwarder to check the Data of a name. reportedName reads its answer.
func reportBogus(p *Process, name ndn.Name) {
	p.Must(p.Command(control.ReportCommand, control.Parameters{Name: slices.Clone(name)}))
}

func reportedName(answer *ndn.Data) (name ndn.Name, ok bool) {
	var parameters control.Parameters
	if !answer.Name.IsLocalhost() || parameters.Decode(answer.Name.At(4).Value) != nil {
		return nil, false
	}
	return parameters.Name, true
}
