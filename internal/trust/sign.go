package trust

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// Signer returns the node's key for a name: of those whose certificate is valid
// now and allows the name, the narrowest. A node that trusts anyone falls back
// on a throwaway key.
func (s *Service) Signer(d plane.Data, name ndn.Name) (ndn.Signer, error) {
	if key := s.keyFor(name, d.Wall()); key != nil {
		return key, nil
	}
	if !s.settings.Any {
		return nil, fmt.Errorf("no certificate under trust.signers is valid for %s now; make one with fwd cert issue", name)
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.throwaway == nil {
		s.throwaway = new(throwawayKey)
		binary.BigEndian.PutUint64(s.throwaway[:], d.Rand().Uint64())
		binary.BigEndian.PutUint64(s.throwaway[8:], d.Rand().Uint64())
	}
	return s.throwaway, nil
}

func (s *Service) keyFor(name ndn.Name, now time.Time) (best *Key) {
	bestLength := -2
	for _, key := range s.settings.Keys {
		identity, length := key.Certificate.Identity(), -2
		if name.HasPrefix(identity) {
			length = len(identity)
		} else if s.settings.Network != nil && s.settings.Network.isAnchor(key.Certificate.KeyName()) {
			length = -1
		}
		if length > bestLength && key.Certificate.Includes(now) {
			best, bestLength = key, length
		}
	}
	return best
}

// ownAnnouncement is the outcome of signing, which stands until a date.
type ownAnnouncement struct {
	*Announcement
	err           error
	localPrefixes []ndn.Name
	standing      Validity
}

// Announce returns the node's announcement of a prefix, with the schema that is
// configured for it; a gateway adds its local prefixes. It signs at the first
// call and again after half the lifetime. Other calls allocate nothing.
func (s *Service) Announce(d plane.Data, prefix ndn.Name, localPrefixes []ndn.Name) (*Announcement, error) {
	now := d.Wall()
	s.lock.Lock()
	own, found := s.announced.get(prefix)
	s.lock.Unlock()
	if found && own.standing.Includes(now) && slices.EqualFunc(own.localPrefixes, localPrefixes, ndn.Name.Equal) {
		return own.Announcement, own.err
	}

	size := 0
	own = ownAnnouncement{standing: Validity{now, now.Add(time.Second)}}
	for _, local := range localPrefixes {
		own.localPrefixes = append(own.localPrefixes, local.Clone())
	}
	if own.Announcement, own.err = s.signAnnouncement(d, prefix.Clone(), own.localPrefixes); own.err == nil {
		own.standing.NotAfter, size = now.Add(own.Lifetime(now)/2), len(own.Data.Wire)
	}
	s.lock.Lock()
	s.announced.put(prefix, own, size)
	s.lock.Unlock()
	return own.Announcement, own.err
}

func (s *Service) signAnnouncement(d plane.Data, prefix ndn.Name, localPrefixes []ndn.Name) (*Announcement, error) {
	signer, err := s.Signer(d, prefix)
	if err != nil {
		return nil, err
	}
	now := d.Wall()
	a := &Announcement{Prefix: prefix, Expiration: cmp.Or(s.settings.Lifetime, DefaultLifetime),
		LocalPrefixes: localPrefixes, Schema: s.SchemaFor(prefix)}
	// It starts with the certificate, for neighbours whose clocks are behind. A
	// network without certificates need not set its clocks at all.
	if key, certified := signer.(*Key); certified {
		a.Validity = new(key.Certificate.Intersect(Validity{NotAfter: now.Add(a.Expiration).Truncate(time.Second)}))
	}
	if _, err := a.Encode(signer, now); err != nil {
		return nil, fmt.Errorf("the announcement of %s: %w", prefix, err)
	}
	return a, nil
}

// SchemaFor returns the configured schema of the longest prefix of a name, or nil.
func (s *Service) SchemaFor(name ndn.Name) (schema *Schema) {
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
