package differential

import (
	"fmt"
	"slices"

	"ndnfwd/internal/ndn"
)

func (s *side) label(id uint64) string {
	if number := slices.Index(s.ids, id); number >= 0 {
		return labels[number]
	}
	if id < nullID {
		return fmt.Sprint("face-", id)
	}
	return "other"
}

func (s *side) describe(p packet) string {
	var text string
	switch {
	case p.data != nil:
		text = fmt.Sprintf("Data %v %q", p.data.Name, p.data.Content)
	case p.Nack:
		text = fmt.Sprintf("Nack %v of %s", p.NackReason, describeInterest(p.interest))
	default:
		text = describeInterest(p.interest)
	}
	if len(p.PitToken) > 0 {
		text += fmt.Sprintf(" token=%x", p.PitToken)
	}
	if p.IncomingFaceID != 0 {
		text += " from=" + s.label(p.IncomingFaceID)
	}
	if p.CongestionMark != 0 {
		text += " marked"
	}
	return text
}

func describeInterest(i *ndn.Interest) string {
	text := fmt.Sprintf("Interest %v nonce=%d lifetime=%v", i.Name, i.Nonce, i.Lifetime)
	if i.CanBePrefix {
		text += " prefix"
	}
	if i.MustBeFresh {
		text += " fresh"
	}
	if i.HasHopLimit {
		text += fmt.Sprint(" hops=", i.HopLimit)
	}
	for hint := range i.Hints() {
		text += fmt.Sprint(" hint=", hint)
	}
	return text
}
