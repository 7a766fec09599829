package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
)

// keyFile is a key with the certificates that lead from it towards an anchor, its own first.
type keyFile struct {
	*cert.Key
	chain []*cert.Certificate

	keyPath, certificatePath string
	mu                       sync.Mutex
	renewed                  []*cert.Certificate // the chain in the files, as of readAt
	readAt                   time.Time
}

// ReadKey reads a private key's file, as fwd cert writes it, for SetSigner. Its
// certificate is in the file of the same name that ends in .cert, unless another is given.
// Its issuers' certificates are read too, if they lie in the key's folder. A certificate
// that is renewed in its file is taken up within a second.
func ReadKey(keyPath, certificatePath string) (Signer, error) {
	key, err := cert.ReadKey(keyPath, certificatePath)
	if err != nil {
		return nil, err
	}
	return &keyFile{Key: key, chain: chainIn(filepath.Dir(keyPath), key.Certificate), keyPath: keyPath, certificatePath: certificatePath}, nil
}

// latest returns what the files now hold for the key of one of the chain's certificates, which may have been renewed.
func (k *keyFile) latest(certificate *cert.Certificate) *cert.Certificate {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.readAt) >= time.Second {
		k.readAt = time.Now()
		if key, err := cert.ReadKey(k.keyPath, k.certificatePath); err == nil {
			k.renewed = chainIn(filepath.Dir(k.keyPath), key.Certificate)
		}
	}
	return cmp.Or(cert.FindCertificate(k.renewed, certificate.KeyName(), time.Now()), certificate)
}

// SignatureInfo names the key's latest certificate, so that a producer outlasts a renewal.
func (k *keyFile) SignatureInfo() ndn.SignatureInfo {
	info := k.Key.SignatureInfo()
	info.KeyName = k.latest(k.Certificate).Name
	return info
}

// chainIn follows a certificate's issuers through a folder. It leaves out a
// self-signed issuer, which a consumer must have already to trust it.
func chainIn(folder string, own *cert.Certificate) []*cert.Certificate {
	var found []*cert.Certificate
	files, _ := os.ReadDir(folder)
	for _, file := range files {
		if filepath.Ext(file.Name()) != ".cert" {
			continue
		}
		certificate, err := cert.ReadCertificate(filepath.Join(folder, file.Name()))
		if err == nil && !certificate.HasSigned(certificate.Signed()) {
			found = append(found, certificate)
		}
	}
	return cert.Link(own, found, time.Now()).Certificates()
}

// ServeCertificates answers requests for the certificates of the client's signer, which
// consumers need to verify its Data, until the client closes. It does nothing
// unless the signer came from ReadKey.
func (c *Client) ServeCertificates(ctx context.Context) error {
	key, ok := c.currentSigner().(*keyFile)
	if !ok {
		return nil
	}
	for _, certificate := range key.chain {
		answer := func(r *Request) {
			for _, version := range []*cert.Certificate{key.latest(certificate), certificate} {
				if r.Matches(&version.Data) {
					_ = r.Reply(version.Data) // it fails only with the client
					return
				}
			}
		}
		_, err := c.Serve(ctx, certificate.KeyName(), answer)
		if refusal, ok := errors.AsType[*CommandError](err); ok && refusal.Code == control.StatusForbidden {
			// A Verifier also asks by the route of the Data, which is this client's.
			c.Handle(certificate.KeyName(), answer)
		} else if err != nil {
			return fmt.Errorf("cannot serve the key's certificate: %w", err)
		}
	}
	return nil
}
