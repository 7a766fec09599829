package trust

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// MaxRevocations bounds the revocations that a node holds.
const MaxRevocations = 8192

const maxRevocationSize = 6000 // with its certificates

var errNoRoom = errors.New("there is no room for another revocation from this issuer")

// revocations are all that the node has been given, oldest first. One is given up
// only for room, and only after the certificate that it revokes has expired.
type revocations struct {
	log    []revocation
	set    cert.Revoked // the snapshot has a copy
	digest uint64       // of the set
	quota  quota.Quota
	stale  bool // the snapshot's copy is
}

type revocation struct {
	id      cert.RevocationID
	keyName ndn.Name
	bundle  []byte
	expires time.Time
	owner   quota.Owner
}

// OwnerOf returns who is charged for what a verified key adds to a table: the
// party that an anchor certified. Keys further down are free to make.
func OwnerOf(chain cert.Trusted) quota.Owner {
	if chain.Issuer == nil {
		return quota.Named(string(chain.KeyName())).As(quota.Manager)
	}
	for chain.Issuer.Issuer != nil {
		chain = *chain.Issuer
	}
	return quota.Named(string(chain.KeyName())).As(quota.Neighbor)
}

func (r *revocations) has(id cert.RevocationID) bool {
	_, found := r.set[id]
	return found
}

// count enters a revocation in the set, the digest and the quota, or with -1 takes it out.
func (r *revocations) count(entry *revocation, change int) {
	if change > 0 {
		r.set[entry.id] = struct{}{}
	} else {
		delete(r.set, entry.id)
	}
	r.digest ^= binary.BigEndian.Uint64(entry.id[:])
	r.quota.Add(entry.owner, quota.Amount{Entries: change, Bytes: change * len(entry.bundle)})
	r.stale = true
}

func (r *revocations) add(entry revocation) {
	r.log = append(r.log, entry)
	r.count(&entry, 1)
}

func (r *revocations) makeRoom(entry *revocation, now time.Time) bool {
	if r.quota.Admits(entry.owner, len(entry.bundle)) {
		return true
	}
	r.log = slices.DeleteFunc(r.log, func(old revocation) bool {
		spent := now.After(old.expires) && old.owner == entry.owner
		if spent {
			r.count(&old, -1)
		}
		return spent
	})
	return r.quota.Admits(entry.owner, len(entry.bundle))
}

func (s *Service) newRevocation(r *cert.Revocation, issuer cert.Trusted) revocation {
	bundle := cert.Bundle(r.Wire, s.Snapshot().shortOfAnchor(issuer)[1:])
	return revocation{id: r.ID(), keyName: r.KeyName().Clone(), bundle: bundle, expires: r.Period.NotAfter, owner: OwnerOf(issuer)}
}

// takeConfiguredRevocations adds those of the settings, which need no room and no anchor.
func (s *Service) takeConfiguredRevocations(c plane.Exclusive) {
	for _, r := range s.settings.Revocations {
		if !s.revocations.has(r.ID()) {
			s.revocations.add(s.newRevocation(r, s.Snapshot().claimedChain(r.Issuer, c.Wall())))
		}
	}
}

// takeRevocation verifies and adds one that a neighbour has passed on. It calls done once.
func (s *Service) takeRevocation(c plane.Exclusive, from face.ID, bundle []byte, done func(plane.Exclusive, error)) {
	r, issuers, err := parseRevocationBundle(bundle)
	if err != nil || s.revocations.has(r.ID()) {
		done(c, err)
		return
	}
	queued := s.VerifyOffered(c, from, r.Signed(), append(issuers, r.Issuer), func(c plane.Exclusive, signer cert.Trusted, err error) {
		if err == nil {
			err = s.addVerifiedRevocation(c, r, signer)
		}
		done(c, err)
	})
	if !queued {
		done(c, cert.ErrUnavailable)
	}
}

func parseRevocationBundle(bundle []byte) (r *cert.Revocation, issuers []*cert.Certificate, err error) {
	wire, issuers, err := cert.ParseBundle(slices.Clone(bundle))
	if err == nil {
		r, err = cert.ParseRevocation(wire)
	}
	if err != nil || len(bundle) > maxRevocationSize {
		return nil, nil, cert.ErrMalformed
	}
	return r, issuers, nil
}

func (s *Service) addVerifiedRevocation(c plane.Exclusive, r *cert.Revocation, signer cert.Trusted) error {
	if signer.Certificate == nil || !bytes.Equal(signer.Content, r.Issuer.Content) {
		return fmt.Errorf("%w: the revocation of %s is not signed by the issuer that it names", cert.ErrNotAllowed, r.KeyName())
	}
	entry := s.newRevocation(r, signer)
	if s.revocations.has(entry.id) {
		return nil
	}
	if !s.revocations.makeRoom(&entry, c.Wall()) {
		return fmt.Errorf("%w: %s", errNoRoom, signer.Identity())
	}
	if !s.revocations.stale { // those that come together take effect together
		c.After(0, func(c plane.Exclusive) {
			s.publish()
			s.narrowed(c)
			s.spread(c, 0)
		})
	}
	s.revocations.add(entry)
	c.Log().Info("a key is revoked", zap.Stringer("key", entry.keyName))
	return nil
}

// publish makes a new snapshot.
func (s *Service) publish() {
	s.revocations.stale = false
	s.snapshot.Store(newSnapshot(s.settings, maps.Clone(s.revocations.set)))
}

// RevokedKeys lists the keys that the node knows to be revoked.
func (s *Service) RevokedKeys() []ndn.Name {
	keys := make([]ndn.Name, len(s.revocations.log))
	for i := range keys {
		keys[i] = s.revocations.log[i].keyName
	}
	return keys
}

// Revocations lists them with their bytes, for applications that verify.
func (s *Service) Revocations() []control.Revocation {
	all := make([]control.Revocation, len(s.revocations.log))
	for i, entry := range s.revocations.log {
		_, _, issuers, _ := ndn.Next(entry.bundle)
		all[i] = control.Revocation{Key: entry.keyName, Wire: entry.bundle[:len(entry.bundle)-len(issuers)]}
	}
	return all
}
