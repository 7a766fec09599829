package plane

import (
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// IsManagement reports whether a name is under /localhost/nfd or /localhop/nfd.
func IsManagement(name ndn.Name) bool {
	const localhost, localhop = "\x08\x09localhost\x08\x03nfd", "\x08\x08localhop\x08\x03nfd"
	return len(name) >= len(localhost) && string(name[:len(localhost)]) == localhost ||
		len(name) >= len(localhop) && string(name[:len(localhop)]) == localhop
}

// MayServe reports whether a local face may be sent a name's Interests, and answer
// them. Management's names are not for any application, or it could forge the replies.
func MayServe(f *face.Face, name ndn.Name) bool {
	return f.Privileged || !IsManagement(name) || f.ID == face.ManagementID ||
		name.IsLocalhop() && f.Owner.Standing >= quota.Neighbor // a gateway on this host
}

// IsReserved reports whether only a manager may register a prefix: it is one of
// management's, or lies within what the forwarder itself serves under /localhost or /localhop.
func IsReserved(c Exclusive, prefix ndn.Name) bool {
	if IsManagement(prefix) {
		return true
	}
	if !prefix.IsLocalhost() && !prefix.IsLocalhop() {
		return false
	}
	for length := range min(prefix.Len(), lookup.MaxDepth) {
		for _, route := range c.RIB().AppendRoutes(nil, c.HashKey().Hashed(prefix.Prefix(length+1))) {
			if _, internal := c.Face(route.Face).Transport.(*appTransport); internal {
				return true
			}
		}
	}
	return false
}
