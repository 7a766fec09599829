package selflearning

import (
	"slices"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

const (
	maxPenalties = 256
	// A neighbour is sent a report this often, this many times, until it answers.
	reportPeriod   = 200 * time.Millisecond
	reportAttempts = 3
)

// penalty shuts a source of bogus Data out of one prefix for a while.
//
// The source may be an honest forwarder that only passed the Data on, and the
// only way to the true producer. So one that answers the report is pardoned,
// but only once in a penalty's period, since anyone can answer.
type penalty struct {
	sender
	owner    quota.Owner
	prefix   ndn.Name
	reported ndn.Name // the Data's name, while an answer would bring a pardon
	began    time.Duration
	awaited  bool // a first answer is due any moment
	pardoned bool
	timer    *plane.Timer
}

// isPenalized reports whether a face, or one peer of it, is shut out of a name.
func (l *Learner) isPenalized(id face.ID, from face.Endpoint, name ndn.Name) bool {
	for _, p := range l.penalties {
		if !p.pardoned && (p.face == id || p.shared == id && p.endpoint == from) && name.HasPrefix(p.prefix) {
			return true
		}
	}
	return false
}

// awaitsPardon reports whether a flood should wait a moment, so as not to miss a neighbour.
func (l *Learner) awaitsPardon(name ndn.Name) bool {
	for _, p := range l.penalties {
		if p.awaited && name.HasPrefix(p.prefix) {
			return true
		}
	}
	return false
}

// penalize shuts a source out of a prefix and passes it the report, unless it
// has been dealt with since the Data was picked up for checking.
func (l *Learner) penalize(c plane.Exclusive, source sender, prefix, name ndn.Name, picked time.Duration) {
	fresh := &penalty{sender: source, owner: c.Face(source.face).Owner.Group(), prefix: prefix, reported: name, began: c.Now()}
	if i := slices.IndexFunc(l.penalties, func(p *penalty) bool { return p.face == source.face && p.prefix.Equal(prefix) }); i >= 0 {
		old := l.penalties[i]
		if old.began >= picked {
			return
		}
		if len(l.floodFaces) > 1 { // with one link there is nobody else to ask
			fresh.reported = nil
		}
		l.lift(old)
	}
	if len(l.penalties) == maxPenalties {
		l.lift(l.mostDispensable())
	}
	fresh.timer = c.After(l.settings.Penalty, func(plane.Exclusive) { l.lift(fresh) })
	l.penalties = append(l.penalties, fresh)
	l.passReport(c, fresh, name, 0)
}

// mostDispensable is the oldest penalty of the owner that has most, so that no source can earn another's release.
func (l *Learner) mostDispensable() *penalty {
	held := map[quota.Owner]int{}
	for _, p := range l.penalties {
		held[p.owner]++
	}
	return slices.MaxFunc(l.penalties, func(a, b *penalty) int { return held[a.owner] - held[b.owner] })
}

func (l *Learner) lift(p *penalty) {
	p.timer.Stop()
	l.penalties = slices.DeleteFunc(l.penalties, func(other *penalty) bool { return other == p })
}

func (l *Learner) passReport(c plane.Exclusive, p *penalty, name ndn.Name, attempt int) {
	out := c.Face(p.face)
	p.awaited = false
	if out == nil || out.Local || p.pardoned || attempt == reportAttempts {
		return
	}
	p.awaited = attempt == 0 && p.reported != nil
	c.Send(out, nil, ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusReport, name)})
	if p.reported != nil {
		c.After(reportPeriod, func(c plane.Exclusive) { l.passReport(c, p, name, attempt+1) })
	}
}

// pardonable returns the penalty that a neighbour's answer to a report lifts, or nil.
func (l *Learner) pardonable(from face.ID, name ndn.Name) *penalty {
	for _, p := range l.penalties {
		if p.face == from && !p.pardoned && p.reported != nil && p.reported.Equal(name) {
			return p
		}
	}
	return nil
}

// AcceptData implements strategy.DataFilter. Data must come from a neighbour that
// was asked, or any peer of a shared segment could answer in the producer's place.
// A penalized peer of one still hears floods, so its answers are refused here.
func (s *instance) AcceptData(a strategy.Actions, p *plane.Packet, entry table.Pending) bool {
	record := entry.Out(p.Face.ID)
	if record == nil && !p.Face.Local || s.learner.isPenalized(p.Face.ID, p.From, p.Data.Name) {
		return false
	}
	// If this were passed on, it could overtake the answer that teaches the way.
	return record == nil || !overheard(a, p, record) || !onlyProbes(entry)
}
