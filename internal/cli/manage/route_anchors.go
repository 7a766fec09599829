package manage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

func routingState(ctx context.Context, c *client.Client, under client.Name) (client.Routing, error) {
	state, err := c.Routing(ctx, under)
	if err != nil {
		return state, fmt.Errorf("%w (only fwd has built-in routing)", err)
	}
	if state.Router == nil {
		return state, errors.New("routing is off; start the daemon with --router NAME")
	}
	return state, nil
}

func newRouteAnchorsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "anchors [PREFIX]",
		Short: "List the nearest anchor of each routed prefix and group, and the distance to it",
		Args:  command.Arguments(0, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
			state, err := routingState(cmd.Context(), c, prefix)
			if err != nil {
				return err
			}
			return display.Report(cmd, state.Routes, func(w io.Writer) { printAnchors(w, state) })
		}),
	}
}

func printAnchors(w io.Writer, state client.Routing) {
	t := display.NewTable(w, "PREFIX", "KIND", "ANCHOR", "DISTANCE", "NEXT HOPS (DISTANCE)")
	for _, route := range state.Routes {
		kind, hops := "prefix", []string{}
		if route.Group {
			kind = "group"
		}
		for _, hop := range route.NextHops {
			hops = append(hops, fmt.Sprintf("%v (%d)", hop.Router, hop.Distance))
		}
		if route.Anchor.Equal(state.Router) {
			hops = []string{"this router"}
		}
		t.Row(route.Prefix, kind, route.Anchor, route.Distance, strings.Join(hops, ", "))
	}
	t.Flush()
}

// addAnchors fills in the anchor behind each route of the built-in routing, and reports whether there is one.
func addAnchors(ctx context.Context, c *client.Client, prefix client.Name, rows []routeRow) (routed bool) {
	type hopKey struct {
		prefix string
		face   uint64
	}
	var anchors map[hopKey]client.Name
	for i, row := range rows {
		if row.Origin != client.OriginRouting {
			continue
		}
		if anchors == nil {
			anchors = map[hopKey]client.Name{}
			state, _ := c.Routing(ctx, prefix) // the origin's number may mean something else to another forwarder
			for _, route := range state.Routes {
				for _, hop := range route.NextHops {
					if !route.Group {
						anchors[hopKey{string(route.Prefix), hop.FaceID}] = hop.Anchor
					}
				}
			}
		}
		rows[i].Anchor = anchors[hopKey{string(row.Prefix), row.FaceID}]
	}
	return len(anchors) > 0
}

func newRouteNeighborsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "neighbors",
		Short: "List the adjacent routers, and say why a face has none",
		Args:  command.Arguments(0, 0),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, _ client.Name, _ []string) error {
			state, err := routingState(cmd.Context(), c, client.MustName("/localhost")) // which has no routes
			if err != nil {
				return err
			}
			return display.Report(cmd, state.Neighbors, func(w io.Writer) {
				t := display.NewTable(w, "ROUTER", "FACE", "REMOTE", "COST", "STATE")
				for _, n := range state.Neighbors {
					if n.Router == nil {
						t.Row("-", n.FaceID, n.URI, "-", "down: "+n.Problem)
					} else {
						t.Row(n.Router, n.FaceID, n.URI, n.Cost, fmt.Sprint("up for ", n.Uptime.Round(time.Second)))
					}
				}
				t.Flush()
			})
		}),
	}
}

func nameOrDash(name client.Name) string {
	if name == nil {
		return "-"
	}
	return name.String()
}
