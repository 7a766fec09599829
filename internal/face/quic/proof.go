package quic

import (
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

// TLS gives a connection its keys, but proves nobody. Each end then sends a
// message of proofs, one for each of its keys. A proof is Data named
//
//	/localhop/fwd/link/<dialler or listener>/<32 bytes exported from the TLS session>
//
// that holds the key's certificates and is signed with it. So it is no use in
// another session, at a relay's second leg, or sent back to its maker.

const (
	proofPrefix   = "/localhop/fwd/link"
	exporterLabel = "EXPORTER-fwd-link"
	maxProofs     = 8
	maxChain      = 9
)

// role is the end of a connection that makes a proof.
type role string

const (
	dialler  role = "dialler"
	listener role = "listener"
)

// Trust is whom this forwarder believes, and what it signs with. Any goroutine may call it.
type Trust interface {
	// Any reports whether a peer needs no proof.
	Any() bool
	Credentials() []cert.Credential
	VerifyChain(chain []*cert.Certificate) (cert.Trusted, error)
}

func proofName(session tls.ConnectionState, maker role) (ndn.Name, error) {
	binding, err := session.ExportKeyingMaterial(exporterLabel, nil, 32)
	return ndn.MustName(proofPrefix).Append(ndn.Generic(string(maker)), ndn.Generic(string(binding))), err
}

// makeProofs returns a message: its length in two bytes, then the proofs.
func makeProofs(name ndn.Name, credentials []cert.Credential) ([]byte, error) {
	message := make([]byte, 2)
	for _, credential := range credentials[:min(len(credentials), maxProofs)] {
		proof := ndn.Data{Name: name}
		for _, certificate := range credential.Chain {
			proof.Content = append(proof.Content, certificate.Wire...)
		}
		wire, err := proof.Encode(credential.Key)
		if err != nil {
			return nil, fmt.Errorf("cannot prove %v: %w", credential.Key.Certificate.KeyName(), err)
		}
		if len(message)+len(wire) < 1<<16 {
			message = append(message, wire...)
		}
	}
	binary.BigEndian.PutUint16(message, uint16(len(message)-2))
	return message, nil
}

func readMessage(stream io.Reader) ([]byte, error) {
	var size [2]byte
	if _, err := io.ReadFull(stream, size[:]); err != nil {
		return nil, err
	}
	proofs := make([]byte, binary.BigEndian.Uint16(size[:]))
	_, err := io.ReadFull(stream, proofs)
	return proofs, err
}

// checkProofs returns the chains of the proofs that hold. It fails if none does, unless anyone is trusted.
func checkProofs(proofs []byte, name ndn.Name, trust Trust) (proved []cert.Trusted, err error) {
	if trust.Any() {
		return nil, nil
	}
	refusal := errors.New("it has no valid key; give it trust.signers")
	for i := 0; i < maxProofs && len(proofs) > 0; i++ {
		size := firstFrame(proofs)
		chain, err := checkProof(proofs[:size], name, trust)
		if err == nil {
			proved = append(proved, chain)
		} else if i == 0 {
			refusal = err
		}
		proofs = proofs[size:]
	}
	if len(proved) == 0 {
		return nil, refusal
	}
	return proved, nil
}

var errOtherSession = errors.New("its proof was made for another connection: it is replayed, or there is a relay in between")

func checkProof(wire []byte, name ndn.Name, trust Trust) (cert.Trusted, error) {
	var proof ndn.Data
	if proof.Decode(wire) != nil {
		return cert.Trusted{}, cert.ErrMalformed
	}
	if !proof.Name.Equal(name) {
		return cert.Trusted{}, errOtherSession
	}
	var chain []*cert.Certificate
	for rest := proof.Content; len(rest) > 0 && len(chain) < maxChain; {
		size := firstFrame(rest)
		certificate, err := cert.ParseCertificate(rest[:size])
		if err != nil {
			return cert.Trusted{}, cert.ErrMalformed
		}
		chain = append(chain, certificate)
		rest = rest[size:]
	}
	if len(chain) == 0 || !chain[0].HasSigned(cert.SignedData(&proof)) {
		return cert.Trusted{}, fmt.Errorf("%w on its proof", cert.ErrSignature)
	}
	return trust.VerifyChain(chain)
}
