package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/trust"
)

// Trust says whose announcements and routing updates the node believes, and what it signs its own with.
type Trust struct {
	Any                  bool           `yaml:"any"`
	Anchors              []string       `yaml:"anchors"` // certificates' files, or folders of them
	Signers              []Signer       `yaml:"signers"`
	Certificates         []string       `yaml:"certificates"`
	Revocations          []string       `yaml:"revocations"`
	Schemas              []PrefixSchema `yaml:"schemas"`
	AnnouncementLifetime time.Duration  `yaml:"announcement_lifetime"`

	// Settings is what the files hold, once checked. Tests and simulations may set it in their place.
	Settings trust.Settings `yaml:"-"`
}

// Signer is the files of a private key and its certificate.
type Signer struct {
	Key         string `yaml:"key"`
	Certificate string `yaml:"certificate"` // by default the key's file, ending in .cert
}

// PrefixSchema is the trust schema for the Data under a prefix.
type PrefixSchema struct {
	Prefix  ndn.Name    `yaml:"prefix"`
	Anchors []string    `yaml:"anchors"`
	Rules   []cert.Rule `yaml:"rules"`
}

// Resolved returns the settings of a checked section.
func (t *Trust) Resolved() trust.Settings {
	settings := t.Settings
	settings.Any = settings.Any || t.Any
	settings.Lifetime = cmp.Or(settings.Lifetime, t.AnnouncementLifetime)
	return settings
}

func (t *Trust) check(k *Checker) {
	k.Require("trust.any", !t.Any || len(t.Anchors) == 0, "trusting anyone (--trust-any) would make trust.anchors useless; keep one of the two")
	k.Require("trust.announcement_lifetime", t.AnnouncementLifetime >= 2*time.Second, "an announcement must last at least 2s")
	if len(t.Anchors)+len(t.Signers)+len(t.Certificates)+len(t.Revocations)+len(t.Schemas) == 0 {
		return
	}
	t.Settings = trust.Settings{Files: map[string]string{}}
	t.Settings.Certificates = k.certificates("trust.certificates", t.Certificates, t.Settings.Files)
	if len(t.Anchors) > 0 {
		t.Settings.Network = k.schemaNotingFiles("trust", t.Anchors, nil, t.Settings.Files)
	}
	for i := range t.Signers {
		if key := t.Signers[i].read(k, fmt.Sprint("trust.signers.", i)); key != nil {
			t.Settings.Keys = append(t.Settings.Keys, key)
			t.Settings.Files[string(key.Certificate.Name)] = cmp.Or(t.Signers[i].Certificate, strings.TrimSuffix(t.Signers[i].Key, ".key")+".cert")
		}
	}
	t.readRevocations(k)
	for i, s := range t.Schemas {
		key := fmt.Sprint("trust.schemas.", i)
		k.Require(key, s.Prefix != nil, "a schema needs a prefix")
		if schema := k.schema(key, s.Anchors, s.Rules); schema != nil {
			k.Require(key, len(schema.Encode()) <= ndn.MaxPacketSize/2, "the schema is too large for an announcement; use fewer anchors or rules")
			t.Settings.Schemas = append(t.Settings.Schemas, trust.PrefixSchema{Prefix: s.Prefix, Schema: schema})
		}
	}
}

func (s *Signer) read(k *Checker, key string) *cert.Key {
	if s.Key == "" {
		k.Require(key, false, "a signer needs a key: the file that fwd cert issue wrote")
		return nil
	}
	signer, err := cert.ReadKey(k.resolve(&s.Key), k.resolve(&s.Certificate))
	k.Note(key, err)
	return signer
}

// resolve makes a path absolute in place, so that it means the same in a later check without the file.
func (k *Checker) resolve(path *string) string {
	if absolute, err := filepath.Abs(Beside(k.Source, *path)); err == nil && *path != "" {
		*path = absolute
	}
	return *path
}

// filesAt returns a file, or a folder's files other than hidden ones and keys.
func (k *Checker) filesAt(path *string) (files []string) {
	entries, err := os.ReadDir(k.resolve(path))
	if err != nil {
		return []string{*path}
	}
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && name[0] != '.' && filepath.Ext(name) != ".key" {
			files = append(files, filepath.Join(*path, name))
		}
	}
	return files
}

// certificates reads files and folders, and notes each certificate's file by its name.
func (k *Checker) certificates(key string, paths []string, files map[string]string) (all []*cert.Certificate) {
	for i := range paths {
		for _, file := range k.filesAt(&paths[i]) {
			certificate, err := cert.ReadCertificate(file)
			k.Note(fmt.Sprint(key, ".", i), err)
			if err == nil {
				all, files[string(certificate.Name)] = append(all, certificate), file
			}
		}
	}
	return all
}

// readRevocations takes one that does not lead to the anchors too: removing an anchor must not spoil the file.
func (t *Trust) readRevocations(k *Checker) {
	s := &t.Settings
	for i := range t.Revocations {
		for _, file := range k.filesAt(&t.Revocations[i]) {
			r, err := cert.ReadRevocation(file)
			k.Note(fmt.Sprint("trust.revocations.", i), err)
			if err != nil {
				continue
			}
			s.Revocations = append(s.Revocations, r)
			if s.Network == nil {
				continue
			}
			// Dates are left out, since a configuration is checked without a clock.
			if _, err := s.Network.Certify(r.Issuer, s.Certificates, r.Issuer.NotBefore); err != nil && !errors.Is(err, cert.ErrExpired) {
				s.Notes = append(s.Notes, fmt.Sprintf("other forwarders will not believe the revocation in %s: %v; "+
					"if its issuer is an intermediate authority, list those above it under trust.certificates", file, err))
			}
		}
	}
	k.Require("trust.revocations", len(s.Revocations) <= trust.MaxRevocations/2, "a file may list at most %d revocations", trust.MaxRevocations/2)
}

// TrustWarnings returns a sentence for each certificate that needs attention at a date, and for each configured prefix that has none.
func (e *Engine) TrustWarnings(now time.Time) []string {
	settings := e.Trust.Resolved()
	all := trust.Inspect(settings, now)
	for _, prefix := range e.Routing.Prefixes {
		if e.Routing.CheckPrefixes && !settings.Covers(prefix) {
			all = append(all, routing.UncertifiedWarning(prefix))
		}
	}
	return all
}

// schema reads the anchors of a section. It returns nil after a mistake.
func (k *Checker) schema(section string, anchorFiles []string, rules []cert.Rule) *cert.Schema {
	return k.schemaNotingFiles(section, anchorFiles, rules, map[string]string{})
}

func (k *Checker) schemaNotingFiles(section string, anchorFiles []string, rules []cert.Rule, files map[string]string) *cert.Schema {
	mistakes := len(k.errs)
	anchors := k.certificates(section+".anchors", anchorFiles, files)
	if len(k.errs) > mistakes {
		return nil
	}
	schema, err := cert.NewSchema(anchors, rules)
	k.Note(section, err)
	return schema
}
