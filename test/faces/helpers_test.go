package faces

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// together runs a test for each case at once, however few processors there are: these tests mostly wait.
func together[T any](t *testing.T, cases map[string]T, test func(t *testing.T, c T)) {
	t.Parallel()
	rig.NeedRoot(t)
	var running sync.WaitGroup
	for name, c := range cases {
		running.Go(func() { t.Run(name, func(t *testing.T) { test(t, c) }) })
	}
	running.Wait()
}

func newLink(t *testing.T) (near, far rig.Interface) {
	return rig.Connect(rig.NewHost(t), rig.NewHost(t), 0)
}

// startServer starts a daemon that answers every Interest under /far.
func startServer(t *testing.T, host *rig.Host, args ...string) *rig.Daemon {
	d := rig.Start(t, rig.Options{Host: host, Args: args})
	if _, err := d.Client.Serve(t.Context(), client.MustName("/far"), func(r *client.Request) { _ = r.Reply(client.Data{Name: r.Name}) }); err != nil {
		t.Fatal(err)
	}
	return d
}

func routeVia(uri string) string { return fmt.Sprintf("routes: [{prefix: /far, via: %q}]\n", uri) }

var asked atomic.Uint64

func ask(t *testing.T, d *rig.Daemon, lifetime time.Duration) error {
	_, err := d.Client.Express(t.Context(), client.Interest{Name: client.MustName(fmt.Sprint("/far/", asked.Add(1))), Lifetime: lifetime})
	return err
}

func awaitAnswer(t *testing.T, d *rig.Daemon, when string) {
	t.Helper()
	rig.Eventually(t, "/far answers "+when, func() bool { return ask(t, d, 300*time.Millisecond) == nil })
}

// shownFace is a face as fwd face prints it.
type shownFace struct {
	client.FaceStatus
	State, Reason string
}

// routedFace returns the cheapest face for /far.
func routedFace(t *testing.T, d *rig.Daemon) shownFace {
	t.Helper()
	lookup, err := d.Client.Lookup(t.Context(), client.MustName("/far"))
	if err != nil || len(lookup.Routes) == 0 {
		t.Fatalf("/far has no route: %v", err)
	}
	return rig.JSON[shownFace](d, "face", "show", fmt.Sprint(lookup.Routes[0].FaceID))
}

// awaitReason waits until a face is down for a reason or, with none, until it is up.
func awaitReason(t *testing.T, d *rig.Daemon, id uint64, reason string) {
	t.Helper()
	rig.Eventually(t, fmt.Sprintf("face %d has the reason %q", id, reason), func() bool {
		time.Sleep(50 * time.Millisecond)
		links, _ := d.Client.Links(t.Context())
		for _, link := range links {
			if link.FaceID == id {
				return (link.State == "up") == (reason == "") && strings.Contains(link.Reason, reason)
			}
		}
		return false
	})
}

// inside opens a socket in a host, for the length of the test.
func inside[T interface{ Close() error }](t *testing.T, host *rig.Host, open func(network, address string) (T, error), network, address string) (socket T) {
	t.Helper()
	if err := host.Do(func() (err error) { socket, err = open(network, address); return err }); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { socket.Close() })
	return socket
}

// farHosts are the far end of newLink, in each address family.
var farHosts = map[string]string{"ipv4": "10.0.0.2", "ipv6": "fd00::2"}

func at(scheme, host string) string { return scheme + "://" + net.JoinHostPort(host, "6363") }
