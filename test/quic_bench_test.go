package test

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"testing"

	"ndnfwd/client"
	"ndnfwd/internal/lab/launch"
	"ndnfwd/test/rig"
)

// BenchmarkEncryptedLinks gives the processor time of an Interest and its 1,000 bytes of Data in
// the middle one of three daemons, with none, one and both of its links encrypted. As in
// fwd bench forward, it has the first processor to itself, and a full cache.
func BenchmarkEncryptedLinks(b *testing.B) {
	const segments, segmentSize = 70_000, 1000
	rig.NeedTools(b, "taskset")
	keys, content := newLinkKeys(b), rig.Content(segments*segmentSize)
	pin := func(pid int, processor string) {
		rig.Run(b, exec.Command("taskset", "--all-tasks", "--cpu-list", "--pid", processor, strconv.Itoa(pid)))
	}
	pin(os.Getpid(), "1")
	defer pin(os.Getpid(), fmt.Sprint("0-", runtime.NumCPU()-1))
	for encrypted := range 3 {
		b.Run(fmt.Sprint("encrypted=", encrypted), func(b *testing.B) {
			var line []*rig.Daemon
			upstream := ""
			for place := range 3 {
				address := rig.FreeAddress(b)
				d := rig.Start(b, rig.Options{Config: keys.config("a", address)})
				if upstream != "" {
					d.Link("/file", upstream)
				}
				line = append(line, d)
				upstream = "udp://" + d.Address
				if place < encrypted {
					upstream = "quic://" + address
				}
			}
			middle := line[1].Cmd.Process.Pid
			pin(middle, "0")
			transfer := func() {
				object, err := line[0].Client.Publish(b.Context(), client.MustName("/file"), bytes.NewReader(content), int64(len(content)),
					client.PublishOptions{SegmentSize: segmentSize})
				if err == nil {
					_, err = line[2].Client.Fetch(b.Context(), object.Name, io.Discard, client.FetchOptions{MaxWindow: 64})
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			transfer()
			before, _ := launch.ProcessorTime(middle)
			for b.Loop() {
				transfer()
			}
			after, _ := launch.ProcessorTime(middle)
			b.ReportMetric(float64((after-before).Microseconds())/float64(b.N*segments), "µs/exchange")
		})
	}
}
