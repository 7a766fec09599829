package routing

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"

	"go.uber.org/zap"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing/adjacency"
)

// A claim is a key's word that a router is an anchor of some prefixes: Data named
// <scope>/32=origin that lists the router and then the prefixes, with the key's
// certificates. It names each prefix, so that nobody can borrow it for a longer one.
// An advert carries only the ID, and a router that checks asks for the rest.

// claimID is the start of a claim's digest, or 0 for none.
type claimID uint64

func idOf(bundle []byte) claimID {
	digest := sha256.Sum256(bundle)
	return claimID(binary.BigEndian.Uint64(digest[:]) | 1)
}

const (
	claimListSize = 512 // a claim's list ends with the prefix that passes this
	maxClaimSize  = 6000
)

func originKeyword() ndn.Component { return ndn.Keyword("origin") }

// statement is what a claim says.
type statement struct {
	router   ndn.Name
	prefixes []byte // Name elements
}

func (s *statement) covers(anchor, prefix string) bool {
	if string(s.router) != anchor {
		return false
	}
	for _, listed := range ndn.Elements(s.prefixes) {
		if prefix == string(listed) {
			return true
		}
	}
	return false
}

var errNotAClaim = errors.New("the Data is not a router's claim of prefixes under its name")

// parseClaim reads a claim as a view of its bundle. The packet's key must be allowed to sign the scope.
func parseClaim(bundle []byte) (s statement, packet cert.Signed, offered []*cert.Certificate, err error) {
	var data ndn.Data
	wire, offered, err := cert.ParseBundle(bundle)
	if err == nil {
		err = data.Decode(wire)
	}
	if err != nil {
		return s, packet, nil, err
	}
	scope := data.Name.Prefix(-1)
	typ, router, prefixes, _ := ndn.Next(data.Content)
	if !data.Name.At(-1).Equal(originKeyword()) || typ != ndn.TypeName || len(router) > adjacency.MaxNameSize || !ndn.WellFormed(prefixes) {
		return s, packet, nil, errNotAClaim
	}
	for typ, prefix := range ndn.Elements(prefixes) {
		if typ != ndn.TypeName || !ndn.Name(prefix).HasPrefix(scope) {
			return s, packet, nil, errNotAClaim
		}
	}
	return statement{router, prefixes}, cert.SignedData(&data).For(scope), offered, nil
}

// credential is one of the router's keys.
type credential struct {
	cert.Credential
	scope        ndn.Name
	certificates []byte
}

// refreshCredentials has the router's prefixes claimed anew if its keys have changed.
func (r *Router) refreshCredentials(c plane.Exclusive) {
	snapshot := r.options.Trust.Snapshot()
	var current []credential
	for _, own := range snapshot.Credentials(c.Wall()) {
		current = append(current, credential{own, snapshot.Scope(own.Key.Certificate), cert.Bundle(nil, own.Chain)})
	}
	same := func(a, b credential) bool {
		return a.scope.Equal(b.scope) && bytes.Equal(a.certificates, b.certificates)
	}
	if !slices.EqualFunc(current, r.credentials, same) {
		r.credentials = current
		r.keyChanges++
		r.touchAll(c)
	}
}

// credentialFor returns the index of the key that covers a prefix and lasts longest, or -1.
func (r *Router) credentialFor(prefix ndn.Name) int {
	best := -1
	for i, own := range r.credentials {
		if prefix.HasPrefix(own.scope) && (best < 0 || own.Key.Certificate.NotAfter.After(r.credentials[best].Key.Certificate.NotAfter)) {
			best = i
		}
	}
	return best
}

// claimPrefixes gives those of the routes that this router serves a claim. Those that come together share one.
func (r *Router) claimPrefixes(c plane.Exclusive, routes []*route) {
	var unclaimed [][]*route // by credential
	for _, rt := range routes {
		served := rt.configured || rt.registered
		if own := r.ownClaims[rt]; own != nil && (!served || own.keyChanges != r.keyChanges) {
			r.claims.count(own.id, -1)
			delete(r.ownClaims, rt)
		}
		if !served || r.ownClaims[rt] != nil {
			continue
		}
		if i := r.credentialFor(rt.name()); i >= 0 {
			unclaimed = append(unclaimed, make([][]*route, len(r.credentials)-len(unclaimed))...)
			unclaimed[i] = append(unclaimed[i], rt)
		}
	}
	for i, routes := range unclaimed {
		for len(routes) > 0 {
			routes = r.signClaim(c, &r.credentials[i], routes)
		}
	}
}

// signClaim returns the routes for which the claim had no room.
func (r *Router) signClaim(c plane.Exclusive, own *credential, routes []*route) (rest []*route) {
	content, listed := ndn.TLV(ndn.TypeName, r.options.Name), 0
	for ; listed < len(routes) && len(content) < claimListSize; listed++ {
		content = ndn.AppendTLV(content, ndn.TypeName, routes[listed].name())
	}
	wire, err := (&ndn.Data{Name: own.scope.Append(originKeyword()), Content: content}).Encode(own.Key)
	bundle := slices.Concat(wire, own.certificates)
	if err == nil && len(bundle) > maxClaimSize {
		err = errors.New("the prefix and its chain of certificates are too long")
	}
	if err != nil {
		r.warn(c, "cannot sign for a prefix", zap.Stringer("prefix", routes[0].name()), zap.Error(err))
		return routes[listed:]
	}
	cl := r.claims.addOwn(bundle)
	cl.keyChanges = r.keyChanges
	for _, rt := range routes[:listed] {
		r.ownClaims[rt] = cl
	}
	r.claims.count(cl.id, listed)
	return routes[listed:]
}

// noteUncertified keeps a router that checks prefixes from advertising what the others would refuse.
func (r *Router) noteUncertified(c plane.Exclusive, rt *route) {
	uncertified := r.options.CheckPrefixes && (rt.configured || rt.registered) && r.ownClaims[rt] == nil
	if uncertified == rt.uncertified {
		return
	}
	rt.uncertified = uncertified
	if !uncertified {
		delete(r.uncertified, rt)
		return
	}
	r.uncertified[rt] = true
	r.warn(c, UncertifiedWarning(rt.name()))
}

// UncertifiedWarning says why a prefix is not advertised.
func UncertifiedWarning(prefix ndn.Name) string {
	return prefix.String() + " is not advertised: no valid key under trust.signers covers it; make one with fwd cert issue " + prefix.String()
}
