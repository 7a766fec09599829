package cert

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/ndn"
)

const maxFileSize = 1 << 16

// DecodeFile returns the bytes in a file of base64, as ndnsec writes, or of
// PEM. A file that is one binary element is returned as it is.
func DecodeFile(content []byte) ([]byte, error) {
	if typ, _, rest, ok := ndn.Next(content); ok && len(rest) == 0 && (typ == ndn.TypeData || typ == typeSafeBag) {
		return content, nil
	}
	var encoded []byte
	err := textfile.Lines("", bytes.NewReader(content), func(_ int, line []byte) error {
		line = bytes.TrimSpace(line)
		if !bytes.HasPrefix(line, []byte("-----")) && !bytes.HasPrefix(line, []byte("#")) && !bytes.Contains(line, []byte(": ")) {
			encoded = append(encoded, line...)
		}
		return nil
	})
	decoded, errBase64 := base64.StdEncoding.AppendDecode(nil, bytes.Join(bytes.Fields(encoded), nil))
	if err != nil || errBase64 != nil || len(decoded) == 0 {
		return nil, errors.New("it is empty, or not in base64")
	}
	return decoded, nil
}

// EncodeFile returns bytes as lines of base64, as ndnsec writes them.
func EncodeFile(wire []byte) (text []byte) {
	const bytesPerLine = 48
	for ; len(wire) > 0; wire = wire[min(len(wire), bytesPerLine):] {
		text = append(base64.StdEncoding.AppendEncode(text, wire[:min(len(wire), bytesPerLine)]), '\n')
	}
	return text
}

// readFile reads, decodes and parses a file that should hold what is named.
func readFile[T any](path, what string, secret bool, parse func([]byte) (T, error)) (parsed T, err error) {
	file, err := os.Open(path)
	if err != nil {
		return parsed, err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxFileSize))
	if err != nil {
		return parsed, err
	}
	content, err = DecodeFile(content)
	if err == nil {
		parsed, err = parse(content)
	}
	if err != nil {
		return parsed, fmt.Errorf("%s does not hold %s: %w", path, what, err)
	}
	if info, err := file.Stat(); secret && err == nil && info.Mode().IsRegular() && info.Mode().Perm()&0o007 != 0 {
		return parsed, fmt.Errorf("%s holds a private key but is open to every user; run chmod 600 %[1]s", path)
	}
	return parsed, nil
}

// ReadCertificate reads a certificate's file.
func ReadCertificate(path string) (*Certificate, error) {
	return readFile(path, "an NDN certificate", false, ParseCertificate)
}

// ReadLeniently is ReadCertificate by ParseLeniently.
func ReadLeniently(path string) (*Certificate, error) {
	return readFile(path, "an NDN certificate", false, ParseLeniently)
}

// ReadKey reads a private key's file and its certificate's, which by default is the key's with .cert for .key.
func ReadKey(keyPath, certificatePath string) (*Key, error) {
	certificatePath = cmp.Or(certificatePath, strings.TrimSuffix(keyPath, ".key")+".cert")
	private, err := readFile(keyPath, "a private key", true, ParsePrivateKey)
	if err != nil {
		return nil, err
	}
	certificate, err := ReadCertificate(certificatePath)
	if err != nil {
		return nil, err
	}
	key, err := NewKey(private, certificate)
	if err != nil {
		return nil, fmt.Errorf("%s and %s: %w", keyPath, certificatePath, err)
	}
	return key, nil
}

// ParsePrivateKey reads PKCS #8, or the older forms in which ndnsec keeps its keys.
func ParsePrivateKey(der []byte) (crypto.Signer, error) {
	if parsed, err := x509.ParsePKCS8PrivateKey(der); err == nil {
		if private, ok := parsed.(crypto.Signer); ok {
			return private, nil
		}
	} else if private, err := x509.ParseECPrivateKey(der); err == nil {
		return private, nil
	} else if private, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return private, nil
	} else if private, err := parseExplicitPrivateKey(der); err == nil {
		return private, nil
	}
	return nil, errors.New("it is not an unencrypted ECDSA, RSA or Ed25519 key")
}

// EncodePrivateKey returns the content of a private key's file: PKCS #8 in PEM.
func EncodePrivateKey(private crypto.Signer) ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(private)
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), err
}
