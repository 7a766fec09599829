package config

import (
	"bytes"
	"io"
	"os"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config/nfdconf"
)

// Ignored is a setting of an nfd.conf that has no effect.
type Ignored = nfdconf.Ignored

// read reads a file in fwd's format or in NFD's, whatever its name.
func (c *Config) read(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, taken, err := nfdconf.Read(file)
	if err != nil {
		return &textfile.Error{File: path, Err: err}
	}
	if nfdconf.Detect(text) {
		return c.translate(path, text)
	}
	text, err = textfile.ReadAll(path, io.MultiReader(bytes.NewReader(taken), file))
	if err != nil {
		return err
	}
	c.Source, err = yamlfile.Decode(path, text, c)
	c.resolveService()
	return err
}

func (c *Config) translate(path string, text []byte) error {
	translation, err := nfdconf.Translate(path, text)
	if err != nil {
		return err
	}
	c.Source, c.Ignored, c.Translated = yamlfile.NewSource(path, translation.Lines), translation.Ignored, translation.YAML
	_, err = yamlfile.Decode(path+" (as translated)", translation.YAML, c)
	return err
}
