package manage

import (
	"context"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

// NewPITCommand returns fwd pit.
func NewPITCommand() *cobra.Command {
	list := listing[client.PendingInterest]{
		what:     "the PIT",
		read:     (*client.Client).PendingInterests,
		name:     func(e client.PendingInterest) control.ListedName { return e.ListedName },
		headings: []any{"NAME", "FROM", "TO", "AGE", "EXPIRES", "FLAGS"},
		cells: func(e client.PendingInterest) []any {
			from, to := faceList(e.From), faceList(e.To)
			if len(e.Nacked) > 0 {
				to += " (refused by " + faceList(e.Nacked) + ")"
			}
			if e.More > 0 {
				to += fmt.Sprintf(" (%d faces not shown)", e.More)
			}
			return []any{from, to, briefly(e.Age), briefly(e.ExpiresIn), selectors(e)}
		},
	}
	return command.NewFamily("pit", "List the Interests that wait for Data",
		list.command("List the pending Interests, with the faces that they came from and went to"))
}

func selectors(e client.PendingInterest) string {
	var flags uint64
	if e.CanBePrefix {
		flags |= 1
	}
	if e.MustBeFresh {
		flags |= 2
	}
	return display.FlagWords(flags, "prefix", "fresh")
}

func faceList(faces []uint32) string {
	if len(faces) == 0 {
		return "-"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(faces), "[]"), " ", ",")
}

func briefly(d time.Duration) time.Duration {
	if d >= 10*time.Second {
		return d.Round(time.Second)
	}
	return d.Round(time.Millisecond)
}

// listing is a command that lists a table which the daemon gives a page at a time.
type listing[T any] struct {
	what     string
	read     func(c *client.Client, ctx context.Context, prefix client.Name) iter.Seq2[T, error]
	name     func(T) control.ListedName
	headings []any
	cells    func(T) []any // after the name
}

func (l listing[T]) command(short string) *cobra.Command {
	var limit *uint64
	cmd := &cobra.Command{
		Use:   "list [PREFIX]",
		Short: short,
		Long:  short + ".\nOnly a manager may. Forwarding goes on meanwhile, so an entry that comes or goes may be missed.",
		Args:  command.Arguments(0, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
			entries := []T{}
			for entry, err := range l.read(c, cmd.Context(), prefix) {
				if err != nil {
					return fmt.Errorf("cannot list %s: %w", l.what, err)
				}
				if limit != nil && uint64(len(entries)) == *limit {
					defer fmt.Fprintf(cmd.ErrOrStderr(), "there are more than these %d\n", *limit)
					break
				}
				entries = append(entries, entry)
			}
			slices.SortStableFunc(entries, func(a, b T) int { return l.name(a).Name.Compare(l.name(b).Name) })
			return display.Report(cmd, entries, func(w io.Writer) { l.print(w, entries) })
		}),
	}
	command.AddOptional(cmd, &limit, "count", command.ParseCount, "list at most this many `entries`")
	return cmd
}

func (l listing[T]) print(w io.Writer, entries []T) {
	t := display.NewTable(w, l.headings...)
	for _, entry := range entries {
		name := l.name(entry)
		uri := name.Name.String()
		if name.Cut {
			uri = strings.TrimSuffix(uri, "/") + "/[cut]"
		}
		t.Row(append([]any{uri}, l.cells(entry)...)...)
	}
	t.Flush()
}
