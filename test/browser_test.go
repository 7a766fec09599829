package test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"ndnfwd/internal/lab/launch"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/test/rig"
)

// writeWebCertificate writes web.crt and web.key, of the short-lived kind that a page may name by its hash.
func writeWebCertificate(t *testing.T, dir string) *x509.Certificate {
	private, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	template.Subject.CommonName = "test"
	der, errMade := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	key, errKey := cert.EncodePrivateKey(private)
	certificate, errParsed := x509.ParseCertificate(der)
	if err := errors.Join(errMade, errKey, errParsed, os.WriteFile(filepath.Join(dir, "web.key"), key, 0o600),
		os.WriteFile(filepath.Join(dir, "web.crt"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600)); err != nil {
		t.Fatal(err)
	}
	return certificate
}

func webConfig(dir, address string) string {
	files := fmt.Sprintf("certificate: %s/web.crt, key: %[1]s/web.key", dir)
	return fmt.Sprintf("faces:\n  websocket: {listen: %q, tls: {%s}}\n  webtransport: {listen: %[1]q, %[2]s}\n", address, files) +
		"authorization: {localhop: {any: true}}\n"
}

// servePage serves a script's page inside a host, and returns what the script posts to /report.
func servePage(t *testing.T, host *rig.Host, script string) <-chan string {
	reports := make(chan string, 1)
	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `<!doctype html><script type="module" src="/page.js"></script>`)
	})
	mux.HandleFunc("/page.js", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/javascript")
		fmt.Fprint(w, script)
	})
	mux.HandleFunc("/report", func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		reports <- string(body)
	})
	server := &httptest.Server{Config: &http.Server{Handler: mux}}
	if err := host.Do(func() (err error) {
		server.Listener, err = net.Listen("tcp4", ":8000")
		return err
	}); err != nil {
		t.Fatal(err)
	}
	server.Start()
	t.Cleanup(server.Close)
	return reports
}

func TestNDNtsInABrowserFetchesAndProduces(t *testing.T) {
	dir := filepath.Dir(installNDNts(t))
	rig.NeedTools(t, "chromium")
	script := rig.Run(t, exec.Command(filepath.Join(dir, "node_modules", ".bin", "esbuild"), "--bundle", "--format=esm", filepath.Join(dir, "page.js")))
	for _, c := range []struct{ name, page, uri, want string }{
		{"wss", "127.0.0.1", "wss://127.0.0.1:9696", "fetched 300000 bytes"},
		{"WebTransport", "127.0.0.1", "https://127.0.0.1:9696/ndn", "fetched 300000 bytes"},
		{"WebTransport from a foreign page", "127.0.0.2", "https://127.0.0.1:9696/ndn", "failed: WebTransportError"},
	} {
		t.Run(c.name, func(t *testing.T) {
			host, files := rig.NewHost(t), rig.TempDir(t) // so that the browser reaches nothing else
			certificate := writeWebCertificate(t, files)
			d := rig.Start(t, rig.Options{Host: host, Config: webConfig(files, "127.0.0.1:9696")})
			content := rig.Content(300_000)
			d.Put("/host/file", content)
			reports := servePage(t, host, script)
			keyHash := sha256.Sum256(certificate.RawSubjectPublicKeyInfo)
			browser := d.Spawn("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server", "--disable-crash-reporter",
				"--remote-debugging-port=0", "--user-data-dir="+d.Dir, "--ignore-certificate-errors-spki-list="+base64.StdEncoding.EncodeToString(keyHash[:]),
				fmt.Sprintf("http://%s:8000/?uri=%s&hash=%x", c.page, c.uri, sha256.Sum256(certificate.Raw)))
			defer syscall.Kill(-browser.Cmd.Process.Pid, syscall.SIGKILL) //nolint:errcheck // its children are in its group
			select {
			case report := <-reports:
				rig.Contains(t, report, c.want)
			case <-time.After(2 * launch.Patience):
				t.Fatal("the page reported nothing")
			}
			if c.page != "127.0.0.1" {
				d.Expect("add it to faces.webtransport.origins")
				return
			}
			d.AwaitRoute("/page/file")
			d.ExpectGet("/page/file", content)
		})
	}
}

func TestAWebCertificateFollowsItsFiles(t *testing.T) {
	t.Parallel()
	files, address := rig.TempDir(t), rig.FreeAddress(t)
	first := writeWebCertificate(t, files)
	d := rig.Start(t, rig.Options{Config: webConfig(files, address)})
	serves := func(certificate *x509.Certificate) bool {
		roots := x509.NewCertPool()
		roots.AddCert(certificate)
		conn, err := tls.Dial("tcp", address, &tls.Config{RootCAs: roots})
		return err == nil && conn.Close() == nil
	}
	if err := os.WriteFile(filepath.Join(files, "web.key"), []byte("half written"), 0o600); err != nil {
		t.Fatal(err)
	}
	time.Sleep(1100 * time.Millisecond)
	if !serves(first) {
		t.Error("a broken file took the certificate away")
	}
	d.Expect("the old one stays in use")
	second := writeWebCertificate(t, files)
	rig.Eventually(t, "the new certificate is served", func() bool { return serves(second) })
}
