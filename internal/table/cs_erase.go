package table

import (
	"bytes"
	"crypto/sha256"

	"ndnfwd/internal/ndn"
)

// Remove erases the packet of exactly this name, and reports whether there was one.
func (c *CS) Remove(name *ndn.HashedName) bool {
	return c.removeIf(name, name.Len(), func(*csShard, ref) bool { return true })
}

// removeIf erases the packet named by a name's first length components, if it is the one that is meant.
func (c *CS) removeIf(name *ndn.HashedName, length int, meant func(*csShard, ref) bool) (removed bool) {
	remove := func(s *csShard) {
		s.Lock()
		defer s.Unlock()
		if r := s.find(name.Prefix(length), name.Hash(length)); r != 0 && meant(s, r) {
			s.erase(r)
			removed = true
		}
	}
	remove(c.shard(name, length))
	for _, s := range c.draining {
		remove(s)
	}
	return removed
}

// Erase removes up to limit packets under a prefix, or the one whose full name
// it is. It returns how many, and whether more remain.
func (c *CS) Erase(prefix *ndn.HashedName, limit int) (erased int, more bool) {
	hasDigest := func(s *csShard, r ref) bool {
		digest := sha256.Sum256(s.packets.appendTo(nil, s.entries.at(r).packet.blob))
		return bytes.HasSuffix(prefix.Name, digest[:])
	}
	if prefix.DataLen() < prefix.Len() && limit > 0 && c.removeIf(prefix, prefix.DataLen(), hasDigest) {
		return 1, false
	}
	for s := range c.holding {
		s.Lock()
		r := s.anyUnder(prefix)
		for ; r != 0 && erased < limit; r = s.anyUnder(prefix) {
			s.erase(r)
			erased++
		}
		s.Unlock()
		if r != 0 {
			return erased, true
		}
	}
	return erased, false
}

func (s *csShard) anyUnder(prefix *ndn.HashedName) ref {
	if prefix.Len() == 0 {
		return s.oldest
	}
	if r := s.find(prefix.Name, prefix.Hash(prefix.Len())); r != 0 {
		return r
	}
	return s.findUnder(prefix, -1, s.entries.len()+s.tree.nodes.len())
}
