package trust

import (
	"encoding/binary"
	"errors"
	"maps"
	"strings"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/plane"
)

// Revocations spread from neighbour to neighbour, with no route and no session.
// A node that has anchors tells its links a summary of those that it holds. One
// that hears another summary than its own reads the sender's list, newest first,
// until the two agree. A page of it is Data named
//
//	/localhop/fwd/certificate/32=REVOKED/<how many of the oldest are still to be read>/<random>

const (
	// A change is told at once, and again at doubling intervals up to the period.
	firstRepeat, summaryPeriod = 125 * time.Millisecond, 8 * time.Second
	// rotationLead lets a new key reach the neighbours before the revocation that came in the same reload.
	rotationLead = 200 * time.Millisecond
	// quietStart holds back an empty summary, which only asks, on a new face. Any
	// traffic meanwhile makes a peer that has revocations tell of them.
	quietStart = time.Second

	pageSize     = 2400 // a page ends with the revocation that passes this
	pageAttempts = 4
	// A list that differs even after it has been read, as under other anchors, is left alone for a while.
	rereadAfter, retryAfter, noRest = 10 * time.Minute, 5 * time.Second, time.Nanosecond

	typeSummary, typeUnread, typeRevocation = 129, 131, 133 // in a page
)

// summary stands for a set of revocations.
type summary struct {
	digest uint64
	count  uint32
}

func (r *revocations) summary() summary { return summary{r.digest, uint32(len(r.log))} }

// Why a summary is sent. An answer gets none.
const unasked, answering = 0, 1

const summarySize = 13

func (s summary) append(b []byte, typ uint64, why byte) []byte {
	b = binary.BigEndian.AppendUint64(ndn.AppendHeader(b, typ, summarySize), s.digest)
	return append(binary.BigEndian.AppendUint32(b, s.count), why)
}

func parseSummary(value []byte) (s summary, why byte, ok bool) {
	if len(value) < summarySize {
		return s, 0, false
	}
	return summary{binary.BigEndian.Uint64(value), binary.BigEndian.Uint32(value[8:])}, value[12], true
}

// sender is where a summary comes from.
type sender struct {
	face face.ID
	from face.Endpoint
}

// reading is a neighbour's list that is being read, or has been.
type reading struct {
	via      face.ID
	owner    quota.Owner
	heard    summary
	unread   uint64
	pages    int
	failures int
	rest     time.Duration // how long to leave the list alone afterwards
	until    time.Duration // 0 while it is being read
}

// spreader is the service's part in passing revocations on.
type spreader struct {
	readings  map[sender]*reading // workers read it
	quota     quota.Quota
	throttle  Throttle
	timer     *plane.Timer
	newsUntil time.Duration // a shorter list is only catching up with ours
}

// mayLeadToForwarder leaves out applications. TCP on loopback is local, but joins the daemons of a testbed.
func mayLeadToForwarder(f *face.Face) bool { return !f.Local || strings.HasPrefix(f.RemoteURI, "tcp") }

func (s *Service) sendSummary(w plane.Worker, f *face.Face, why byte) {
	if len(s.revocations.log) == 0 && w.Now() < f.Created+quietStart {
		return
	}
	if s.settings.Network != nil && f.Up() && mayLeadToForwarder(f) {
		w.Send(f, nil, ndn.Headers{Extensions: s.revocations.summary().append(w.Scratch(), ndn.TypeRevocations, why)})
	}
}

// spread tells the summary after a delay, and from then on.
func (s *Service) spread(c plane.Exclusive, delay time.Duration) {
	s.spreader.timer.Stop()
	s.spreader.newsUntil = c.Now() + delay + time.Second
	if s.settings.Network != nil {
		s.spreader.timer = c.After(delay, func(c plane.Exclusive) { s.repeatSummary(c, firstRepeat) })
	}
}

func (s *Service) repeatSummary(c plane.Exclusive, interval time.Duration) {
	s.spreader.timer = c.After(interval, func(c plane.Exclusive) { s.repeatSummary(c, min(2*interval, summaryPeriod)) })
	s.forgetReadings(func(r *reading) bool { return r.until <= c.Now() })
	news := interval < summaryPeriod && len(s.revocations.log) > 0
	const facesPerStep = 128
	plane.ForEach(c, append([]*face.Face{}, c.Faces()...), facesPerStep, func(c plane.Exclusive, f *face.Face) {
		if news || f.Persistency != face.OnDemand { // whoever made an on-demand face speaks first
			s.sendSummary(c, f, unasked)
		}
	}, nil)
}

func (s *Service) forgetReadings(ended func(*reading) bool) {
	maps.DeleteFunc(s.spreader.readings, func(_ sender, r *reading) bool {
		forgotten := r.until != 0 && ended(r)
		if forgotten {
			s.spreader.quota.Release(r.owner, 0)
		}
		return forgotten
	})
}

// FaceChanged implements plane.FaceObserver.
func (s *Service) FaceChanged(c plane.Exclusive, f *face.Face, event plane.FaceEvent) {
	if event != plane.FaceCreated && event != plane.FaceUp || s.settings.Network == nil {
		return
	}
	if f.Persistency != face.OnDemand || !f.Local && len(s.revocations.log) > 0 {
		s.sendSummary(c, f, unasked)
	}
	if f.Persistency != face.OnDemand && len(s.revocations.log) == 0 && c.Now() < f.Created+quietStart {
		c.After(f.Created+quietStart-c.Now(), func(c plane.Exclusive) { s.sendSummary(c, f, unasked) })
	}
}

// ReceiveIdleFrame implements plane.LinkObserver. A summary that agrees does not reach the control plane.
func (s *Service) ReceiveIdleFrame(w plane.Worker, p *plane.Packet) {
	heard, why, ok := parseSummary(p.Extension(ndn.TypeRevocations))
	own, f, from := s.revocations.summary(), p.Face, sender{p.Face.ID, p.From}
	if !ok || heard == own || s.settings.Network == nil || !mayLeadToForwarder(f) {
		return
	}
	owner := f.OwnerOf(p.From)
	if !s.spreader.throttle.Allow(w.Now(), owner) {
		w.Drop(f, drop.VerifyQueueFull)
		return
	}
	if why == unasked && (heard.count < own.count || own.count > 0 && f.LinkType == face.PointToPoint) {
		s.sendSummary(w, f, answering)
	}
	catchingUp := heard.count < own.count && (why == answering || w.Now() < s.spreader.newsUntil)
	if heard.count > 0 && !catchingUp && s.spreader.readings[from].isDue(heard, w.Now()) {
		w.Post(func(c plane.Exclusive) { s.beginReading(c, f, from, owner, heard) })
	}
}

func (r *reading) isDue(heard summary, now time.Duration) bool {
	return r == nil || r.until != 0 && (r.heard != heard || r.until <= now)
}

func (s *Service) beginReading(c plane.Exclusive, f *face.Face, from sender, owner quota.Owner, heard summary) {
	old := s.spreader.readings[from]
	if !old.isDue(heard, c.Now()) || !f.Up() {
		return
	}
	if old == nil && !s.spreader.quota.Admits(owner, 0) {
		c.Drop(f, drop.VerifyQueueFull)
		return
	}
	if f.LinkType != face.PointToPoint {
		unicast, err := c.UnicastFace(f, from.from)
		if err != nil {
			c.Drop(f, drop.FaceLimit)
			return
		}
		f = unicast
	}
	if old != nil {
		s.spreader.quota.Release(old.owner, 0)
	}
	r := &reading{via: f.ID, owner: owner, heard: heard, unread: uint64(heard.count), rest: rereadAfter}
	s.spreader.readings[from] = r
	s.spreader.quota.Take(owner, 0)
	s.readPage(c, r)
}

func pagePrefix() ndn.Name { return ndn.MustName(CertificatePrefix).Append(ndn.Keyword("REVOKED")) }

func (s *Service) readPage(c plane.Exclusive, r *reading) {
	agreed := r.heard == s.revocations.summary()
	if agreed || r.failures == pageAttempts {
		r.rest = noRest
	}
	if agreed || r.failures == pageAttempts || r.unread == 0 || r.pages == MaxRevocations {
		r.until = c.Now() + r.rest
		return
	}
	name := pagePrefix().Append(ndn.Number(ndn.TypeGeneric, r.unread), ndn.Number(ndn.TypeGeneric, c.Rand().Uint64()))
	interest := ndn.Interest{Name: name, Lifetime: fetchLifetime << r.failures}
	err := s.openApp(c).Express(c, interest, nil, ndn.Headers{NextHopFaceID: uint64(r.via)}, func(c plane.Exclusive, reply *plane.Packet, err error) {
		if err != nil {
			r.failures++
			s.readPage(c, r)
			return
		}
		s.takePage(c, r, reply.Data.Content)
	})
	if err != nil {
		r.until = c.Now() + retryAfter
	}
}

// takePage reads on once all of a page's revocations have been judged.
func (s *Service) takePage(c plane.Exclusive, r *reading, page []byte) {
	unread, _ := ndn.ParseUint(ndn.Find(page, typeUnread))
	r.unread, r.failures = min(unread, r.unread-1), 0
	r.pages++
	if latest, _, _ := parseSummary(ndn.Find(page, typeSummary)); latest != r.heard {
		r.rest = noRest // the list has changed meanwhile
		r.heard = latest
	}
	waiting := 1
	judged := func(c plane.Exclusive, err error) {
		if errors.Is(err, cert.ErrUnavailable) || errors.Is(err, cert.ErrExpired) { // our clock may be wrong
			r.rest = min(r.rest, retryAfter)
		}
		if err != nil && s.warnings.Allow(c.Now(), time.Minute, 3) {
			c.Log().Warn("a neighbor's revocation is refused", zap.Uint32("face", r.via), zap.Error(err))
		}
		waiting--
		if waiting == 0 {
			s.readPage(c, r)
		}
	}
	for typ, bundle := range ndn.Elements(page) {
		if typ == typeRevocation {
			waiting++
			s.takeRevocation(c, r.via, bundle, judged)
		}
	}
	judged(c, nil)
}

// page returns the newest of the revocations that a neighbour has yet to read.
func (r *revocations) page(request ndn.Name) []byte {
	unread, _ := request.At(-2).Number(ndn.TypeGeneric)
	unread = min(unread, uint64(len(r.log)))
	page := r.summary().append(nil, typeSummary, answering)
	for ; unread > 0 && len(page) < pageSize; unread-- {
		if bundle := r.log[unread-1].bundle; len(bundle) <= maxRevocationSize {
			page = ndn.AppendTLV(page, typeRevocation, bundle)
		}
	}
	return ndn.AppendUint(page, typeUnread, unread)
}
