package icm

import (
	"errors"
	"fmt"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/routing"
)

// Reply answers an MGMP command.
type Reply func(c plane.Exclusive, response control.Response)

func refusal(code uint64, err error) control.Response {
	return control.Response{Code: code, Text: err.Error()}
}

// check returns the strategy of a command's group, or replies with why the command is refused.
func (s *Service) check(c plane.Exclusive, from *face.Face, command *control.Parameters, reply Reply) *instance {
	role := control.Or(command.Flags, 0)
	switch err := checkGroupName(command.Name); {
	case s.router == nil:
		reply(c, refusal(control.StatusUnsupported, ErrNoRouting))
	case !from.Local || control.Or(command.FaceID, 0) != 0 && *command.FaceID != uint64(from.ID):
		reply(c, refusal(control.StatusForbidden, errors.New("only a local application can join or leave a group, and only for itself")))
	case err != nil:
		reply(c, refusal(control.StatusMalformed, err))
	case role != control.GroupSource && role != control.GroupReceiver:
		reply(c, refusal(control.StatusMalformed, errors.New("the command needs Flags: 1 for a source, or 2 for a receiver")))
	default:
		chosen, ok := s.chosenBy(command.Name).(*instance)
		if !ok {
			reply(c, refusal(control.StatusNotFound, fmt.Errorf("the strategy of %v is neither icm-sim nor icm-rim", command.Name)))
		}
		return chosen
	}
	return nil
}

func accepted(from *face.Face, command *control.Parameters, chosen *instance) control.Response {
	return control.Response{Code: control.StatusOK, Text: "OK", Body: &control.Parameters{
		Name: command.Name, FaceID: new(uint64(from.ID)), Flags: command.Flags, Expiration: command.Expiration,
		Strategy: ndn.MustName("/localhost/nfd/strategy/" + strategyName(chosen.modality))}}
}

// Join is the command mgmp/join. The member takes part at once, but is answered
// only when the tree has settled here, so that a source's first object is not lost.
func (s *Service) Join(c plane.Exclusive, from *face.Face, command *control.Parameters, reply Reply) {
	chosen := s.check(c, from, command, reply)
	if chosen == nil {
		return
	}
	if err := s.join(c, command.Name, chosen.modality, from, *command.Flags, control.Or(command.Expiration, ndn.MaxPeriod)); err != nil {
		reply(c, refusal(control.StatusUnavailable, err))
		return
	}
	m := s.groups[string(command.Name)].find(from, *command.Flags)
	response, latest := accepted(from, command, chosen), c.Now()+min(maxSettle, m.deleteTimer.At()-c.Now()-1)
	if m.reply.Pending() { // one waiting reply for each member bounds them
		reply(c, response)
		return
	}
	var await plane.Task
	await = func(c plane.Exclusive) {
		if wait := min(settlesAt(s.router.Group(command.Name), chosen.settle), latest) - c.Now(); wait > 0 {
			m.reply = c.After(wait, await)
		} else {
			reply(c, response)
		}
	}
	await(c)
}

func settlesAt(delivery *routing.Delivery, settle time.Duration) time.Duration {
	if delivery == nil {
		return 0
	}
	return delivery.Changed + settle
}

// Leave is the command mgmp/leave. To leave twice is no error.
func (s *Service) Leave(c plane.Exclusive, from *face.Face, command *control.Parameters, reply Reply) {
	chosen := s.check(c, from, command, reply)
	if chosen == nil {
		return
	}
	if g := s.groups[string(command.Name)]; g != nil {
		if m := g.find(from, *command.Flags); m != nil {
			s.leave(c, m)
		}
	}
	reply(c, accepted(from, command, chosen))
}
