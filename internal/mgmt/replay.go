package mgmt

import (
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// Keeper hears of what managers have done. A manager is answered when the
// keeper calls done, which it must do once, at once or later.
type Keeper interface {
	// KeepCommand is given a command that has taken effect, with its result.
	KeepCommand(c plane.Exclusive, r *Request, result control.Parameters, done func(plane.Exclusive, error))
	// KeepImport follows a change of the routes that have table.Imported, for which some faces may have been made.
	KeepImport(c plane.Exclusive, made []*face.Face, done func(plane.Exclusive, error))
}

func (s *Server) keepImport(c plane.Exclusive, made []*face.Face, done func(plane.Exclusive, error)) {
	if s.keeper == nil {
		done(c, nil)
	} else {
		s.keeper.KeepImport(c, made, done)
	}
}

// SetKeeper lets the driver keep what managers make.
func (s *Server) SetKeeper(keeper Keeper) { s.keeper = keeper }

// Replay runs a command, such as "rib/register", as a manager's that needs no
// keeping. It calls done with the response, at once or later.
func (s *Server) Replay(c plane.Exclusive, path string, parameters control.Parameters, done func(plane.Exclusive, control.Response)) {
	r := &Request{Path: path, Parameters: parameters, Face: s.app.Face, Privileged: true, Interest: new(ndn.Interest), server: s, replayed: done}
	command, known := s.commands[path]
	if !known {
		r.Refuse(c, control.StatusUnsupported, "there is no such command")
	} else if mistake := command.unfit(&parameters); mistake != "" {
		r.Refuse(c, control.StatusMalformed, "%s", mistake)
	} else {
		command.Run(c, r)
	}
}

// Replayed reports whether the request comes from Replay.
func (r *Request) Replayed() bool { return r.replayed != nil }

// OK answers with the values that took effect.
func (r *Request) OK(c plane.Exclusive, result control.Parameters) {
	answer := func(c plane.Exclusive, err error) {
		if err != nil {
			r.Refuse(c, control.StatusInternal, "the command took effect, but will not outlast a restart: %v", err)
		} else {
			r.Reply(c, control.Response{Code: control.StatusOK, Text: "OK", Body: &result})
		}
	}
	if keeper := r.server.keeper; keeper != nil && r.Privileged {
		keeper.KeepCommand(c, r, result, answer)
	} else {
		answer(c, nil)
	}
}
