package selflearning

import (
	"errors"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/strategy"
	"ndnfwd/internal/table"
)

// DataHeaders implements strategy.DataObserver.
func (s *instance) DataHeaders(a strategy.Actions, p *plane.Packet, entry table.Pending, in *table.InRecord) (headers ndn.Headers) {
	if s.learner.diverting > 0 {
		keeps := searchOf(entry).boundForGateway && in.Flags&fromDiverter == 0 && !p.NoCache
		s.noteDataSent(a, &p.Name, a.Face(in.Face), keeps, a.Now()+p.Data.Freshness)
	}
	if in.Flags&fromDiscovery == 0 {
		return headers
	}
	if record := entry.Out(p.Face.ID); record != nil && record.Flags&mayTeach != 0 && len(p.Announcement) > 0 {
		headers.Announcement = p.Announcement // the downstream verifies it for itself, so the Data need not wait
	} else if via := s.learner.pathOf(p, entry); via != nil && via.announcement != nil {
		headers.Announcement = via.announcement.Data.Wire
	} else {
		headers.Announcement = s.announcementFor(a, &p.Name, p.Face.ID)
	}
	if isSecondHand(p) || s.learner.onSegment(a.Face(in.Face), p.Face) {
		headers.Extensions = s.learner.secondHand
	}
	return headers
}

// AfterCacheHit implements strategy.CacheObserver.
func (s *instance) AfterCacheHit(a strategy.Actions, p *plane.Packet, _ []byte) (headers ndn.Headers, send bool) {
	flags := classify(p)
	if s.learner.diverting > 0 {
		// With CanBePrefix, the Interest may not have the Data's name.
		keeps := flags&fromDiverter == 0 && !p.Interest.CanBePrefix && s.learner.leadsToGateway(a, &p.Name)
		s.noteDataSent(a, &p.Name, p.Face, keeps, 0)
	}
	if flags&fromDiscovery != 0 {
		headers.Announcement = s.announcementFor(a, &p.Name, 0)
		if p.Face.LinkType != face.PointToPoint && s.learner.hasLearned(a, &p.Name) {
			headers.Extensions = s.learner.secondHand
		}
	}
	return headers, true
}

// hasLearned reports whether the best route for a name is a learned one, so that its producer is elsewhere.
func (l *Learner) hasLearned(w plane.Worker, name *ndn.HashedName) bool {
	hops := w.Lookup(name)
	return len(hops) > 0 && l.resolve(w, name, &hops[0]).path != nil
}

// pathOf returns the learned path by which Data has come, or nil.
func (l *Learner) pathOf(p *plane.Packet, entry table.Pending) *path {
	if r := l.routeOf(p, entry); r != nil && searchOf(entry).phase == following {
		return r.pathVia(p.Face.ID)
	}
	return nil
}

// announcementFor returns the announcement of the route through upstream, or
// else of the best route for the name. It is nil if there is none to give.
func (s *instance) announcementFor(w plane.Worker, name *ndn.HashedName, upstream face.ID) []byte {
	l := s.learner
	if s.kShorter > 0 {
		return nil
	}
	var best hop
	hops := w.Lookup(name)
	for i := range hops {
		h := l.resolve(w, name, &hops[i])
		if h.prefixLen == 0 && l.staysLocal(h.path, name.Name) {
			continue
		}
		if h.out.ID == upstream {
			best = h
			break
		}
		if best.out == nil || h.prefixLen > best.prefixLen {
			best = h
		}
	}
	var announcement *cert.Announcement
	if best.path != nil {
		announcement = best.path.announcement
	} else if best.out != nil {
		announcement = l.ownAnnouncement(w, name, best.prefixLen)
	}
	if announcement == nil {
		return nil
	}
	return announcement.Data.Wire
}

var errNotGateway = errors.New("only a gateway announces /; list the network's own prefixes under self_learning.gateway.local_prefixes")

// ownAnnouncement speaks for a route that was registered here.
func (l *Learner) ownAnnouncement(w plane.Worker, name *ndn.HashedName, length int) *cert.Announcement {
	if supplied, ok := l.supplied.Get(name, length); ok {
		return supplied
	}
	prefix := name.Prefix(length)
	var localPrefixes []ndn.Name
	if length == 0 {
		localPrefixes = l.settings.LocalPrefixes
		if len(localPrefixes) == 0 {
			l.warn(w, "cannot announce a prefix", prefix, errNotGateway)
			return nil
		}
	}
	if !covers(prefix, localPrefixes, name.Name) {
		return nil
	}
	announcement, err := l.trust.Announce(w, prefix, localPrefixes)
	if err != nil {
		l.warn(w, "cannot announce a prefix", prefix, err)
	}
	return announcement
}

// noteSupplied keeps the announcement that an application signed for itself.
func (l *Learner) noteSupplied(c plane.Exclusive, route *table.Registration, present bool) {
	if route.Announcement == nil {
		return
	}
	prefix := c.HashKey().Hashed(route.Prefix)
	if announcement, err := cert.ParseAnnouncement(route.Announcement); present && err == nil {
		l.supplied.Set(prefix, announcement)
	} else {
		l.supplied.Delete(prefix)
	}
}

// warn logs, now and then, why Interests go on being flooded.
func (l *Learner) warn(w plane.Worker, message string, name ndn.Name, err error) {
	l.warnLock.Lock()
	due := l.warnings.Allow(w.Now(), time.Minute, 3)
	l.warnLock.Unlock()
	if due {
		uri := name.String()
		w.Post(func(c plane.Exclusive) { c.Log().Warn(message, zap.String("name", uri), zap.Error(err)) })
	}
}
