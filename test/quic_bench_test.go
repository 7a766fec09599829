package test

import (
	"bytes"
	"io"
	"testing"

	"ndnfwd/client"
	"ndnfwd/internal/lab/launch"
	"ndnfwd/test/rig"
)

// BenchmarkEncryptedLinks gives the processor time of an Interest and its 1,000 bytes
// of Data in the middle one of three daemons, whose two links are plain or encrypted.
func BenchmarkEncryptedLinks(b *testing.B) {
	const segments, segmentSize = 50_000, 1000
	keys, content := newLinkKeys(b), rig.Content(segments*segmentSize)
	for _, scheme := range []string{"udp", "quic"} {
		b.Run(scheme, func(b *testing.B) {
			var line []*rig.Daemon
			upstream := ""
			for range 3 {
				address := rig.FreeAddress(b)
				d := rig.Start(b, rig.Options{Config: keys.config("a", address), Args: []string{"--workers", "1"}})
				if upstream != "" {
					d.Link("/file", upstream)
				}
				line = append(line, d)
				upstream = map[string]string{"udp": "udp://" + d.Address, "quic": "quic://" + address}[scheme]
			}
			before, _ := launch.ProcessorTime(line[1].Cmd.Process.Pid)
			for b.Loop() {
				object, err := line[0].Client.Publish(b.Context(), client.MustName("/file"), bytes.NewReader(content), int64(len(content)),
					client.PublishOptions{SegmentSize: segmentSize})
				if err == nil {
					_, err = line[2].Client.Fetch(b.Context(), object.Name, io.Discard, client.FetchOptions{MaxWindow: 64})
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			after, _ := launch.ProcessorTime(line[1].Cmd.Process.Pid)
			b.ReportMetric(float64((after-before).Microseconds())/float64(b.N*segments), "µs/exchange")
		})
	}
}
