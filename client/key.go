package client

import "ndnfwd/internal/ndn/cert"

// ReadKey reads a private key's file, as fwd cert writes it, for SetSigner. Its
// certificate is in the file of the same name that ends in .cert, unless another is given.
func ReadKey(keyPath, certificatePath string) (Signer, error) {
	key, err := cert.ReadKey(keyPath, certificatePath)
	if err != nil {
		return nil, err
	}
	return key, nil
}
