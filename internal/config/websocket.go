package config

import (
	"crypto/tls"
	"fmt"
	"path"
	"strings"

	"ndnfwd/internal/base/yamlfile"
)

// WebSocket configures the faces of web pages.
type WebSocket struct {
	Listen  []Address `yaml:"listen"`
	Origins []string  `yaml:"origins"` // patterns of a host, or of scheme://host[:port]
	TLS     X509      `yaml:"tls"`     // unless empty, the listeners speak wss
}

// WebTransport configures the faces of web pages over HTTP/3.
type WebTransport struct {
	Listen  []Address `yaml:"listen"`
	Origins []string  `yaml:"origins"`
	X509    `yaml:",inline"`
}

// X509 names the PEM files of a web server's certificate chain and key.
type X509 struct {
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
}

func localOrigins() []string { return []string{"localhost", "127.0.0.1", "::1"} }

func defaultWebSocket() WebSocket { return WebSocket{Origins: localOrigins()} }

func (w *WebSocket) check(k *Checker) {
	checkOrigins(k, "faces.websocket.origins.", w.Origins)
	if w.TLS != (X509{}) {
		w.TLS.check(k, "faces.websocket.tls")
	}
}

func (w *WebTransport) check(k *Checker) {
	checkOrigins(k, "faces.webtransport.origins.", w.Origins)
	if len(w.Listen) > 0 {
		w.X509.check(k, "faces.webtransport")
	}
}

func (x *X509) resolve(source *yamlfile.Source) {
	x.Certificate, x.Key = Beside(source, x.Certificate), Beside(source, x.Key)
}

func (x *X509) check(k *Checker, key string) {
	if x.Certificate == "" || x.Key == "" {
		k.Require(key, false, "needs both certificate and key: the PEM files of a web server")
		return
	}
	_, err := tls.LoadX509KeyPair(x.Certificate, x.Key)
	k.Note(key, err)
}

func checkOrigins(k *Checker, key string, origins []string) {
	for i, pattern := range origins {
		_, err := path.Match(pattern, "")
		_, host, whole := strings.Cut(pattern, "://")
		if !whole {
			host = pattern
		}
		k.Require(fmt.Sprint(key, i),
			err == nil && host != "" && !strings.Contains(host, "/") && (whole || strings.Count(host, ":") != 1),
			"%q is not an origin; write one like example.org, *.example.org or https://example.org:8443", pattern)
	}
}
