// Package manage has the commands that inspect and manage a running forwarder.
package manage

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// snapshot is the daemon's state at one moment.
type snapshot struct {
	client.GeneralStatus
	Faces    int           `json:"faces"`
	CS       client.CSInfo `json:"cs"`
	Warnings []string      `json:"warnings,omitempty"`

	faces []client.FaceStatus
	taken time.Time
}

// rates are per second, between two snapshots.
type rates struct {
	Time         time.Time `json:"time"`
	InInterests  float64   `json:"in_interests_per_second"`
	OutInterests float64   `json:"out_interests_per_second"`
	InData       float64   `json:"in_data_per_second"`
	OutData      float64   `json:"out_data_per_second"`
	OutNacks     float64   `json:"out_nacks_per_second"`
	CSHits       float64   `json:"cs_hits_per_second"`
	InBits       float64   `json:"in_bits_per_second"`
	OutBits      float64   `json:"out_bits_per_second"`
	PITEntries   uint64    `json:"pit_entries"`
	CSEntries    uint64    `json:"cs_entries"`
}

// NewStatusCommand returns fwd status.
func NewStatusCommand() *cobra.Command {
	var watch bool
	var interval time.Duration
	var count uint
	cmd := display.WithJSON(&cobra.Command{
		Use:   "status",
		Short: "Show the daemon's tables and counters, or its live rates",
		Args:  command.Arguments(0, 0),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			now, err := takeSnapshot(cmd, c)
			if err != nil {
				return err
			}
			if watch || count > 0 || cmd.Flags().Changed("interval") {
				return command.UnlessInterrupted(cmd, watchRates(cmd, c, now, interval, count))
			}
			now.Warnings = trustWarnings(cmd.Context(), c)
			return display.Report(cmd, now, now.print)
		}),
	})
	cmd.Flags().BoolVarP(&watch, "watch", "w", false, "print a line of rates at every interval")
	command.AddPeriod(cmd, &interval, "interval", "i", time.Second, "time between lines of rates")
	cmd.Flags().UintVarP(&count, "count", "c", 0, "stop after this many lines of rates")
	return cmd
}

func takeSnapshot(cmd *cobra.Command, c *client.Client) (s snapshot, err error) {
	s.GeneralStatus, err = c.Status(cmd.Context())
	if err != nil {
		return s, err
	}
	s.taken = time.Now()
	s.CS, err = c.ContentStore(cmd.Context())
	if err != nil {
		return s, err
	}
	s.faces, err = c.Faces(cmd.Context(), client.FaceQueryFilter{})
	s.Faces = len(s.faces)
	return s, err
}

// trustWarnings returns none from a forwarder that has no such dataset, which may not answer at all.
func trustWarnings(ctx context.Context, c *client.Client) []string {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	state, _ := c.Trust(ctx)
	return state.Warnings
}

func (s snapshot) print(w io.Writer) {
	t := display.NewTable(w)
	t.Row("version", s.Version)
	t.Row("uptime", s.CurrentTime.Sub(s.StartTime).Round(time.Second))
	t.Row("faces", s.Faces)
	t.Row("FIB entries", s.FIBEntries)
	t.Row("PIT entries", s.PITEntries)
	t.Row("content store", fmt.Sprintf("%d of %d packets, %d hits, %d misses", s.CS.Entries, s.CS.Capacity, s.CS.Hits, s.CS.Misses))
	t.Row("Interests", fmt.Sprintf("%d in, %d out, %d satisfied, %d unsatisfied", s.InInterests, s.OutInterests, s.Satisfied, s.Unsatisfied))
	t.Row("Data", fmt.Sprintf("%d in, %d out", s.InData, s.OutData))
	t.Row("Nacks", fmt.Sprintf("%d in, %d out", s.InNacks, s.OutNacks))
	for _, warning := range s.Warnings {
		t.Row("warning", warning)
	}
	t.Flush()
}

func watchRates(cmd *cobra.Command, c *client.Client, before snapshot, interval time.Duration, count uint) error {
	const columns, linesPerHeading = "%-8v %11v %11v %10v %10v %9v %9v %14v %14v %7v %7v\n", 20
	out := cmd.OutOrStdout()
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for line := uint(0); count == 0 || line < count; line++ {
		select {
		case <-cmd.Context().Done():
			return nil
		case <-ticker.C:
		}
		now, err := takeSnapshot(cmd, c)
		if err != nil {
			return err
		}
		r := now.ratesSince(before)
		before = now
		if display.WantsJSON(cmd) {
			if err := json.NewEncoder(out).Encode(r); err != nil {
				return err
			}
			continue
		}
		if line%linesPerHeading == 0 {
			fmt.Fprintf(out, columns, "TIME", "INT IN/s", "INT OUT/s", "DATA IN/s", "DATA OUT/s", "NACKS/s", "HITS/s", "IN", "OUT", "PIT", "CS")
		}
		fmt.Fprintf(out, columns, r.Time.Format(time.TimeOnly), int(r.InInterests), int(r.OutInterests), int(r.InData), int(r.OutData),
			int(r.OutNacks), int(r.CSHits), display.WithUnit(r.InBits, "bit/s"), display.WithUnit(r.OutBits, "bit/s"), r.PITEntries, r.CSEntries)
	}
	return nil
}

func (s snapshot) ratesSince(before snapshot) rates {
	seconds := s.taken.Sub(before.taken).Seconds()
	rate := func(now, then uint64) float64 { return float64(now-min(then, now)) / seconds }
	r := rates{
		Time: s.CurrentTime, PITEntries: s.PITEntries, CSEntries: s.CSEntries,
		InInterests: rate(s.InInterests, before.InInterests), OutInterests: rate(s.OutInterests, before.OutInterests),
		InData: rate(s.InData, before.InData), OutData: rate(s.OutData, before.OutData),
		OutNacks: rate(s.OutNacks, before.OutNacks), CSHits: rate(s.CS.Hits, before.CS.Hits),
	}
	// Bytes are counted per face, and faces come and go.
	earlier := map[uint64]client.FaceStatus{}
	for _, face := range before.faces {
		earlier[face.ID] = face
	}
	for _, face := range s.faces {
		r.InBits += 8 * rate(face.InBytes, earlier[face.ID].InBytes)
		r.OutBits += 8 * rate(face.OutBytes, earlier[face.ID].OutBytes)
	}
	return r
}
