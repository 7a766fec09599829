package test

import (
	"bytes"
	"fmt"
	"net/http"
	"sync"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// Transfers cross every transport while routes, faces and the cache change and are
// read. A race makes a daemon exit non-zero, which the rig reports.
func TestSeveralWorkersUnderTheRaceDetector(t *testing.T) {
	t.Parallel()
	a, b, endA, endB := startPair(t, rig.Options{Race: true, Args: []string{"--workers", "4"}})
	a.Link("/ether", endB.Ether(), "--local", endA.Name)
	a.Link("/udp", "udp://"+endB.IPv4)
	a.Link("/tcp", "tcp://"+endB.IPv4)
	content := rig.Content(1_500_000)
	var transfers sync.WaitGroup
	defer transfers.Wait()
	for _, name := range []client.Name{client.MustName("/ether"), client.MustName("/udp"), client.MustName("/tcp")} {
		if _, err := b.Dial().Publish(t.Context(), name, bytes.NewReader(content), int64(len(content)), client.PublishOptions{SegmentSize: 3000}); err != nil {
			t.Fatal(err)
		}
		for _, consumer := range []*client.Client{a.Dial(), a.Dial(), b.Dial()} {
			transfers.Go(func() {
				var got bytes.Buffer
				if _, err := consumer.Fetch(t.Context(), name, &got, client.FetchOptions{}); err != nil || !bytes.Equal(got.Bytes(), content) {
					t.Errorf("%v: fetched %d bytes, %v", name, got.Len(), err)
				}
				consumer.Close()
			})
		}
	}
	for round := range 6 {
		face := a.Link("/udp/other", fmt.Sprintf("udp://%s:%d", endB.IPv4, 7000+round))
		a.Fwd("strategy", "set", "/udp", []string{"multicast", "best-route"}[round%2])
		a.Fwd("cs", "config", "--capacity", fmt.Sprint(100+1000*(round%2)))
		b.Fwd("cs", "erase", "/tcp")
		a.Fwd("face", "destroy", face)
		a.Fwd("status")
		if status, _ := a.HTTP("/metrics"); status != http.StatusOK {
			t.Errorf("/metrics answered %d", status)
		}
	}
}
