// Package keychain reads the keys that ndnsec keeps for a user. It never writes.
package keychain

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

const maxFileSize = 64 << 20

// Keychain is the folders of the certificates (the PIB) and of the private keys (the TPM).
type Keychain struct{ PIB, TPM string }

// Find looks where ndn-cxx does: in the environment, in client.conf, and then in ~/.ndn.
func Find() (Keychain, error) {
	home := filepath.Join(os.Getenv("HOME"), ".ndn")
	settings := readClientConf(filepath.Join(home, "client.conf"), "/usr/local/etc/ndn/client.conf", "/etc/ndn/client.conf")
	folder := func(key, scheme string) (string, error) {
		locator := cmp.Or(os.Getenv("NDN_CLIENT_"+strings.ToUpper(key)), settings[key], scheme)
		given, path, _ := strings.Cut(locator, ":")
		if given != scheme && given != "" {
			return "", fmt.Errorf("the keychain's %s is %q; only %s can be read", key, locator, scheme)
		}
		return cmp.Or(path, home), nil
	}
	pib, errPIB := folder("pib", "pib-sqlite3")
	tpm, errTPM := folder("tpm", "tpm-file")
	return Keychain{pib, tpm}, errors.Join(errPIB, errTPM)
}

// readClientConf reads the first of the files that exists.
func readClientConf(paths ...string) map[string]string {
	settings := map[string]string{}
	for _, path := range paths {
		text, err := readFile(path)
		if errors.Is(err, os.ErrNotExist) {
			continue
		}
		for line := range strings.Lines(string(text)) {
			key, value, _ := strings.Cut(line, "=")
			settings[strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
		break
	}
	return settings
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if len(content) > maxFileSize {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxFileSize>>20)
	}
	return content, err
}

// The columns that are read, of ndn-cxx's tables keys and certificates.
const (
	certificateKeyID = 1
	certificateData  = 3
	isDefault        = 4
)

// Keys returns each identity's default key, with that key's default
// certificate. An error tells of the identities that are left out.
func (k Keychain) Keys() (keys []*cert.Key, err error) {
	path := filepath.Join(k.PIB, "pib.db")
	file, err := readFile(path)
	if err != nil {
		return nil, err
	}
	keyRows, errKeys := readTable(file, "keys")
	certificateRows, errCertificates := readTable(file, "certificates")
	if err := cmp.Or(errKeys, errCertificates); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	defaultKeys := map[int64]bool{}
	for _, r := range keyRows {
		defaultKeys[r.id] = r.number(isDefault) == 1
	}
	var errs []error
	for _, r := range certificateRows {
		if r.number(isDefault) != 1 || !defaultKeys[r.number(certificateKeyID)] {
			continue
		}
		if key, err := k.key(bytes.Clone(r.bytes(certificateData))); err != nil {
			errs = append(errs, err)
		} else {
			keys = append(keys, key)
		}
	}
	return keys, errors.Join(errs...)
}

func (k Keychain) key(certificateWire []byte) (*cert.Key, error) {
	certificate, err := cert.ParseLeniently(certificateWire)
	if err != nil {
		return nil, fmt.Errorf("a certificate in %s: %w", k.PIB, err)
	}
	name := fmt.Sprintf("%X.privkey", sha256.Sum256(ndn.TLV(ndn.TypeName, certificate.KeyName())))
	content, err := readFile(filepath.Join(k.TPM, "ndnsec-key-file", name))
	if errors.Is(err, os.ErrNotExist) {
		content, err = readFile(filepath.Join(k.TPM, "ndnsec-key-file", strings.ToLower(name)))
	}
	if err == nil {
		content, err = cert.DecodeFile(content)
	}
	if err != nil {
		return nil, fmt.Errorf("the key of %s: %w", certificate.Identity(), err)
	}
	private, err := cert.ParsePrivateKey(content)
	if err != nil {
		return nil, fmt.Errorf("the key of %s: %w", certificate.Identity(), err)
	}
	return cert.NewKey(private, certificate)
}
