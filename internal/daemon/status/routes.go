package status

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const (
	walkStep = 256 // prefixes in one pause
	// A search rests for as long as it has worked, so that it leaves forwarding most of the time.
	workBetweenRests = 2 * time.Millisecond
	flushInterval    = 500 * time.Millisecond
	writeTimeout     = 10 * time.Second
	maxQuery         = 4096
)

type routeRow struct {
	Prefix ndn.Name
	table.Route
	Remote string
}

// Source names who made the route.
func (r routeRow) Source() string {
	if r.Origin == table.OriginFIB {
		return "fib"
	}
	return control.Origin(r.Origin).String()
}

func sortRoutes(rows []routeRow) {
	slices.SortStableFunc(rows, func(a, b routeRow) int { return cmp.Or(a.Prefix.Compare(b.Prefix), cmp.Compare(a.Cost, b.Cost)) })
}

// walk takes one step through the RIB, and appends the routes that are wanted. It only copies while forwarding waits.
func (p *Page) walk(cursor *lookup.Cursor, found []routeRow, wanted func(*routeRow) bool) (_ []routeRow, done bool) {
	rows, names := make([]routeRow, 0, 2*walkStep), make([]byte, 0, 64*walkStep)
	p.Exclusive(func(c plane.Exclusive) {
		done = c.RIB().Walk(cursor, walkStep, func(prefix ndn.Name, routes []table.Route) {
			names = append(names, prefix...)
			for _, route := range routes {
				rows = append(rows, routeRow{Prefix: names[len(names)-len(prefix):], Route: route})
			}
		})
	})
	for i := range rows {
		if wanted(&rows[i]) {
			rows[i].Prefix = rows[i].Prefix.Clone()
			found = append(found, rows[i])
		}
	}
	return found, done
}

func (p *Page) withRemotes(rows []routeRow) []routeRow {
	p.Exclusive(func(c plane.Exclusive) {
		for i := range rows {
			if f := c.Face(rows[i].Face); f != nil {
				rows[i].Remote = f.RemoteURI
			}
		}
	})
	return rows
}

// search is the head and the foot of the page of results.
type search struct {
	Name, Query string
	IsName      bool
	Covering    []routeRow // the routes on prefixes of the query, longest first
	Found       int
	Searched    int
	Complete    bool
}

// serveSearch answers at once with the routes that a name would take. It then sends the
// routes that contain the text as it finds them, since a large table takes seconds to read.
func (p *Page) serveSearch(w http.ResponseWriter, r *http.Request) {
	s := search{Query: strings.TrimSpace(r.URL.Query().Get("q"))}
	if len(s.Query) > maxQuery {
		http.Error(w, "The text to search for is too long.", http.StatusRequestURITooLong)
		return
	}
	if r.Header.Get("Sec-Fetch-Site") == "cross-site" {
		http.Error(w, "Another site may not start a search. Search from the status page.", http.StatusForbidden)
		return
	}
	p.lookUp(&s)
	send := func(part string, data any) {
		connection := http.NewResponseController(w)
		_ = connection.SetWriteDeadline(time.Now().Add(writeTimeout))
		p.render(w, part, data)
		_ = connection.Flush()
	}
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{}) // or the server's would end the search
	send("search-head", s)
	select {
	case p.searching <- struct{}{}:
		p.scan(r.Context(), &s, func(rows []routeRow) { send("route-rows", rows) })
		<-p.searching
		send("search-foot", s)
	case <-r.Context().Done():
	}
}

func (p *Page) lookUp(s *search) {
	name, err := ndn.ParseName(s.Query)
	s.IsName = err == nil && strings.HasPrefix(s.Query, "/")
	p.Exclusive(func(c plane.Exclusive) {
		s.Name = p.Node.TraceName()
		for length := min(name.Len(), lookup.MaxDepth); s.IsName && length >= 0 && len(s.Covering) < maxRows; length-- {
			for _, route := range c.RIB().AppendRoutes(nil, c.HashKey().Hashed(name.Prefix(length))) {
				s.Covering = append(s.Covering, routeRow{Prefix: name.Prefix(length), Route: route})
			}
		}
	})
	s.Covering = p.withRemotes(s.Covering[:min(len(s.Covering), maxRows)])
}

// scan reads the RIB until it has found maxRows routes, or the reader has gone.
func (p *Page) scan(ctx context.Context, s *search, send func([]routeRow)) {
	var cursor lookup.Cursor
	var found []routeRow
	var uri []byte
	text := []byte(s.Query)
	matches := func(row *routeRow) bool {
		s.Searched++
		uri = row.Prefix.AppendURI(uri[:0])
		return bytes.Contains(uri, text)
	}
	for rested, flushed, done := time.Now(), time.Now(), false; !done && ctx.Err() == nil; {
		found, s.Complete = p.walk(&cursor, found, matches)
		if room := maxRows - s.Found; len(found) > room {
			found, s.Complete, done = found[:room], false, true
		}
		done = done || s.Complete
		if done || time.Since(flushed) > flushInterval {
			sortRoutes(found)
			send(p.withRemotes(found))
			s.Found += len(found)
			found, flushed = found[:0], time.Now()
		}
		if time.Since(rested) > workBetweenRests {
			time.Sleep(workBetweenRests)
			rested = time.Now()
		}
	}
}
