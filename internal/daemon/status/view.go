package status

import (
	"cmp"
	"slices"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

const (
	// A view is shared by all who ask within viewLifetime, so readers cannot multiply its cost.
	viewLifetime = time.Second
	// Rates are taken against the previous view if it is this recent, or else over rateInterval.
	recentView, rateInterval = 15 * time.Second, 250 * time.Millisecond

	maxRows     = 200 // of any list
	firstRoutes = 25
	// More groups than this would take too long to describe in one pause.
	maxGroups = 1000
)

// view is what the overview shows.
type view struct {
	Name, Version string
	Taken         time.Time
	Uptime        time.Duration
	Span          time.Duration // of the history
	Warnings      []string

	Faces        list[faceRow]
	FacesDown    int
	Tables       []tableRow // those that are or were in use
	Unused       []string
	Routes       list[routeRow]
	Router       bool
	Neighbors    list[control.Neighbor]
	Groups       list[control.Group]
	Certificates list[control.Certificate]
	Drops        []dropRow

	traffic map[face.ID]face.Counters
	report  *plane.Report
}

// list is the first rows of Total.
type list[T any] struct {
	Rows  []T
	Total int
}

func firstOf[T any](all []T) list[T] { return list[T]{all[:min(len(all), maxRows)], len(all)} }

// Hidden counts the rows that are not shown.
func (l list[T]) Hidden() int { return l.Total - len(l.Rows) }

type faceRow struct {
	ID             face.ID
	Remote, Local  string
	State, Problem string
	Application    bool
	In, Out        rates
	Drops          uint64
}

// rates are per second.
type rates struct{ Interests, Data, Bits float64 }

type tableRow struct {
	plane.TableUsage
	Percent float64 // of the nearer limit
	Chart   string
	Peak    int
}

type dropRow struct {
	Reason string
	Total  int
	Rate   float64
}

func (p *Page) view() *view {
	p.lock.Lock()
	defer p.lock.Unlock()
	if p.latest == nil || time.Since(p.latest.Taken) > recentView {
		p.latest = p.gather(new(view))
		time.Sleep(rateInterval)
	} else if time.Since(p.latest.Taken) < viewLifetime {
		return p.latest
	}
	p.latest = p.gather(p.latest)
	return p.latest
}

// gather takes each part in a pause of its own.
func (p *Page) gather(before *view) *view {
	v := &view{Version: p.Version, report: p.Report(), Taken: time.Now()}
	p.Exclusive(func(c plane.Exclusive) {
		v.Name, v.Uptime, v.Warnings = p.Node.TraceName(), c.Now(), p.Node.TrustWarnings(c)
		v.Certificates = firstOf(p.Node.Certificates(c))
		v.Router = p.Node.Router != nil
		if v.Router {
			v.Neighbors = firstOf(p.Node.Router.Neighbors(c))
		}
	})
	v.Groups.Total = v.report.Usage("mart").Entries + int(v.report.Value("icm_groups"))
	if v.Groups.Total <= maxGroups {
		p.Exclusive(func(c plane.Exclusive) { v.Groups = firstOf(p.Node.Groups(c)) })
	}
	p.gatherFaces(v, before)
	p.gatherRoutes(v)
	v.addTables(p.history)
	v.addDrops(before)
	return v
}

func (p *Page) gatherFaces(v, before *view) {
	var rows []faceRow
	var totals []face.Counters
	p.Exclusive(func(c plane.Exclusive) {
		rows, totals = make([]faceRow, len(c.Faces())), make([]face.Counters, len(c.Faces()))
		for i, f := range c.Faces() {
			rows[i] = faceRow{ID: f.ID, Remote: f.RemoteURI, Local: f.LocalURI, State: f.State(), Problem: f.Problem, Application: f.Local}
			totals[i] = f.Totals()
		}
	})
	v.traffic = make(map[face.ID]face.Counters, len(rows))
	seconds := v.Taken.Sub(before.Taken).Seconds()
	between := func(then, now face.Traffic) rates {
		return rates{float64(now.Interests-then.Interests) / seconds, float64(now.Data-then.Data) / seconds, 8 * float64(now.Bytes-then.Bytes) / seconds}
	}
	for i := range rows {
		row, then, now := &rows[i], before.traffic[rows[i].ID], totals[i]
		row.In, row.Out, row.Drops = between(then.In, now.In), between(then.Out, now.Out), now.Drops
		v.traffic[row.ID] = now
		if row.State != "up" {
			v.FacesDown++
		}
	}
	slices.SortStableFunc(rows, func(a, b faceRow) int { return a.rank() - b.rank() })
	v.Faces = firstOf(rows)
}

// rank puts what is broken first, then links, then applications, and the forwarder's own faces last.
func (f faceRow) rank() int {
	switch {
	case f.State != "up":
		return 0
	case !f.Application:
		return 1
	case f.Remote != f.Local:
		return 2
	}
	return 3
}

func (p *Page) gatherRoutes(v *view) {
	var found []routeRow
	var cursor lookup.Cursor
	for done, steps := false, 0; !done && len(found) < maxRows && steps < maxRows; steps++ {
		found, done = p.walk(&cursor, found, func(*routeRow) bool { return true })
	}
	sortRoutes(found)
	v.Routes = list[routeRow]{p.withRemotes(found[:min(len(found), firstRoutes)]), v.report.Usage("rib").Entries}
}

func (v *view) addTables(past history) {
	if len(past) > 0 {
		v.Span = v.Taken.Sub(past[0].at)
	}
	for _, usage := range v.report.Tables {
		row := tableRow{TableUsage: usage, Percent: max(percent(usage.Entries, usage.Limit.Entries), percent(usage.Bytes, usage.Limit.Bytes))}
		row.Chart, row.Peak = past.chart(usage.Name, v.Taken, usage.Entries)
		if row.Peak > 0 || usage.Name == "pit" || usage.Name == "cs" {
			v.Tables = append(v.Tables, row)
		} else {
			v.Unused = append(v.Unused, usage.Name)
		}
	}
}

func percent(part, whole int) float64 {
	if whole == 0 {
		return 0
	}
	return 100 * float64(part) / float64(whole)
}

func (v *view) addDrops(before *view) {
	for _, sample := range v.report.Samples {
		if sample.Name != "drops_total" || sample.Value == 0 {
			continue
		}
		row := dropRow{Reason: sample.Labels[1], Total: int(sample.Value)}
		if before.report != nil {
			row.Rate = max(sample.Value-before.report.Value(sample.Name, sample.Labels...), 0) / v.Taken.Sub(before.Taken).Seconds()
		}
		v.Drops = append(v.Drops, row)
	}
	slices.SortStableFunc(v.Drops, func(a, b dropRow) int { return cmp.Compare(b.Total, a.Total) })
}
