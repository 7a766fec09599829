package manage

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

// NewGroupCommand returns fwd group.
func NewGroupCommand() *cobra.Command {
	return display.WithJSON(&cobra.Command{
		Use:     "group [PREFIX]",
		Short:   "Show the multicast groups and their members",
		Example: "  fwd group\n  fwd group /example/video --json",
		Args:    command.Arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if slices.Equal(args, []string{"list"}) { // as the other commands that list are spelled
				args = nil
			}
			return command.Named(listGroups)(cmd, args)
		},
	})
}

func listGroups(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
	groups, err := c.Groups(cmd.Context())
	if err != nil {
		return err
	}
	groups = slices.DeleteFunc(groups, func(g client.Group) bool { return !g.Name.HasPrefix(prefix) })
	return display.Report(cmd, groups, func(w io.Writer) {
		if len(groups) == 0 {
			fmt.Fprintf(w, "no group under %v has members\n", prefix)
		}
		for i := range groups {
			printGroup(w, &groups[i])
		}
	})
}

func printGroup(w io.Writer, g *client.Group) {
	fmt.Fprintf(w, "%v  %s  %s", g.Name, display.Printable(g.Strategy), display.Counted(g.Objects, "object"))
	if g.Counter != nil {
		fmt.Fprintf(w, "  counter %d", *g.Counter)
	}
	fmt.Fprintln(w)
	t := display.NewTable(w)
	faceRow := func(role string, f *client.GroupFace, note string) {
		t.Row("  "+role, fmt.Sprint("face ", f.FaceID), cmp.Or(f.URI, "-"), note)
	}
	if g.Tree != nil {
		treeRows(t, g.Tree)
	}
	if g.Upstream != nil {
		faceRow("upstream", g.Upstream, fmt.Sprint("distance ", display.OrDash(g.Distance)))
	}
	for _, m := range g.Members {
		lasts := "until its face closes"
		if m.ExpiresMs >= 0 {
			lasts = "expires in " + display.Expiry(new(time.Duration(m.ExpiresMs)*time.Millisecond))
		}
		faceRow(m.Role, &m.GroupFace, lasts)
	}
	t.Flush()
	switch g.Refusal {
	case "":
	case "equal-cost":
		fmt.Fprintln(w, "  refused: two routers in a row have routes of equal cost; give each static route its distance as --cost")
	default:
		fmt.Fprintln(w, "  refused:", display.Printable(g.Refusal))
	}
}
