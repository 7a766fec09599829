package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"ndnfwd/internal/config/keychain"
	"ndnfwd/internal/config/nfdconf"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/cert/validator"
)

// Validator is a policy in the terms of ndn-cxx, as an nfd.conf gives it.
type Validator struct {
	Anchors      []string         `yaml:"anchors"`      // files and folders; what is missing, or no certificate, is passed over
	Certificates []string         `yaml:"certificates"` // more anchors, in base64
	Refresh      time.Duration    `yaml:"refresh"`      // how often Anchors are read again; 0 for only at a reload
	Rules        []validator.Rule `yaml:"rules"`
}

// schema reads the anchors. It returns nil after a mistake.
func (v *Validator) schema(k *Checker, key string) *cert.Schema {
	k.Require(key+".refresh", v.Refresh == 0 || v.Refresh >= time.Second, "the period must be at least 1s")
	var anchors []*cert.Certificate
	for i := range v.Anchors {
		anchors = append(anchors, certificatesAt(k.resolve(&v.Anchors[i]))...)
	}
	for i, text := range v.Certificates {
		anchor, err := nfdconf.InlineAnchor(text)
		k.Note(fmt.Sprint(key, ".certificates.", i), err)
		if err == nil {
			anchors = append(anchors, anchor)
		}
	}
	for _, anchor := range anchors {
		anchor.Validity = cert.Always() // ndn-cxx does not look at an anchor's dates
	}
	rules, err := validator.Compile(v.Rules)
	k.Note(key+".rules", err)
	if err != nil {
		return nil
	}
	return cert.NewJudgedSchema(anchors, rules, fmt.Sprintf("%q", v.Rules))
}

func certificatesAt(path string) (found []*cert.Certificate) {
	files := []string{path}
	entries, _ := os.ReadDir(path) // none, if it is a file
	for _, entry := range entries {
		files = append(files, filepath.Join(path, entry.Name()))
	}
	for _, file := range files {
		if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if certificate, err := cert.ReadLeniently(file); err == nil {
			found = append(found, certificate)
		}
	}
	return found
}

// RefreshPeriod is how often RefreshedAccess should be called, or 0 for never.
func (a *Authorization) RefreshPeriod() (shortest time.Duration) {
	for _, p := range []*Policy{&a.Localhost, &a.Localhop, &a.Announce} {
		if v := p.Validator; v != nil && v.Refresh > 0 && (shortest == 0 || v.Refresh < shortest) {
			shortest = v.Refresh
		}
	}
	return shortest
}

// RefreshedAccess is the Access of a checked section, with the anchors that have a refresh period read again.
func (a *Authorization) RefreshedAccess() cert.Access {
	access := a.Access
	refresh := func(p Policy, into **cert.Policy) {
		if p.Validator != nil && p.Validator.Refresh > 0 {
			p.read(new(Checker), "", into)
		}
	}
	refresh(a.Localhost, &access.Localhost)
	refresh(a.Localhop, &access.Localhop)
	refresh(a.Announce, &access.Announce)
	return access
}

// readKeychain adds the user's ndnsec keys to the signers. As in NFD, having none is no mistake.
func (e *Engine) readKeychain() {
	g := &e.Readvertise.Gateway
	found, err := keychain.Find()
	if err == nil {
		g.KeychainKeys, err = found.Keys()
	}
	g.KeychainTrouble = err
	e.addSigners(g.KeychainKeys)
}

// KeepKeychain keeps the keys that a daemon read before it gave up the right to read them.
func (e *Engine) KeepKeychain(old *Engine) {
	if g := &e.Readvertise.Gateway; errors.Is(g.KeychainTrouble, os.ErrPermission) {
		g.KeychainKeys = old.Readvertise.Gateway.KeychainKeys
		e.addSigners(g.KeychainKeys)
	}
}

func (e *Engine) addSigners(keys []*cert.Key) {
	settings := &e.Trust.Settings
	for _, key := range keys {
		if !slices.ContainsFunc(settings.Keys, func(other *cert.Key) bool { return other.Certificate.Name.Equal(key.Certificate.Name) }) {
			settings.Keys = append(settings.Keys, key)
		}
	}
}
