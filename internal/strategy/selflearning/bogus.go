package selflearning

import (
	"errors"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// This file is section III-B. A report names Data and proves nothing: the
// forwarder judges only a packet that it received itself, from a known source,
// by the schema in the announcement of its prefix.

const (
	reportsPerOwner = 25  // a second
	reportsInAll    = 200 // a second
	probeLifetime   = time.Second
	purgeStep       = 1024
)

type reportState struct {
	allowance allowance
	limit     clock.RateLimit
	prober    *plane.App
}

// Errors of ReportBogus.
var (
	ErrNotChosen      = errors.New("reports need the strategy self-learning or diversion, and neither is chosen")
	ErrTooManyReports = errors.New("too many reports; try again in a second")
)

// Judged is told a report's outcome.
type Judged func(c plane.Exclusive, outcome control.ReportOutcome)

// ReportBogus has the Data of a name checked, for an application. Unless it returns an error, it calls done once.
func (l *Learner) ReportBogus(c plane.Exclusive, reporter *face.Face, name ndn.Name, done Judged) error {
	switch {
	case l.instances == 0:
		return ErrNotChosen
	case !l.admitReport(c, reporter, face.Endpoint{}):
		return ErrTooManyReports
	}
	return l.investigate(c, name, done)
}

func (l *Learner) admitReport(w plane.Worker, reporter *face.Face, from face.Endpoint) bool {
	admitted := l.reports.allowance.allow(w.Now(), reporter, from)
	if !admitted {
		l.count(w, reportLimited)
	}
	return admitted
}

// ReceiveIdleFrame implements plane.LinkObserver, for the reports of neighbours and their answers to ours.
func (l *Learner) ReceiveIdleFrame(w plane.Worker, p *plane.Packet) {
	from := p.Face
	if name := ndn.Name(p.Extension(ndn.TypeBogusReport)); len(name) > 0 && name.Valid() && l.admitReport(w, from, p.From) {
		name = name.Clone()
		w.Post(func(c plane.Exclusive) {
			// If the node is too busy, the neighbour gets no answer and asks again.
			_ = l.investigate(c, name, func(c plane.Exclusive, _ control.ReportOutcome) {
				c.Send(from, nil, ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusHandled, name)})
			})
		})
	}
	if name := p.Extension(ndn.TypeBogusHandled); name != nil {
		if lifted := l.pardonable(from.ID, name); lifted != nil {
			w.Post(func(plane.Exclusive) { lifted.pardoned, lifted.awaited = true, false })
		}
	}
}

// suspect is reported Data under investigation.
type suspect struct {
	name   *ndn.HashedName
	prefix ndn.Name
	schema *cert.Schema
	done   Judged
}

func (l *Learner) investigate(c plane.Exclusive, name ndn.Name, done Judged) error {
	if !l.reports.limit.Allow(c.Now(), time.Second/reportsInAll, reportsInAll/5) {
		l.count(c, reportLimited)
		return ErrTooManyReports
	}
	hashed := c.HashKey().Hashed(name)
	s := &suspect{name: c.HashKey().Hashed(hashed.Prefix(hashed.DataLen())), done: done}
	wire, source := c.CS().Source(s.name)
	s.prefix, s.schema = l.schemaFor(c, s.name, source)
	switch {
	case s.schema == nil:
		l.conclude(c, s, control.ReportUnverifiable, "no trust schema is known for the name")
	case wire == nil:
		l.probe(c, s)
	default:
		l.judge(c, s, wire, source)
	}
	return nil
}

// schemaFor returns the longest known prefix of a name and its schema: the
// announced one, preferably by source, or else one that is configured here.
func (l *Learner) schemaFor(c plane.Exclusive, name *ndn.HashedName, source face.ID) (prefix ndn.Name, schema *cert.Schema) {
	length := 0
	for _, next := range c.Lookup(name) {
		length = max(length, next.PrefixLen)
	}
	if r, ok := l.routes.byPrefix.Get(name, length); ok {
		for _, p := range r.paths {
			if p.announcement != nil && p.announcement.Schema != nil && (schema == nil || p.face == source) {
				schema = p.announcement.Schema
			}
		}
	}
	if supplied, ok := l.supplied.Get(name, length); ok && schema == nil {
		schema = supplied.Schema
	}
	if schema == nil {
		schema = l.trust.SchemaFor(name.Name)
		if length == 0 {
			length = name.Len() // no route says how far the fault reaches
		}
	}
	return name.Prefix(length), schema
}

// probe asks the next hop for Data that is not in the cache, as when its sender forbade caching.
func (l *Learner) probe(c plane.Exclusive, s *suspect) {
	missing := func(c plane.Exclusive) {
		l.conclude(c, s, control.ReportUnverifiable, "the Data is not in the cache, and the next hop does not have it")
	}
	hops := c.Lookup(s.name)
	if len(hops) == 0 {
		missing(c)
		return
	}
	headers := ndn.Headers{NextHopFaceID: uint64(hops[0].Face)}
	if l.reports.prober == nil {
		l.reports.prober = plane.OpenApp(c, "self-learning", 0)
	}
	err := l.reports.prober.Express(c, ndn.Interest{Name: s.name.Name, Lifetime: probeLifetime}, nil, headers,
		func(c plane.Exclusive, reply *plane.Packet, err error) {
			if err != nil {
				missing(c)
			} else {
				l.judge(c, s, reply.Data.Wire, face.ID(reply.IncomingFaceID))
			}
		})
	if err != nil {
		missing(c)
	}
}

func (l *Learner) judge(c plane.Exclusive, s *suspect, wire []byte, source face.ID) {
	var data ndn.Data
	picked := c.Now()
	queued := data.Decode(wire) == nil && l.trust.VerifyWith(c, source, s.schema, cert.SignedData(&data), func(c plane.Exclusive, err error) {
		switch {
		case err == nil:
			l.conclude(c, s, control.ReportValid, "")
		case errors.Is(err, cert.ErrUnavailable):
			l.conclude(c, s, control.ReportUnverifiable, err.Error())
		default:
			c.Log().Warn("bogus Data", zap.Stringer("name", s.name.Name), zap.Uint32("face", source), zap.Error(err))
			l.evict(c, s, source, picked)
			l.conclude(c, s, control.ReportBogus, err.Error())
		}
	})
	if !queued {
		l.conclude(c, s, control.ReportUnverifiable, "too many signatures are waiting to be checked")
	}
}

// evict purges what may have come from a source of bogus Data, drops the paths through it and penalizes it.
func (l *Learner) evict(c plane.Exclusive, s *suspect, source face.ID, picked time.Duration) {
	c.CS().Remove(s.name)
	purge(c, c.HashKey().Hashed(s.prefix), c.CS().Usage().Entries)
	culprit := sender{face: source}
	for _, r := range l.routes.covering(s.name) {
		if p := r.pathVia(source); p != nil {
			culprit = p.sender
			l.routes.remove(c, r, source)
		}
	}
	if f := c.Face(source); f != nil && f.LinkType == face.PointToPoint {
		l.penalize(c, culprit, s.prefix, s.name.Name, picked)
	}
}

// purge erases up to budget packets under a prefix, a step at a time.
func purge(c plane.Exclusive, prefix *ndn.HashedName, budget int) {
	if erased, more := c.CS().Erase(prefix, purgeStep); more && budget > erased {
		c.After(clock.Tick, func(c plane.Exclusive) { purge(c, prefix, budget-erased) })
	}
}

func (l *Learner) conclude(c plane.Exclusive, s *suspect, verdict control.ReportVerdict, reason string) {
	switch verdict {
	case control.ReportBogus:
		l.count(c, reportUpheld)
	case control.ReportValid:
		l.count(c, reportFalse)
	default:
		l.count(c, reportUndecided)
	}
	s.done(c, control.ReportOutcome{Verdict: verdict, Reason: reason})
}
