package face

import (
	"ndnfwd/internal/drop"
	"ndnfwd/internal/ndn"
)

// Quota bounds the faces that peers can cause to exist. Only the control plane changes it.
type Quota struct{ Used, Limit int }

// Full reports whether no more faces may be made.
func (q *Quota) Full() bool { return q.Used >= q.Limit }

// Screen says why the first frame from an unknown sender gets no on-demand face, if it does not.
func Screen(wire []byte, quota *Quota) drop.Reason {
	var frame ndn.Frame
	switch {
	case frame.Decode(wire) != nil:
		return drop.MalformedFrame
	case quota.Full():
		return drop.FaceLimit
	}
	return drop.None
}
