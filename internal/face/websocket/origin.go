package websocket

import (
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"sync/atomic"
)

// Gate decides which web pages may connect.
type Gate struct {
	// Origins are the patterns of the pages that may.
	Origins atomic.Pointer[[]string]
	// Refused is told of an origin that was turned away.
	Refused func(origin string)
}

// Admits judges a request. Browsers always send an Origin; other programs could as well use TCP.
func (g *Gate) Admits(r *http.Request) bool {
	origins := r.Header.Values("Origin")
	if len(origins) == 0 || Allows(*g.Origins.Load(), origins[0]) {
		return true
	}
	g.Refused(origins[0])
	return false
}

// Allows reports whether a page may connect. A pattern is of a host, at any
// port, or of a whole origin. The Host header is no guide, since any site can
// point its own name at this machine.
func Allows(patterns []string, origin string) bool {
	origin = strings.ToLower(origin)
	var host string
	if parsed, err := url.Parse(origin); err == nil {
		host = parsed.Hostname()
	}
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		subject := host
		if strings.Contains(pattern, "://") {
			subject = origin
		}
		matched, _ := path.Match(strings.ToLower(pattern), subject)
		return matched || strings.EqualFold(pattern, origin)
	})
}
