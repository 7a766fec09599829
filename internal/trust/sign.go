package trust

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// Signer returns the node's key for a name: of those whose certificate is valid
// now and allows the name, the narrowest. A node that trusts anyone falls back
// on a throwaway key.
func (s *Service) Signer(w plane.Worker, name ndn.Name) (ndn.Signer, error) {
	if key := s.keyFor(name, w.Wall()); key != nil {
		return key, nil
	}
	if !s.settings.Any {
		return nil, fmt.Errorf("no certificate under trust.signers is valid for %s now; make one with fwd cert issue", name)
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.throwaway == nil {
		s.throwaway = new(throwawayKey)
		binary.BigEndian.PutUint64(s.throwaway[:], w.Rand().Uint64())
		binary.BigEndian.PutUint64(s.throwaway[8:], w.Rand().Uint64())
	}
	return s.throwaway, nil
}

// keyFor returns the narrowest key that is valid and allows a name; of equals, the one that lasts longest.
func (s *Service) keyFor(name ndn.Name, now time.Time) (best *cert.Key) {
	snapshot, bestLength := s.Snapshot(), -1
	for _, key := range s.settings.Keys {
		scope := snapshot.Scope(key.Certificate)
		better := len(scope) > bestLength || len(scope) == bestLength && key.Certificate.NotAfter.After(best.Certificate.NotAfter)
		if better && name.HasPrefix(scope) && snapshot.isUsable(key, now) {
			best, bestLength = key, len(scope)
		}
	}
	return best
}

// CredentialFor returns what the node signs a name with. If no key that allows the name
// is valid, it returns one that is not, with an error, so that peers can say what is wrong.
// A node that trusts anyone falls back on a throwaway key.
func (s *Service) CredentialFor(w plane.Worker, name ndn.Name) (ndn.Signer, []*cert.Certificate, error) {
	snapshot := s.Snapshot()
	signer, err := s.Signer(w, name)
	if err != nil {
		i := slices.IndexFunc(s.settings.Keys, func(key *cert.Key) bool { return name.HasPrefix(snapshot.Scope(key.Certificate)) })
		if i < 0 {
			return nil, nil, err
		}
		signer = s.settings.Keys[i]
	}
	if key, certified := signer.(*cert.Key); certified {
		return key, snapshot.shortOfAnchor(snapshot.claimedChain(key.Certificate, w.Wall())), err
	}
	return signer, nil, nil
}

// ownAnnouncement is the outcome of signing, which stands until a date.
type ownAnnouncement struct {
	*cert.Announcement
	err           error
	localPrefixes []ndn.Name
	standing      cert.Validity
}

// Announce returns the node's announcement of a prefix, with the schema that is
// configured for it; a gateway adds its local prefixes. It signs at the first
// call and again after half the lifetime. Other calls allocate nothing.
func (s *Service) Announce(w plane.Worker, prefix ndn.Name, localPrefixes []ndn.Name) (*cert.Announcement, error) {
	now := w.Wall()
	s.lock.Lock()
	own, found := s.announced.get(prefix)
	s.lock.Unlock()
	if found && own.standing.Includes(now) && slices.EqualFunc(own.localPrefixes, localPrefixes, ndn.Name.Equal) {
		return own.Announcement, own.err
	}

	size := 0
	own = ownAnnouncement{standing: cert.Validity{NotBefore: now, NotAfter: now.Add(time.Second)}}
	for _, local := range localPrefixes {
		own.localPrefixes = append(own.localPrefixes, local.Clone())
	}
	own.Announcement, own.err = s.signAnnouncement(w, prefix.Clone(), own.localPrefixes)
	if own.err == nil {
		own.standing.NotAfter, size = now.Add(own.Lifetime(now)/2), len(own.Data.Wire)
	}
	s.lock.Lock()
	s.announced.put(prefix, own, size)
	s.lock.Unlock()
	return own.Announcement, own.err
}

func (s *Service) signAnnouncement(w plane.Worker, prefix ndn.Name, localPrefixes []ndn.Name) (*cert.Announcement, error) {
	signer, err := s.Signer(w, prefix)
	if err != nil {
		return nil, err
	}
	now := w.Wall()
	a := &cert.Announcement{Prefix: prefix, Expiration: cmp.Or(s.settings.Lifetime, DefaultLifetime),
		LocalPrefixes: localPrefixes, Schema: s.SchemaFor(prefix)}
	// It starts with the certificate, for neighbours whose clocks are behind. A
	// network without certificates need not set its clocks at all.
	if key, certified := signer.(*cert.Key); certified {
		a.Validity = new(key.Certificate.Intersect(cert.Validity{NotAfter: now.Add(a.Expiration).Truncate(time.Second)}))
	}
	if _, err := a.Encode(signer, now); err != nil {
		return nil, fmt.Errorf("the announcement of %s: %w", prefix, err)
	}
	return a, nil
}

// SchemaFor returns the configured schema of the longest prefix of a name, or nil.
func (s *Service) SchemaFor(name ndn.Name) (schema *cert.Schema) {
	longest := -1
	for _, candidate := range s.settings.Schemas {
		if name.HasPrefix(candidate.Prefix) && len(candidate.Prefix) > longest {
			schema, longest = candidate.Schema, len(candidate.Prefix)
		}
	}
	return schema
}

// ShortestIdentity returns the shortest prefix of a name that one of the node's keys is for.
func (s *Service) ShortestIdentity(name ndn.Name) (shortest ndn.Name, found bool) {
	for _, key := range s.settings.Keys {
		if identity := key.Certificate.Identity(); name.HasPrefix(identity) && (!found || len(identity) < len(shortest)) {
			shortest, found = identity, true
		}
	}
	return shortest, found
}

// throwawayKey signs for a node that has no certificate. Nobody could check its
// signatures whatever its kind, so it is of the cheapest: an HMAC key.
type throwawayKey [16]byte

func (*throwawayKey) SignatureInfo() ndn.SignatureInfo {
	return ndn.SignatureInfo{Type: ndn.SignatureHMAC, KeyName: ndn.Name("\x08\x09throwaway")}
}

func (k *throwawayKey) Sign(signed []byte) ([]byte, error) {
	mac := hmac.New(sha256.New, k[:])
	mac.Write(signed)
	return mac.Sum(nil), nil
}
