package face

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Screen says why the first frame from an unknown sender gets no on-demand face, if it does not.
func Screen(onDemand *quota.Quota, owner quota.Owner, wire []byte) drop.Reason {
	var frame ndn.Frame
	switch {
	case frame.Decode(wire) != nil:
		return drop.MalformedFrame
	case !onDemand.Admits(owner, 0):
		return drop.FaceLimit
	}
	return drop.None
}

// Place is one entry that a transport holds in a quota. The zero Place holds none.
type Place struct {
	quota *quota.Quota
	owner quota.Owner
}

// TakePlace charges an owner for an entry, whether or not it would be admitted.
func TakePlace(q *quota.Quota, owner quota.Owner) Place {
	q.Take(owner, 0)
	return Place{q, owner}
}

// Release gives the entry back, if there is one.
func (p *Place) Release() {
	if p.quota != nil {
		p.quota.Release(p.owner, 0)
		p.quota = nil
	}
}
