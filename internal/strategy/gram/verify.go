package gram

import (
	"errors"
	"fmt"
	"slices"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
)

func (r *Router) readVerify(params *strategy.Params) (verifies bool, err error) {
	switch value := params.String("verify", "off"); {
	case value == "off":
		return false, nil
	case value != "on":
		return false, fmt.Errorf("strategy parameter verify is %q; it must be on or off", value)
	case r.trust.Any() || r.trust.Require() != nil:
		return false, errors.New("verify~on needs certificates under trust.anchors in the configuration (see fwd cert), and no --trust-any")
	}
	return true, nil
}

// verifyThenDeliver checks an object's signature off the packet path. Until that
// has passed, the object moves no window and enters no cache.
func (s *Strategy) verifyThenDeliver(w plane.Worker, p *plane.Packet) {
	held := &plane.Packet{Face: p.Face, From: p.From, Frame: ndn.Frame{Headers: p.Clone()}}
	held.Name.Key = w.HashKey()
	_ = held.Data.DecodeHashed(slices.Clone(p.Data.Wire), &held.Name) // these bytes have decoded before
	s.router.trust.Verify(w, p.Face.ID, cert.SignedData(&held.Data), func(c plane.Exclusive, err error) {
		switch {
		case err != nil:
			c.Drop(held.Face, drop.UnverifiedObject)
		case s.router.strategies[s.id] == nil || !s.onObject(c, held, true):
			c.Drop(held.Face, drop.UnsolicitedData)
		}
	})
}
