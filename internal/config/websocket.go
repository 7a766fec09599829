package config

import (
	"fmt"
	"path"
	"strings"
)

// WebSocket configures the faces of web pages.
type WebSocket struct {
	Listen  []Address `yaml:"listen"`
	Origins []string  `yaml:"origins"` // patterns of a host, or of scheme://host[:port]
}

func defaultWebSocket() WebSocket {
	return WebSocket{Origins: []string{"localhost", "127.0.0.1", "::1"}}
}

func (w *WebSocket) check(k *Checker) {
	for i, pattern := range w.Origins {
		_, err := path.Match(pattern, "")
		_, host, whole := strings.Cut(pattern, "://")
		if !whole {
			host = pattern
		}
		k.Require(fmt.Sprint("faces.websocket.origins.", i),
			err == nil && host != "" && !strings.Contains(host, "/") && (whole || strings.Count(host, ":") != 1),
			"%q is not an origin; write one like example.org, *.example.org or https://example.org:8443", pattern)
	}
}
