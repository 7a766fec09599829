package cert

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"

	"ndnfwd/internal/ndn"
)

// A SafeBag is how ndnsec exports and imports a key: its certificate, and the
// private key as PKCS #8 under PBES2 (RFC 8018).
const (
	typeSafeBag      = 128
	typeEncryptedKey = 129

	iterations, maxIterations = 600_000, 10_000_000
)

type encryptedKey struct {
	Scheme struct {
		ID    asn1.ObjectIdentifier
		PBES2 struct {
			Derivation struct {
				ID     asn1.ObjectIdentifier
				PBKDF2 struct {
					Salt       []byte
					Iterations int
					KeySize    int                      `asn1:"optional"`
					Hash       pkix.AlgorithmIdentifier `asn1:"optional"`
				}
			}
			Cipher struct {
				ID asn1.ObjectIdentifier
				IV []byte
			}
		}
	}
	Ciphertext []byte
}

var (
	oidPBES2      = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 13}
	oidPBKDF2     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 12}
	oidHMACSHA256 = asn1.ObjectIdentifier{1, 2, 840, 113549, 2, 9}
	oidAES256     = asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 1, 42}
	oidTripleDES  = asn1.ObjectIdentifier{1, 2, 840, 113549, 3, 7} // of older releases of ndnsec
)

var errScheme = errors.New("the key is malformed, or encrypted in a way that ndnsec does not use")

// cipher derives the key that the scheme and a password give.
func (e *encryptedKey) cipher(password string) (cipher.Block, error) {
	scheme := &e.Scheme.PBES2
	derivation, hash, size, newCipher := scheme.Derivation.PBKDF2, sha1.New, 32, aes.NewCipher
	if derivation.Hash.Algorithm.Equal(oidHMACSHA256) {
		hash = sha256.New
	}
	if scheme.Cipher.ID.Equal(oidTripleDES) {
		size, newCipher = 24, des.NewTripleDESCipher
	} else if !scheme.Cipher.ID.Equal(oidAES256) {
		return nil, errScheme
	}
	if !e.Scheme.ID.Equal(oidPBES2) || !scheme.Derivation.ID.Equal(oidPBKDF2) || derivation.Iterations > maxIterations {
		return nil, errScheme
	}
	key, err := pbkdf2.Key(hash, password, derivation.Salt, derivation.Iterations, size)
	if err != nil {
		return nil, errScheme
	}
	return newCipher(key)
}

// SafeBag returns the key and its certificate under a password.
func (k *Key) SafeBag(password string) ([]byte, error) { return k.safeBag(password, iterations) }

func (k *Key) safeBag(password string, iterations int) ([]byte, error) {
	plain, err := x509.MarshalPKCS8PrivateKey(k.Private)
	if err != nil {
		return nil, err
	}
	var e encryptedKey
	random, scheme := make([]byte, 2*aes.BlockSize), &e.Scheme.PBES2
	rand.Read(random)
	e.Scheme.ID, scheme.Derivation.ID, scheme.Cipher.ID, scheme.Cipher.IV = oidPBES2, oidPBKDF2, oidAES256, random[:aes.BlockSize]
	derivation := &scheme.Derivation.PBKDF2
	derivation.Salt, derivation.Iterations = random[aes.BlockSize:], iterations
	derivation.Hash = pkix.AlgorithmIdentifier{Algorithm: oidHMACSHA256, Parameters: asn1.NullRawValue}
	block, err := e.cipher(password)
	if err != nil {
		return nil, err
	}
	padding := aes.BlockSize - len(plain)%aes.BlockSize
	e.Ciphertext = append(plain, bytes.Repeat([]byte{byte(padding)}, padding)...)
	cipher.NewCBCEncrypter(block, scheme.Cipher.IV).CryptBlocks(e.Ciphertext, e.Ciphertext)
	der, err := asn1.Marshal(e)
	return ndn.TLV(typeSafeBag, k.Certificate.Wire, ndn.TLV(typeEncryptedKey, der)), err
}

// OpenSafeBag returns the key in a SafeBag.
func OpenSafeBag(wire []byte, password string) (*Key, error) {
	bag, err := ndn.Unwrap(wire, typeSafeBag)
	if err != nil {
		return nil, errors.New("it is not a SafeBag, as ndnsec export writes")
	}
	certificate, err := ParseCertificate(ndn.TLV(ndn.TypeData, ndn.Find(bag, ndn.TypeData)))
	if err != nil {
		return nil, fmt.Errorf("its certificate: %w", err)
	}
	var e encryptedKey
	if _, err := asn1.Unmarshal(ndn.Find(bag, typeEncryptedKey), &e); err != nil {
		return nil, errScheme
	}
	block, err := e.cipher(password)
	iv, plain := e.Scheme.PBES2.Cipher.IV, make([]byte, len(e.Ciphertext))
	if err != nil || len(iv) != block.BlockSize() || len(plain) == 0 || len(plain)%len(iv) != 0 {
		return nil, errScheme
	}
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, e.Ciphertext)
	private, err := ParsePrivateKey(plain[:max(len(plain)-int(plain[len(plain)-1]), 0)])
	if err != nil {
		return nil, errors.New("the password is wrong")
	}
	return NewKey(private, certificate)
}

// ReadSafeBag reads a file that ndnsec export wrote.
func ReadSafeBag(path, password string) (*Key, error) {
	return readFile(path, "a key that can be imported", false, func(wire []byte) (*Key, error) { return OpenSafeBag(wire, password) })
}
