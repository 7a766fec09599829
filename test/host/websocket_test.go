package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"

	"ndnfwd/client"
	"ndnfwd/internal/lab/launch"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/test/rig"
)

func webSocketConfig(address, more string) string {
	return "faces:\n  websocket:\n    listen: " + address + "\n    " + more + "\n"
}

func dialWebSocket(t *testing.T, address string, header http.Header) (*websocket.Conn, error) {
	conn, _, err := websocket.Dial(t.Context(), "ws://"+address, &websocket.DialOptions{HTTPHeader: header})
	if err == nil {
		t.Cleanup(func() { _ = conn.CloseNow() })
	}
	return conn, err
}

func TestWebSocketOrigins(t *testing.T) {
	t.Parallel()
	address := rig.FreeAddress(t)
	d := startReloading(t, webSocketConfig(address, ""))
	try := func(origins map[string]bool) {
		t.Helper()
		for origin, allowed := range origins {
			if _, err := dialWebSocket(t, address, http.Header{"Origin": {origin}}); (err == nil) != allowed {
				t.Errorf("%s: %v", origin, err)
			}
		}
	}
	try(map[string]bool{"http://localhost:8080": true, "http://[::1]": true, "https://app.example": false,
		"http://localhost.example": false, "null": false, "": false})
	d.Expect("add it to faces.websocket.origins")
	d.reload(webSocketConfig(address, `origins: ["*.example", "https://one.test"]`))
	try(map[string]bool{"http://localhost:8080": false, "https://APP.example:444": true, "https://one.test": true, "http://one.test": false})
}

func TestOneHostCannotHoldEveryWebSocketHandshake(t *testing.T) {
	t.Parallel()
	address := rig.FreeAddress(t)
	d := rig.Start(t, rig.Options{Config: webSocketConfig(address, "") + "  max_connections: 64\n"})
	hog := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
	for range 20 {
		conn, err := hog.Dial("tcp4", address)
		check(t, err)
		defer conn.Close()
	}
	_, err := dialWebSocket(t, address, nil)
	check(t, err)
	if refused := d.Metrics().Sum("fwd_drops_total", `reason="face_limit"`); refused < 9 {
		t.Errorf("only %v of 20 silent connections were refused, though 11 take half of the places", refused)
	}
}

func TestWebSocketFacesAreNeverPrivileged(t *testing.T) {
	t.Parallel()
	address := rig.FreeAddress(t)
	d := rig.Start(t, rig.Options{Config: webSocketConfig(address, "") +
		"authorization: {managers: [{certificate: any, privileges: [cs, strategy-choice]}], localhost: {any: true}}"})
	conn, err := dialWebSocket(t, address, nil)
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), launch.Patience)
	defer cancel()
	for _, junk := range []string{"", "\x05\x20short", "\x05\x00\x05\x00"} {
		check(t, conn.Write(ctx, websocket.MessageBinary, []byte(junk)))
	}
	for command, want := range map[string]uint64{"rib/register": 200, "strategy-choice/unset": 403, "cs/erase": 403} {
		parameters := client.Parameters{Name: client.MustName("/page")}
		name := client.MustName("/localhost/nfd/" + command).Append(ndn.Component{Type: ndn.TypeGeneric, Value: parameters.Encode()})
		wire, err := (&ndn.Interest{Name: name}).Encode(ndn.StampedSigner{Signer: ndn.DigestSigner{}, Nonce: []byte(command), Time: uint64(time.Now().UnixMilli())})
		check(t, err)
		check(t, conn.Write(ctx, websocket.MessageBinary, wire))
		_, wire, err = conn.Read(ctx)
		check(t, err)
		var reply ndn.Data
		var response control.Response
		check(t, errors.Join(reply.Decode(wire), response.Decode(reply.Content)))
		if response.Code != want {
			t.Errorf("%s: got %+v, want %d", command, response, want)
		}
	}
	if dropped := d.Metrics().Sum("fwd_drops_total", `reason="malformed_frame"`); dropped != 3 {
		t.Errorf("%v messages were counted as malformed, want 3", dropped)
	}
	check(t, conn.Close(websocket.StatusNormalClosure, ""))
	rig.Eventually(t, "the page's route has gone with it", func() bool { return !d.HasRoute("/page") })

	_, err = dialWebSocket(t, address, http.Header{"X-Forwarded-For": {"192.0.2.1"}})
	check(t, err)
	var faces []client.FaceStatus
	rig.Eventually(t, "the face is there", func() bool {
		faces = rig.JSON[[]client.FaceStatus](d, "face", "list", "--scheme", "wsclient")
		return len(faces) == 1
	})
	if faces[0].Scope == control.Local {
		t.Error("a page behind a proxy counts as local")
	}
}

// page asks for /hello/ping/1, and reports to its own server what came of it.
const page = `<!doctype html><script>
const tlv = (type, ...value) => [type, value.length, ...value];
const component = text => tlv(8, ...new TextEncoder().encode(text));
const report = text => fetch("/report", {method: "POST", body: text});
const socket = new WebSocket("ws://%s");
socket.binaryType = "arraybuffer";
socket.onopen = () => socket.send(new Uint8Array(tlv(5, ...tlv(7, ...["hello", "ping", "1"].flatMap(component)))));
socket.onmessage = event => report("type " + new Uint8Array(event.data)[0]);
socket.onerror = () => report("refused");
</script>`

func TestABrowserFetchesData(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "chromium")
	host := rig.NewHost(t) // so that the browser reaches nothing else
	const address = "127.0.0.1:9696"
	d := rig.Start(t, rig.Options{Host: host, Config: webSocketConfig(address, "")})
	d.Spawn("fwd", "pingserver", "/hello")
	d.AwaitRoute("/hello/ping")

	reports := make(chan string, 8)
	server := &httptest.Server{Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.Method == http.MethodPost {
			reports <- strings.Split(r.Host, ":")[0] + ": " + string(body)
		} else {
			fmt.Fprintf(w, page, address)
			if r.URL.Path == "/both" {
				fmt.Fprint(w, `<iframe src="http://127.0.0.2:8000/"></iframe>`)
			}
		}
	})}}
	check(t, host.Do(func() (err error) {
		server.Listener, err = net.Listen("tcp4", ":8000")
		return err
	}))
	server.Start()
	defer server.Close()

	browser := d.Spawn("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-proxy-server", "--disable-crash-reporter",
		"--remote-debugging-port=0", "--user-data-dir="+d.Dir, "http://127.0.0.1:8000/both")
	defer syscall.Kill(-browser.Cmd.Process.Pid, syscall.SIGKILL) //nolint:errcheck // its children are in its group
	got := ""
	for range 2 {
		select {
		case report := <-reports:
			got += report + "\n"
		case <-time.After(2 * launch.Patience):
			t.Fatalf("the browser reported only %q", got)
		}
	}
	rig.Contains(t, got, fmt.Sprint("127.0.0.1: type ", ndn.TypeData), "127.0.0.2: refused")
}
