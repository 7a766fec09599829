package host

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"ndnfwd/test/rig"
)

// tab is a page in Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
}

func openTab(t *testing.T, address string) *tab {
	rig.NeedTools(t, "chromium")
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox,
		chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	b := &tab{t: t, ctx: ctx}
	b.run(chromedp.EmulateViewport(1360, 600), chromedp.Navigate(address))
	return b
}

func (b *tab) run(actions ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, actions...))
}

func result[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, action)
	check(b.t, err)
	return value
}

// await waits until the visible text of an element has all the parts.
func (b *tab) await(selector string, parts ...string) {
	b.t.Helper()
	var text string
	defer func() { rig.Contains(b.t, text, parts...) }()
	rig.Eventually(b.t, selector+" is right", func() bool {
		// It fails while a new page is loading.
		text, _ = chromedp.Run(b.ctx, chromedp.Evaluate[string](fmt.Sprintf(`document.querySelector(%q)?.innerText ?? ""`, selector)))
		for _, part := range parts {
			if !strings.Contains(text, part) {
				return false
			}
		}
		return true
	})
}

// With FWD_PICTURE=FILE, this test saves the README's picture.
func TestStatusPageInChromium(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	in := func(file string) string { return filepath.Join(dir, file) }
	rig.Run(t, (*rig.Host)(nil).Command(rig.Binary(t), "cert", "authority", "/lab", "--out", in("lab")))
	router := func(name string, args ...string) *rig.Daemon {
		config := fmt.Sprintf("trust: {anchors: [%s], signers: [{key: %s}]}\nrouting: {router: /lab/%s}\nstrategies: {/lab/b/news: gram}\n", in("lab.cert"), in("lab.key"), name)
		return rig.Start(t, rig.Options{Config: config, Args: args})
	}
	far := router("b")
	d := router("a", "--neighbor", "udp://"+far.Address)
	far.Spawn("fwd", "pingserver", "/lab/b", "--quiet", "--size", "1200")
	far.Spawn("sh", "-c", "for i in $(seq 600); do echo $i; sleep 0.2; done | "+rig.Binary(t)+" pub /lab/b/news")
	d.AwaitRoute("/lab/b/ping")
	d.AwaitRoute("/lab/b/news")
	d.Spawn("fwd", "sub", "/lab/b/news")
	d.Spawn("fwd", "ping", "/lab/b", "--quiet", "-i", "10", "-c", "12000")
	d.FwdFails("ping", "/nobody", "-c", "3", "-i", "1")

	origin := "http://" + d.MetricsAddress + "/"
	b := openTab(t, origin)
	b.await("h1", "/lab/a")
	b.await("#faces", far.Address, "up", "kbit/s")
	b.await("#tables", "pit", "cs", "65,536")
	b.await("#routes", "/lab/b/ping", "routing")
	b.await("#neighbours", "/lab/b")
	b.await("#groups", "/lab/b/news", "gram")
	b.await("#certificates", "/lab/KEY/", "anchor", "valid")
	b.await("#drops", "no_route")
	if file := os.Getenv("FWD_PICTURE"); file != "" {
		b.run(chromedp.Sleep(40 * time.Second))
		check(t, os.WriteFile(file, result(b, chromedp.FullScreenshot(100)), 0o644))
	}

	d.Fwd("route", "add", "/added/later", "udp://"+far.Address)
	b.await("#routes", "/added/later") // with no reload
	const field = chromedp.CSS("input")
	const markup = `"><img src=x onerror=alert(1)>`
	b.run(chromedp.SendKeys(field, "later\n"))
	b.await("#containing", "/added/later", "Found 1 among")
	b.run(chromedp.SetValue(field, markup), chromedp.Click(chromedp.CSS("button")))
	b.await("#outcome", "Found 0 among")
	typed, images := result(b, chromedp.Value(field)), result(b, chromedp.Evaluate[int]("document.images.length"))
	if typed != markup || images > 0 {
		t.Errorf("the search for markup came back as %q, with %d images", typed, images)
	}

	b.run(chromedp.Navigate(origin))
	check(t, d.Stop())
	b.await("body", "does not answer")
	loaded := result(b, chromedp.Evaluate[[]string](`performance.getEntriesByType("resource").map(entry => entry.name)`))
	if len(loaded) < 2 || slices.ContainsFunc(loaded, func(address string) bool { return !strings.HasPrefix(address, origin) }) {
		t.Errorf("the page loaded %q", loaded)
	}
}

func TestStatusPageGuards(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{Config: "metrics: {hosts: [gateway.example]}"})
	status := func(method, path, host string) int {
		request, err := http.NewRequest(method, "http://"+d.MetricsAddress+path, nil)
		check(t, err)
		request.Host = host
		response, err := http.DefaultClient.Do(request)
		check(t, err)
		defer response.Body.Close()
		_, _ = io.Copy(io.Discard, response.Body)
		return response.StatusCode
	}
	for _, path := range []string{"/", "/routes?q=a", "/page.js"} {
		for host, want := range map[string]int{"localhost:9363": 200, "[::1]:9363": 200, "127.0.0.1": 200, "Gateway.example:80": 200,
			"other.example": 403, "localhost.other.example": 403, "127.0.0.1.other.example:9363": 403} {
			if got := status(http.MethodGet, path, host); got != want {
				t.Errorf("%s for host %s gave %d, want %d", path, host, got, want)
			}
		}
	}
	if scrape, post := status(http.MethodGet, "/metrics", "other.example"), status(http.MethodPost, "/", "localhost"); scrape != 200 || post != 405 {
		t.Errorf("a scrape by name gave %d, and a POST %d", scrape, post)
	}

	d.Put("/public", []byte("x"))
	name := d.ExpectGet("/public", []byte("x")).Name.String()
	d.Fwd("route", "add", "/quiet", "255")
	d.Spawn("fwd", "peek", "/quiet/private", "-l", "1m")
	rig.Eventually(t, "an Interest waits", func() bool { return strings.Contains(d.Fwd("pit", "list"), "private") })
	if _, page := d.HTTP("/"); strings.Contains(page, "private") || strings.Contains(page, name) {
		t.Error("the page shows an entry of the PIT or the store")
	}
}

func TestStatusPageSearchesALargeTable(t *testing.T) {
	t.Parallel()
	const count = 100_000
	var routes strings.Builder
	for i, via := 0, rig.FreeAddress(t); i < count; i++ {
		fmt.Fprintf(&routes, "/site%d/host%d/ udp://%s\n", i%1000, i, via)
	}
	d := rig.Start(t, rig.Options{Config: fmt.Sprintf("route_files: [%s]", rig.WriteFile(t, "routes.txt", []byte(routes.String())))})
	search := func(text string) string {
		_, page := d.HTTP("/routes?q=" + url.QueryEscape(text))
		return page
	}
	_, overview := d.HTTP("/")
	rig.Contains(t, overview, "more; search for them")
	rig.Contains(t, search("/site7/"), "/site7/host99007", "Found 100 among all 100,0")
	rig.Contains(t, search("/site7/host7/file/v=1"), `>/site7/host7<`, "Found 0 among")
	if page := search("host"); strings.Count(page, "/host") != 200 || !strings.Contains(page, "the first 200") {
		t.Errorf("a search that matches everything gave %d routes", strings.Count(page, "/host"))
	}
}
