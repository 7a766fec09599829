package mgmt

import (
	"errors"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

// LocalhopPrefix is where neighbours register routes, if they may.
const LocalhopPrefix = "/localhop/nfd"

// SetAccess lets signatures authorize commands. The verifier checks them.
func (s *Server) SetAccess(c plane.Exclusive, access cert.Access, verifier *trust.Service) error {
	s.access, s.verifier = access, verifier
	if access.Localhop == nil {
		c.RIB().Remove(ndn.MustName(LocalhopPrefix), s.app.Face.ID, table.OriginFIB)
		return nil
	}
	return s.app.Serve(c, ndn.MustName(LocalhopPrefix))
}

// authorize runs a well-formed command if its face or its signature allows it.
func (s *Server) authorize(c plane.Exclusive, command Command, r *Request) {
	module, signed := moduleOf(r.Interest.Name), cert.SignedInterest(r.Interest)
	schema, granted := s.access.Grant(module, signed)
	policy := s.access.Localhost
	switch {
	case r.Interest.Name.IsLocalhop():
		r.Privileged = false
		s.runUnder(c, s.access.Localhop, command, r)
	case r.Privileged:
		command.Run(c, r)
	case granted && !r.Face.NeverPrivileged:
		r.Privileged = true
		s.runIfSigned(c, schema, signed, command, r)
	case module == "rib" && policy != nil:
		r.Privileged = !r.Face.NeverPrivileged
		s.runUnder(c, policy, command, r)
	case command.ForAnyApp:
		command.Run(c, r)
	default:
		r.Forbid(c)
	}
}

// moduleOf returns the privilege that a command needs. fwd's own commands change routes.
func moduleOf(command ndn.Name) string {
	if module := command.At(2).String(); module != "fwd" {
		return module
	}
	return "fib"
}

// runUnder runs a RIB command if its signer may have the prefix that it names.
func (s *Server) runUnder(c plane.Exclusive, policy *cert.Policy, command Command, r *Request) {
	prefix := r.Name
	if r.Interest.Name.At(3).Equal(ndn.Generic("announce")) {
		announcement := r.announcement(c)
		if announcement == nil {
			return
		}
		prefix = announcement.Prefix
	}
	if r.Interest.Name.IsLocalhop() && (prefix.IsLocalhost() || prefix.IsLocalhop()) {
		r.Refuse(c, control.StatusForbidden, "a neighbour may not register under /localhost or /localhop")
		return
	}
	s.runIfSigned(c, policy.Schema, policy.Claim(cert.SignedInterest(r.Interest), prefix), command, r)
}

func (s *Server) runIfSigned(c plane.Exclusive, schema *cert.Schema, signed cert.Signed, command Command, r *Request) {
	s.verify(c, r, schema, signed, func(c plane.Exclusive, err error) {
		if err == nil && schema != nil {
			err = s.replays.Check(c, r.Face.Owner, r.Interest)
		}
		if err != nil {
			r.Refuse(c, control.StatusForbidden, "authorization rejected: %v", err)
		} else {
			command.Run(c, r)
		}
	})
}

// verify checks a packet of a request, unless the schema is nil. If it cannot, it refuses the request.
func (s *Server) verify(c plane.Exclusive, r *Request, schema *cert.Schema, signed cert.Signed, done func(plane.Exclusive, error)) {
	if schema == nil || schema.AcceptsDigest(signed) {
		done(c, nil)
	} else if !s.verifier.VerifyWith(c, r.Face.ID, schema, signed, done) {
		r.Refuse(c, control.StatusUnavailable, "too many signatures wait to be checked; try again")
	}
}

// announcement reads the parameters of rib/announce, or refuses the request and returns nil.
func (r *Request) announcement(c plane.Exclusive) *cert.Announcement {
	announcement, err := cert.ParseAnnouncement(ndn.TLV(ndn.TypeData, ndn.Find(r.Interest.Parameters, ndn.TypeData)))
	if err != nil {
		r.Refuse(c, control.StatusMalformed, "the parameters hold no valid prefix announcement: %v", err)
	}
	return announcement
}

// checkAnnouncement decides whether rib/announce accepts an announcement.
func (s *Server) checkAnnouncement(c plane.Exclusive, r *Request, a *cert.Announcement, done func(plane.Exclusive, error)) {
	policy := s.access.Announce
	switch {
	case a.Lifetime(c.Wall()) == 0:
		done(c, errors.New("it is not valid now"))
	case policy == nil:
		done(c, nil) // it gives the requester no more than rib/register would
	default:
		s.verify(c, r, policy.Schema, policy.Claim(a.Signed(), a.Prefix), done)
	}
}
