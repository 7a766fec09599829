package manage

import (
	"context"
	"fmt"
	"io"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// linkedFace is a face with its liveness, which NFD does not report.
type linkedFace struct {
	client.FaceStatus
	State  string            `json:"state,omitempty"`
	Reason string            `json:"reason,omitempty"`
	BFD    *client.BFDStatus `json:"bfd,omitempty"`
}

func withLinks(ctx context.Context, c *client.Client, faces ...client.FaceStatus) ([]linkedFace, error) {
	links, err := c.Links(ctx)
	if err != nil && command.RefusalCode(err) == 0 {
		return nil, err
	}
	byFace := map[uint64]client.LinkStatus{}
	for _, link := range links {
		byFace[link.FaceID] = link
	}
	linked := make([]linkedFace, len(faces))
	for i, f := range faces {
		linked[i] = linkedFace{f, byFace[f.ID].State, byFace[f.ID].Reason, byFace[f.ID].BFD}
	}
	return linked, nil
}

func (f linkedFace) bfdState() string {
	if f.BFD == nil {
		return "-"
	}
	return f.BFD.State
}

func (f linkedFace) bfdDetail() string {
	if f.BFD == nil {
		return "-"
	}
	detail := fmt.Sprintf("%s for %v, failures %d", f.BFD.State, f.BFD.Age.Round(time.Second), f.BFD.Failures)
	if f.BFD.Interval > 0 {
		detail += fmt.Sprintf(", interval %v, timeout %v", f.BFD.Interval, f.BFD.Timeout)
	}
	if f.BFD.RoundTrip > 0 {
		detail += fmt.Sprintf(", round trip %v", f.BFD.RoundTrip.Round(time.Microsecond))
	}
	if f.BFD.Idle {
		detail += ", idle"
	}
	return detail
}

func printReasons(w io.Writer, faces []linkedFace) {
	gap := "\n"
	for _, f := range faces {
		if f.Reason != "" {
			fmt.Fprintf(w, "%sface %d waits: %s\n", gap, f.ID, display.Printable(f.Reason))
			gap = ""
		}
	}
}
