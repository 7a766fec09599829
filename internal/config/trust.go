package config

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/trust"
)

// Trust says whose announcements and routing updates the node believes, and what it signs its own with.
type Trust struct {
	Any                  bool           `yaml:"any"`
	Anchors              []string       `yaml:"anchors"` // certificates' files, or folders of them
	Signers              []Signer       `yaml:"signers"`
	Certificates         []string       `yaml:"certificates"`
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
	if len(t.Anchors)+len(t.Signers)+len(t.Certificates)+len(t.Schemas) == 0 {
		return
	}
	t.Settings = trust.Settings{Certificates: k.certificates("trust.certificates", t.Certificates)}
	if len(t.Anchors) > 0 {
		t.Settings.Network = k.schema("trust", t.Anchors, nil)
	}
	for i := range t.Signers {
		if key := t.Signers[i].read(k, fmt.Sprint("trust.signers.", i)); key != nil {
			t.Settings.Keys = append(t.Settings.Keys, key)
		}
	}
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

// certificates reads files. A folder stands for its files, other than hidden ones and keys.
func (k *Checker) certificates(key string, paths []string) (all []*cert.Certificate) {
	for i := range paths {
		files := []string{k.resolve(&paths[i])}
		if entries, err := os.ReadDir(paths[i]); err == nil {
			files = nil
			for _, entry := range entries {
				if name := entry.Name(); !entry.IsDir() && name[0] != '.' && filepath.Ext(name) != ".key" {
					files = append(files, filepath.Join(paths[i], name))
				}
			}
		}
		for _, file := range files {
			certificate, err := cert.ReadCertificate(file)
			k.Note(fmt.Sprint(key, ".", i), err)
			if err == nil {
				all = append(all, certificate)
			}
		}
	}
	return all
}

// schema reads the anchors of a section. It returns nil after a mistake.
func (k *Checker) schema(section string, anchorFiles []string, rules []cert.Rule) *cert.Schema {
	mistakes := len(k.errs)
	anchors := k.certificates(section+".anchors", anchorFiles)
	if len(k.errs) > mistakes {
		return nil
	}
	schema, err := cert.NewSchema(anchors, rules)
	k.Note(section, err)
	return schema
}
