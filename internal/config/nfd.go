package config

import (
	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config/nfdconf"
)

// Ignored is a setting of an nfd.conf that has no effect.
type Ignored = nfdconf.Ignored

// read reads a file in fwd's format or in NFD's, whatever its name.
func (c *Config) read(path string) error {
	text, err := textfile.ReadFile(path)
	if err != nil {
		return err
	}
	if !nfdconf.Detect(text) {
		c.Source, err = yamlfile.Decode(path, text, c)
		return err
	}
	translation, err := nfdconf.Translate(path, text)
	if err != nil {
		return err
	}
	c.Source, c.Ignored, c.Translated = yamlfile.NewSource(path, translation.Lines), translation.Ignored, translation.YAML
	_, err = yamlfile.Decode(path+" (as translated)", translation.YAML, c)
	return err
}
