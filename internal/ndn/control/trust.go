package control

import (
	"time"

	"ndnfwd/internal/ndn"
)

// Trust is a forwarder's certificates and the revocations that it holds. It is
// served as JSON under /localhost/nfd/fwd/trust.
type Trust struct {
	Certificates []Certificate `json:"certificates"` // those in the configuration
	Revoked      []ndn.Name    `json:"revoked_keys"` // the names of revoked keys
	// Warnings are sentences on what needs attention: certificates, routers' names and refused prefixes.
	Warnings []string `json:"warnings,omitempty"`
}

// Certificate is the state of a certificate in a forwarder's configuration.
type Certificate struct {
	Name     ndn.Name  `json:"name"`           // the certificate's own
	Role     string    `json:"role"`           // anchor, signer or certificate: the key under trust that lists it
	File     string    `json:"file,omitempty"` // where it was read
	NotAfter time.Time `json:"not_after"`      // the end of its validity
	State    string    `json:"state"`          // valid, expiring, expired, not_yet_valid or revoked
	// Problem is a sentence that names the certificate, what is wrong and the command that mends it. It is empty for a valid one.
	Problem string `json:"problem,omitempty"`
}

// The states of a certificate.
const (
	CertificateValid    = "valid"
	CertificateExpiring = "expiring"
	CertificateExpired  = "expired"
	CertificateEarly    = "not_yet_valid"
	CertificateRevoked  = "revoked"
)

// Revocation is one that a forwarder holds. A list of them is served as JSON under /localhost/nfd/fwd/revocations.
type Revocation struct {
	Key  ndn.Name `json:"key"`
	Wire []byte   `json:"wire"`
}
