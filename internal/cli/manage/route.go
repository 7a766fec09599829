package manage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

// NewRouteCommand returns fwd route.
func NewRouteCommand() *cobra.Command {
	return command.NewFamily("route", "List, add and remove routes, and look names up",
		newRouteListCommand(),
		newRouteAddCommand(),
		newRouteRemoveCommand(),
		newRouteLookupCommand(),
		newRouteFIBCommand(),
		newRouteAnchorsCommand(),
		newRouteNeighborsCommand(),
		newRouteImportCommand(),
		newRouteExportCommand(),
	)
}

// routeRow is one route with its prefix and its face's remote URI.
type routeRow struct {
	Prefix client.Name `json:"prefix"`
	client.Route
	URI    string      `json:"remote"`
	Anchor client.Name `json:"anchor,omitzero"` // of a route of the built-in routing, whose cost is the distance
}

// routeFilter selects routes by face and origin.
type routeFilter struct {
	face   string
	origin *client.Origin
}

// find lists the routes on or under a prefix that pass the filter.
func (f routeFilter) find(ctx context.Context, c *client.Client, prefix client.Name) ([]routeRow, error) {
	var faceID *uint64
	if f.face != "" {
		face, err := findFace(ctx, c, f.face)
		if err != nil {
			return nil, err
		}
		faceID = &face.ID
	}
	entries, err := c.Routes(ctx)
	if err != nil {
		return nil, err
	}
	uris, err := remoteURIs(ctx, c)
	rows := []routeRow{}
	for _, entry := range entries {
		for _, route := range entry.Routes {
			if entry.Prefix.HasPrefix(prefix) && control.Or(faceID, route.FaceID) == route.FaceID && control.Or(f.origin, route.Origin) == route.Origin {
				rows = append(rows, routeRow{entry.Prefix, route, uris[route.FaceID], nil})
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b routeRow) int { return a.Prefix.Compare(b.Prefix) })
	return rows, err
}

func addOrigin(cmd *cobra.Command, origin **client.Origin, usage string) {
	command.AddOptional(cmd, origin, "origin", command.ParseWord[client.Origin], usage)
	command.CompleteFlag(cmd, "origin", "static", "app", "client", "nlsr", "prefixann", "routing", "autoreg", "autoconf")
}

func routeFlagWords(flags uint64) string { return display.FlagWords(flags, "child-inherit", "capture") }

func newRouteListCommand() *cobra.Command {
	var filter routeFilter
	cmd := &cobra.Command{
		Use:   "list [PREFIX]",
		Short: "List routes, or those on and under a prefix",
		Args:  command.Arguments(0, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
			rows, err := filter.find(cmd.Context(), c, prefix)
			if err != nil {
				return err
			}
			headings := []any{"PREFIX", "FACE", "REMOTE", "ORIGIN", "COST", "FLAGS", "EXPIRES"}
			if addAnchors(cmd.Context(), c, prefix, rows) {
				headings = append(headings, "ANCHOR")
			}
			return display.Report(cmd, rows, func(w io.Writer) {
				t := display.NewTable(w, headings...)
				for _, r := range rows {
					cells := []any{r.Prefix, r.FaceID, r.URI, r.Origin, r.Cost, routeFlagWords(r.Flags), display.Expiry(r.Expiration), nameOrDash(r.Anchor)}
					t.Row(cells[:len(headings)]...)
				}
				t.Flush()
			})
		}),
	}
	cmd.Flags().StringVar(&filter.face, "face", "", "only routes to this `face`: a number or a remote URI")
	addOrigin(cmd, &filter.origin, "only routes of this `origin`")
	return cmd
}

func newRouteAddCommand() *cobra.Command {
	route := client.Parameters{Origin: new(client.OriginStatic)}
	var capture, noInherit bool
	cmd := &cobra.Command{
		Use:   "add PREFIX FACE",
		Short: "Add or change a route; FACE is a number, or a URI for which a face is made if need be",
		Example: `  fwd route add /example udp://192.0.2.1
  fwd route add /example 300 --cost 10 --expires 1h`,
		Args: command.Arguments(2, 2),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, args []string) error {
			face, err := lastingFace(cmd.Context(), c, args[0])
			if err != nil {
				return err
			}
			route.Name, route.FaceID, route.Flags = prefix, face.FaceID, new(uint64)
			if capture {
				*route.Flags |= client.RouteCapture
			}
			if !noInherit {
				*route.Flags |= client.RouteChildInherit
			}
			added, err := c.Command(cmd.Context(), "rib/register", route)
			if err != nil {
				return fmt.Errorf("cannot add a route for %v: %w", prefix, err)
			}
			added.URI = face.URI
			return display.Report(cmd, added, func(w io.Writer) {
				fmt.Fprintf(w, "added %v via face %v to %s (origin %v, cost %v, expires %s)\n",
					added.Name, display.OrDash(added.FaceID), display.Printable(face.URI), display.OrDash(added.Origin), display.OrDash(added.Cost), display.Expiry(added.Expiration))
			})
		}),
	}
	command.AddOptional(cmd, &route.Cost, "cost", command.ParseCount, "the route's `cost`; lower is preferred (default 0)")
	addOrigin(cmd, &route.Origin, "the route's `origin` (default static)")
	command.AddOptional(cmd, &route.Expiration, "expires", command.ParsePeriod, "remove the route after this `period`")
	cmd.Flags().BoolVar(&capture, "capture", false, "keep routes of shorter prefixes from applying here")
	cmd.Flags().BoolVar(&noInherit, "no-inherit", false, "do not apply to longer prefixes that have routes of their own")
	return cmd
}

// lastingFace finds a face. One named by its URI is created, or made persistent, if need be.
func lastingFace(ctx context.Context, c *client.Client, reference string) (client.Parameters, error) {
	face, err := findFace(ctx, c, reference)
	fleeting := err == nil && face.Persistency == client.OnDemand && strings.HasPrefix(face.URI, "udp")
	if strings.Contains(reference, "://") && (fleeting || errors.Is(err, errNoFace)) {
		created, _, err := createFace(ctx, c, reference, client.Parameters{})
		return created, err
	}
	return client.Parameters{FaceID: &face.ID, URI: face.URI}, err
}

func newRouteRemoveCommand() *cobra.Command {
	origin := new(client.OriginStatic)
	cmd := &cobra.Command{
		Use:   "remove PREFIX [FACE]",
		Short: "Remove a prefix's route to a face, or to every face",
		Args:  command.Arguments(1, 2),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, args []string) error {
			rows, err := routesOn(cmd.Context(), c, prefix, strings.Join(args, ""), *origin)
			if err != nil {
				return err
			}
			for _, r := range rows {
				if _, err := c.Command(cmd.Context(), "rib/unregister", client.Parameters{Name: prefix, FaceID: &r.FaceID, Origin: origin}); err != nil {
					return fmt.Errorf("cannot remove the route for %v via face %d: %w", prefix, r.FaceID, err)
				}
			}
			return display.Report(cmd, rows, func(w io.Writer) {
				for _, r := range rows {
					fmt.Fprintf(w, "removed %v via face %d to %s (origin %v)\n", r.Prefix, r.FaceID, display.Printable(r.URI), r.Origin)
				}
			})
		}),
	}
	addOrigin(cmd, &origin, "the route's `origin` (default static)")
	return cmd
}

// routesOn finds the routes of one origin on exactly a prefix. To find none is an error.
func routesOn(ctx context.Context, c *client.Client, prefix client.Name, face string, origin client.Origin) ([]routeRow, error) {
	rows, err := routeFilter{face, &origin}.find(ctx, c, prefix)
	rows = slices.DeleteFunc(rows, func(r routeRow) bool { return !r.Prefix.Equal(prefix) })
	if err == nil && len(rows) == 0 {
		err = fmt.Errorf("%v has no such route of origin %v; see 'fwd route list %[1]v', and --origin", prefix, origin)
	}
	return rows, err
}

func newRouteLookupCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "lookup NAME",
		Short: "Say where an Interest for a name would go, and why",
		Args:  command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, name client.Name, _ []string) error {
			lookup, err := c.Lookup(cmd.Context(), name)
			if err != nil {
				return fmt.Errorf("%w (only fwd answers lookups)", err)
			}
			return display.Report(cmd, lookup, func(w io.Writer) { printLookup(w, lookup) })
		}),
	}
}

func printLookup(w io.Writer, lookup client.Lookup) {
	t := display.NewTable(w)
	t.Row("name", lookup.Name)
	t.Row("strategy", fmt.Sprintf("%v, chosen at %v", shortStrategy(lookup.Strategy), lookup.StrategyPrefix))
	for _, hop := range lookup.NextHops {
		t.Row("next hop", fmt.Sprintf("face %d to %s, cost %d", hop.FaceID, hop.URI, hop.Cost))
	}
	if len(lookup.NextHops) == 0 {
		t.Row("next hop", "none; "+cmp.Or(lookup.Otherwise, "add one with 'fwd route add PREFIX FACE'"))
	}
	t.Flush()
	if len(lookup.Routes) == 0 {
		return
	}
	fmt.Fprintln(w)
	t = display.NewTable(w, "MATCHING PREFIX", "FACE", "REMOTE", "ORIGIN", "COST", "USED")
	for _, r := range lookup.Routes {
		used := "yes"
		if !r.Used {
			used = "no: " + r.Reason
		}
		t.Row(r.Prefix, r.FaceID, r.URI, r.Origin, r.Cost, used)
	}
	t.Flush()
}

func newRouteFIBCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "fib [PREFIX]",
		Short: "List the next hops that the routes result in",
		Args:  command.Arguments(0, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
			entries, err := c.FIB(cmd.Context())
			if err != nil {
				return err
			}
			entries = slices.DeleteFunc(entries, func(e client.FIBEntry) bool { return !e.Prefix.HasPrefix(prefix) })
			slices.SortFunc(entries, func(a, b client.FIBEntry) int { return a.Prefix.Compare(b.Prefix) })
			uris, err := remoteURIs(cmd.Context(), c)
			if err != nil {
				return err
			}
			return display.Report(cmd, entries, func(w io.Writer) {
				t := display.NewTable(w, "PREFIX", "FACE", "REMOTE", "COST")
				for _, entry := range entries {
					for _, hop := range entry.NextHops {
						t.Row(entry.Prefix, hop.FaceID, uris[hop.FaceID], hop.Cost)
					}
				}
				t.Flush()
			})
		}),
	}
}
