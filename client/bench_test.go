package client

import (
	"bytes"
	"crypto/sha256"
	"io"
	"net"
	"path/filepath"
	"testing"

	"ndnfwd/internal/ndn/control"
)

// BenchmarkTransfer times Publish and Fetch on one Unix socket, beside the signing
// and verifying that no transfer can avoid.
func BenchmarkTransfer(b *testing.B) {
	content := randomBytes(64 << 20)
	b.Run("digests", func(b *testing.B) {
		b.SetBytes(int64(len(content)))
		for b.Loop() {
			sha256.Sum256(content)
			sha256.Sum256(content)
		}
	})
	b.Run("transfer", func(b *testing.B) {
		listener := must(net.Listen("unix", filepath.Join(b.TempDir(), "s")))
		defer listener.Close()
		producer, consumer := must(Dial(b.Context(), listener.Addr().String())), New(must(listener.Accept()))
		defer producer.Close()
		defer consumer.Close()
		consumer.Handle(nil, respondWith(control.Response{Code: control.StatusOK}))
		object := must(producer.Publish(b.Context(), MustName("/file"), bytes.NewReader(content), int64(len(content)), PublishOptions{}))
		b.SetBytes(int64(len(content)))
		b.ReportAllocs()
		for b.Loop() {
			must(consumer.Fetch(b.Context(), object.Name, io.Discard, FetchOptions{}))
		}
	})
}
