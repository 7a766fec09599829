package client

import (
	"math/rand/v2"
	"net"
	"testing"
	"testing/synctest"

	"ndnfwd/internal/ndn/control"
)

// backToBack runs a test in virtual time with two clients on one stream. The
// second stands in for the forwarder, and accepts every command.
func backToBack(t *testing.T, test func(t *testing.T, app, peer *Client)) {
	synctest.Test(t, func(t *testing.T) {
		a, b := net.Pipe()
		app, peer := New(a), New(b)
		defer app.Close()
		defer peer.Close()
		peer.Handle(MustName("/localhost/nfd"), respondWith(control.Response{Code: control.StatusOK}))
		test(t, app, peer)
	})
}

func respondWith(response control.Response) Handler {
	return func(r *Request) { _ = r.Reply(Data{Content: response.Encode()}) }
}

func randomBytes(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
