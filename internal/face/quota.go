package face

import (
	"net/netip"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
)

// Quota bounds the faces that peers can cause to exist. Only the control plane changes it.
type Quota struct {
	Used, Limit int
	held        map[Owner]int
}

// Owner is who caused a face: a host, all peers on an interface, or a local user.
type Owner struct {
	Host      netip.Addr
	Interface string
	User      uint32
}

// HostOwner is the owner of an IP peer. A host can choose any address in its IPv6 subnet.
func HostOwner(address netip.Addr) Owner {
	if subnet, err := address.WithZone("").Prefix(64); err == nil {
		address = subnet.Addr()
	}
	return Owner{Host: address}
}

// Admits reports whether an owner may have another face. It may while it has fewer than are free.
func (q *Quota) Admits(owner Owner) bool { return q.held[owner] < q.Limit-q.Used }

// Take counts a new face.
func (q *Quota) Take(owner Owner) {
	if q.held == nil {
		q.held = map[Owner]int{}
	}
	q.held[owner]++
	q.Used++
}

// Release counts a closed face.
func (q *Quota) Release(owner Owner) {
	q.held[owner]--
	if q.held[owner] == 0 {
		delete(q.held, owner)
	}
	q.Used--
}

// Screen says why the first frame from an unknown sender gets no on-demand face, if it does not.
func (q *Quota) Screen(owner Owner, wire []byte) drop.Reason {
	var frame ndn.Frame
	switch {
	case frame.Decode(wire) != nil:
		return drop.MalformedFrame
	case !q.Admits(owner):
		return drop.FaceLimit
	}
	return drop.None
}
