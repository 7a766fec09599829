package cert

import (
	"errors"
	"slices"

	"ndnfwd/internal/ndn"
)

// Bundle returns a Data packet followed by the certificates that vouch for it, so that it can be verified with no fetch.
func Bundle(data []byte, certificates []*Certificate) []byte {
	bundle := slices.Clone(data)
	for _, c := range certificates {
		bundle = append(bundle, c.Wire...)
	}
	return bundle
}

// ParseBundle undoes Bundle, as a view of it.
func ParseBundle(bundle []byte) (data []byte, certificates []*Certificate, err error) {
	for len(bundle) > 0 || data == nil {
		typ, _, rest, ok := ndn.Next(bundle)
		if !ok || typ != ndn.TypeData || len(certificates) == maxChain {
			return nil, nil, errors.New("it is not Data followed by its certificates")
		}
		packet := bundle[:len(bundle)-len(rest)]
		bundle = rest
		if data == nil {
			data = packet
			continue
		}
		certificate, err := ParseCertificate(packet)
		if err != nil {
			return nil, nil, err
		}
		certificates = append(certificates, certificate)
	}
	return data, certificates, nil
}
