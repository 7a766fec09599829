// Package status is the status page: read-only, built in, and rendered here, so that it loads nothing
// from elsewhere. It leaves out the PIT's and the store's entries, which are for managers alone.
package status

import (
	"bytes"
	"context"
	"embed"
	"html/template"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
)

//go:embed page.html page.css page.js
var files embed.FS

// Source is the daemon as the page sees it.
type Source struct {
	Node      *node.Node
	Exclusive func(plane.Task) // runs a task on the control plane, and waits for it
	Report    func() *plane.Report
	Version   string
	Hosts     []string // the names by which browsers may ask, beside IP addresses and localhost
}

// Page serves the page and keeps its history.
type Page struct {
	Source
	template  func() *template.Template
	searching chan struct{} // holds a token during a search: one at a time bounds what they take from forwarding

	lock    sync.Mutex // guards the rest
	history history
	latest  *view
}

// New returns a page. Run gathers its history.
func New(source Source) *Page {
	return &Page{Source: source, searching: make(chan struct{}, 1), template: sync.OnceValue(func() *template.Template {
		return template.Must(template.New("").Funcs(formats()).ParseFS(files, "page.html"))
	})}
}

// Run samples the tables until the context ends.
func (p *Page) Run(ctx context.Context) {
	ticker := time.NewTicker(sampleInterval)
	defer ticker.Stop()
	for {
		report := p.Report()
		p.lock.Lock()
		p.history.add(time.Now(), report)
		p.lock.Unlock()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// Register adds the page's paths to a mux.
func (p *Page) Register(mux *http.ServeMux) {
	mux.Handle("GET /{$}", p.guard(p.serveOverview))
	mux.Handle("GET /routes", p.guard(p.serveSearch))
	for _, asset := range []string{"page.css", "page.js"} {
		mux.Handle("GET /"+asset, p.guard(func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, asset) }))
	}
}

// guard keeps other web sites from reading the page through a name that they point at this address.
func (p *Page) guard(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "+
			"form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		if !p.knowsHost(r.Host) {
			http.Error(w, "This page is not served under that host name. Use an IP address, or list the name under metrics.hosts.", http.StatusForbidden)
			return
		}
		next(w, r)
	}
}

func (p *Page) knowsHost(host string) bool {
	if bare, _, err := net.SplitHostPort(host); err == nil {
		host = bare
	}
	host = strings.TrimSuffix(host, ".")
	if _, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
		return true
	}
	is := func(name string) bool { return name != "" && strings.EqualFold(name, host) }
	return is("localhost") || slices.ContainsFunc(p.Hosts, is)
}

func (p *Page) serveOverview(w http.ResponseWriter, _ *http.Request) {
	p.render(w, "overview", p.view())
}

func (p *Page) render(w http.ResponseWriter, name string, data any) {
	var page bytes.Buffer
	if err := p.template().ExecuteTemplate(&page, name, data); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_, _ = page.WriteTo(w) // a reader that has gone ends the request's context
}
