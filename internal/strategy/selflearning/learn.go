package selflearning

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
	"ndnfwd/internal/trust"
)

// kShorterLifetime stands in for an announcement's ExpirationPeriod.
const kShorterLifetime = 10 * time.Minute

// lesson is how a path was found.
type lesson struct {
	delay   time.Duration // 0 if the answer may be to an earlier Interest
	probe   bool
	contest bool // the probe had a working path to beat
	// secondHand is an answer from a forwarder on a shared segment that had the
	// Data by chance. Another there may be nearer the producer.
	secondHand bool
}

func lessonOf(w plane.Worker, p *plane.Packet, record *table.OutRecord) lesson {
	by := lesson{probe: record.Flags&probing != 0, secondHand: isSecondHand(p)}
	if !record.Resent {
		by.delay, by.contest = w.Now()-record.Sent, record.Flags&contesting != 0
	}
	return by
}

func isSecondHand(p *plane.Packet) bool { return p.Extension(ndn.TypePathProbe) != nil }

// BeforeSatisfy implements strategy.DataObserver.
func (s *instance) BeforeSatisfy(a strategy.Actions, p *plane.Packet, entry table.Pending) {
	l, record := s.learner, entry.Out(p.Face.ID)
	if searchOf(entry).hasSought {
		l.fruitless.clear(a, &p.Name, entry)
	}
	if record == nil || record.Flags == 0 && !record.Resent {
		return
	}
	switch {
	case record.Flags&divertedHere != 0:
		l.count(a, diversionHit)
	case record.Flags&mayTeach != 0 && (s.kShorter > 0 || len(p.Announcement) > 0) && !overheard(a, p, record):
		name, announcement, from, endpoint := p.Data.Name.Clone(), slices.Clone(p.Announcement), p.Face, p.From
		by := lessonOf(a, p, record)
		a.Post(func(c plane.Exclusive) { s.learn(c, name, announcement, from, endpoint, by) })
	}
	if r := l.routeOf(p, entry); r != nil && record.Flags&(diverted|flooded) == 0 {
		l.followed(a, r, entry, record)
	}
}

// routeOf returns the learned route that the Interest of some Data last followed, or nil.
func (l *Learner) routeOf(p *plane.Packet, entry table.Pending) (r *route) {
	if length := searchOf(entry).prefixLen; length <= p.Name.Len() {
		r, _ = l.routes.byPrefix.Get(&p.Name, length)
	}
	return r
}

// followed takes in what an answer says of a route.
func (l *Learner) followed(w plane.Worker, r *route, entry table.Pending, record *table.OutRecord) {
	if record.Flags&timed != 0 {
		r.rtt.add(w.Now(), w.Now()-record.Sent)
		if p := r.pathVia(record.Face); p != nil && record.Flags&overdue != 0 {
			p.judge(-failureWeight)
		} else if p != nil {
			p.judge(-1)
		}
	} else if searchOf(entry).timeouts > 0 {
		for in := range entry.Ins() {
			r.rtt.backOff(2 * (w.Now() - in.Arrived))
		}
	}
	if via := record.Face; record.Flags&alternate != 0 && !r.promoting.Swap(true) {
		r.promoting.Store(w.Post(func(c plane.Exclusive) {
			if p := r.pathVia(via); p != nil && p != r.paths[0] {
				l.routes.putFirst(c, r, p)
			}
			r.promoting.Store(false)
		}))
	}
}

// learn takes a route from the answer to a discovery Interest.
func (s *instance) learn(c plane.Exclusive, name ndn.Name, wire []byte, arrival *face.Face, endpoint face.Endpoint, by lesson) {
	l, hashed := s.learner, c.HashKey().Hashed(name)
	if c.Face(arrival.ID) == nil {
		return
	}
	var announced *cert.Announcement
	if s.kShorter == 0 {
		var err error
		announced, err = cert.ParseAnnouncement(wire)
		if err != nil || !covers(announced.Prefix, announced.LocalPrefixes, name) {
			l.count(c, announcementRefused)
			return
		}
	}
	unicast, err := c.UnicastFace(arrival, endpoint)
	if err != nil {
		l.warn(c, "cannot learn a route", name, err)
		return
	}
	if endpoint.IP.IsValid() {
		l.noteUDPPeer(c, arrival, endpoint)
	}
	from := sender{face: unicast.ID}
	if unicast != arrival {
		from.shared, from.endpoint = arrival.ID, endpoint
		c.CS().RefineSource(hashed, arrival.ID, unicast.ID)
	}
	if announced != nil {
		l.verify(c, hashed, from, announced, by)
	} else if prefix := hashed.Prefix(min(max(hashed.Len()-s.kShorter, 1), lookup.MaxDepth)); covers(prefix, nil, name) {
		l.install(c, hashed, prefix, &path{sender: from}, kShorterLifetime, by)
	}
}

func (l *Learner) verify(c plane.Exclusive, name *ndn.HashedName, from sender, claimed *cert.Announcement, by lesson) {
	decide := func(c plane.Exclusive, verified *cert.Announcement) {
		if verified == nil {
			l.count(c, announcementRefused)
		} else {
			l.install(c, name, verified.Prefix, &path{sender: from, announcement: verified}, verified.Lifetime(c.Wall()), by)
		}
	}
	if verified, verdict := l.trust.Verdict(c, from.face, claimed.Data.Wire); verdict != trust.Unknown {
		decide(c, verified)
		return
	}
	prefix := c.HashKey().Hashed(claimed.Prefix)
	if l.trust.VerifyAnnouncement(c, from.face, claimed.Data.Wire, func(c plane.Exclusive, verified *cert.Announcement, _ error) {
		l.noteChecking(prefix, -1)
		decide(c, verified)
	}) {
		l.noteChecking(prefix, 1)
	}
}

func (l *Learner) noteChecking(prefix *ndn.HashedName, change int) {
	if checks, _ := l.checking.Get(prefix, prefix.Len()); checks+change > 0 {
		l.checking.Set(prefix, checks+change)
	} else {
		l.checking.Delete(prefix)
	}
}

func (l *Learner) isChecking(name *ndn.HashedName) bool {
	_, _, found := l.checking.Longest(name, name.Len())
	return found
}

func (l *Learner) install(c plane.Exclusive, name *ndn.HashedName, prefix ndn.Name, p *path, lifetime time.Duration, by lesson) {
	if l.instances == 0 || lifetime == 0 || c.Face(p.face) == nil || l.isPenalized(p.face, face.Endpoint{}, name.Name) {
		return
	}
	// A longer prefix with no working path would hide this route, and every Interest would be flooded.
	for _, r := range l.routes.covering(name) {
		if len(r.prefix.Name) > len(prefix) && !r.works(c) {
			l.routes.erase(c, r)
		}
	}
	p.learned, p.expires = c.Now(), c.Now()+lifetime
	p.owner, p.delay, p.secondHand = c.Face(p.face).Owner, by.delay, by.secondHand
	if l.routes.add(c, prefix, p, by) {
		l.count(c, routeLearned)
		c.Log().Debug("route learned", zap.Stringer("prefix", prefix), zap.Uint32("face", p.face))
	}
	l.workers[c.WorkerIndex()].counts[routeEvicted] += uint64(l.routes.trim(c))
}
