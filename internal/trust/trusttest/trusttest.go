// Package trusttest makes authorities and keys in memory, for tests and
// simulations. The keys follow from their names, so they protect nothing.
//
//	authority := trusttest.NewAuthority("/net")
//	cfg := config.DefaultEngine()
//	cfg.Trust.Settings = authority.Settings("/video", "/net/router/a")
package trusttest

import (
	"crypto/ed25519"
	"crypto/sha256"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/trust"
)

// Authority is a key that issues others.
type Authority struct{ *cert.Key }

// NewAuthority returns a self-signed authority that is always valid.
func NewAuthority(name string) Authority {
	private, request := derive(nil, name, cert.Always())
	return Authority{must(cert.SelfSign(private, request))}
}

// Issue returns a key that is always valid for a prefix.
func (a Authority) Issue(prefix string) *cert.Key { return a.IssueFor(prefix, cert.Always()) }

// IssueFor returns a key that is valid for a prefix in a period.
func (a Authority) IssueFor(prefix string, period cert.Validity) *cert.Key {
	private, request := derive(a.Certificate.Name, prefix, period)
	return &cert.Key{Certificate: must(a.Key.Issue(request)), Private: private}
}

// Schema returns a schema that has the authority as its anchor. Rules are a name and a signer pattern in turn.
func (a Authority) Schema(patterns ...string) *cert.Schema {
	var rules []cert.Rule
	for i := 0; i < len(patterns); i += 2 {
		rules = append(rules, cert.Rule{Name: must(cert.ParsePattern(patterns[i])), Signer: must(cert.ParsePattern(patterns[i+1]))})
	}
	return must(cert.NewSchema([]*cert.Certificate{a.Certificate}, rules))
}

// Settings are those of a node that trusts the authority and may sign for the prefixes.
func (a Authority) Settings(prefixes ...string) trust.Settings {
	settings := trust.Settings{Network: a.Schema()}
	for _, prefix := range prefixes {
		settings.Keys = append(settings.Keys, a.Issue(prefix))
	}
	return settings
}

func derive(issuer ndn.Name, identity string, period cert.Validity) (ed25519.PrivateKey, cert.Request) {
	seed := sha256.Sum256([]byte(string(issuer) + identity))
	private := ed25519.NewKeyFromSeed(seed[:])
	return private, must(cert.NewRequest(ndn.MustName(identity), private.Public(), period, time.UnixMilli(1)))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Reissue returns another key for the same prefix and period as one that the authority issued.
func (a Authority) Reissue(old *cert.Key) *cert.Key {
	private, request := derive(old.Certificate.Name, old.Certificate.Identity().String(), old.Certificate.Validity)
	return &cert.Key{Certificate: must(a.Key.Issue(request)), Private: private}
}

// Revocation takes back a key that the authority issued.
func (a Authority) Revocation(key *cert.Key) *cert.Revocation {
	return must(a.Revoke(key.Certificate, time.UnixMilli(1)))
}
