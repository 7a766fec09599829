package client

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
)

// keyFile is a key with the certificates that lead from it towards an anchor, its own first.
type keyFile struct {
	*cert.Key
	chain []*cert.Certificate
}

// ReadKey reads a private key's file, as fwd cert writes it, for SetSigner. Its
// certificate is in the file of the same name that ends in .cert, unless another is given.
// Its issuers' certificates are read too, if they lie in the key's folder.
func ReadKey(keyPath, certificatePath string) (Signer, error) {
	key, err := cert.ReadKey(keyPath, certificatePath)
	if err != nil {
		return nil, err
	}
	return &keyFile{key, chainIn(filepath.Dir(keyPath), key.Certificate)}, nil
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
			if r.Matches(&certificate.Data) {
				_ = r.Reply(certificate.Data) // it fails only with the client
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
