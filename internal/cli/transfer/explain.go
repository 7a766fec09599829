package transfer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/trace"
)

// explainFailure adds what the local forwarder knows of a name to the error of a fetch that timed out or was
// refused. Any other error is returned as it is, and so is this one if the forwarder does not answer traces.
func explainFailure(cmd *cobra.Command, c *client.Client, name client.Name, failure error) error {
	nack, nacked := errors.AsType[*client.NackError](failure)
	if len(name) == 0 || !nacked && !errors.Is(failure, client.ErrTimeout) {
		return failure
	}
	// A ping that never ends by itself is ended by a signal.
	network := connection{context.WithoutCancel(cmd.Context()), c}
	probe := trace.Probe{ID: network.Random(), Name: name, HopLimit: 1}
	data, _, err := network.Express(probe.Interest(time.Second))
	if err != nil {
		return failure
	}
	answer, err := trace.ParseAnswer(data.Content)
	if err != nil {
		return failure
	}
	lines := append([]string{failure.Error()}, explain(name, answer, nack)...)
	for i := range lines {
		lines[i] = display.Printable(lines[i])
	}
	return errors.New(strings.Join(lines, "\n  ")) // it wraps nothing, so that no general advice is added
}

// explain returns sentences on why an Interest failed. The Nack is nil after a timeout.
func explain(name client.Name, a *trace.Answer, nack *client.NackError) (lines []string) {
	switch {
	case a.PIT.Refuses:
		return []string{"this forwarder " + a.ObstacleText(), "'fwd pit list' shows what waits; tables.pit sets the limit"}
	case len(a.Next) == 0:
		lines = append([]string{"this forwarder " + a.ObstacleText()}, a.Notes...)
		return append(lines, fmt.Sprintf("check that its producer runs, and see 'fwd route lookup %v'", name))
	}
	link := &a.Next[0]
	switch route := link.RoutePrefix(name); {
	case a.Manner == trace.Flood:
		lines = append([]string{"this forwarder knows no path, and floods it on " + display.Counted(len(a.Next), "face")}, a.Notes...)
	case link.Producer && route != nil:
		return []string{fmt.Sprintf("this forwarder gives it to the application on face %d, which registered %v but did not give this Data", link.Face, *route)}
	case route != nil:
		lines = []string{fmt.Sprintf("this forwarder sends it to %v, by its route for %v", link, *route)}
	default:
		lines = []string{fmt.Sprintf("this forwarder sends it to %v", link)}
	}
	switch {
	case nack != nil && nack.Reason == client.NackCongestion:
		lines = append(lines, fmt.Sprintf("a PIT on the way may be full; this one holds %d of %d entries", a.PIT.Entries, a.PIT.Limit))
	case nack != nil:
		lines = append(lines, "the Nack came from further on")
	case a.Manner != trace.Flood && !link.Shared:
		lines = append(lines, link.Activity())
	}
	return append(lines, fmt.Sprintf("'fwd trace %v' shows where the path ends", name))
}
