package manage

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

// NewCSCommand returns fwd cs.
func NewCSCommand() *cobra.Command {
	info := &cobra.Command{Use: "info", Short: "Show the content store's settings and counters", Args: command.Arguments(0, 0), RunE: command.Connected(showCS)}
	return command.NewFamily("cs", "Inspect, configure and erase the content store", info, newCSListCommand(), newCSConfigCommand(), newCSEraseCommand())
}

func showCS(cmd *cobra.Command, c *client.Client, _ []string) error {
	info, err := c.ContentStore(cmd.Context())
	if err != nil {
		return err
	}
	return display.Report(cmd, info, func(w io.Writer) {
		t := display.NewTable(w)
		t.Row("capacity", info.Capacity)
		t.Row("entries", info.Entries)
		t.Row("flags", display.FlagWords(info.Flags, "admit", "serve"))
		t.Row("hits", info.Hits)
		t.Row("misses", info.Misses)
		t.Flush()
	})
}

func newCSListCommand() *cobra.Command {
	return listing[client.CachedData]{
		what:     "the content store",
		read:     (*client.Client).CachedData,
		name:     func(e client.CachedData) control.ListedName { return e.ListedName },
		headings: []any{"NAME", "BYTES", "FROM", "AGE", "FRESH"},
		cells: func(e client.CachedData) []any {
			fresh := "stale"
			if e.FreshFor > 0 {
				fresh = briefly(e.FreshFor).String()
			}
			return []any{e.Bytes, e.Face, briefly(e.Age), fresh}
		},
	}.command("List the cached Data, with the face that it came from and how long it stays fresh")
}

func newCSConfigCommand() *cobra.Command {
	var settings client.Parameters
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Change the content store's settings",
		Args:  command.Arguments(0, 0),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			if _, err := c.Command(cmd.Context(), "cs/config", settings); err != nil {
				return fmt.Errorf("cannot configure the content store: %w", err)
			}
			return showCS(cmd, c, nil)
		}),
	}
	command.AddOptional(cmd, &settings.Capacity, "capacity", command.ParseCount, "the most `packets` to keep")
	command.AddBit(cmd, settings.SetFlag, client.CSAdmit, "admit", "store new Data")
	command.AddBit(cmd, settings.SetFlag, client.CSServe, "serve", "answer Interests from the store")
	return cmd
}

func newCSEraseCommand() *cobra.Command {
	var limit *uint64
	cmd := &cobra.Command{
		Use:   "erase PREFIX",
		Short: "Erase the cached Data under a prefix",
		Args:  command.Arguments(1, 1),
		RunE: command.Named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
			var erased uint64
			// One command erases a limited number, and states that limit as Capacity when more remain.
			for more := true; more && (limit == nil || erased < *limit); {
				request := client.Parameters{Name: prefix}
				if limit != nil {
					request.Count = new(*limit - erased)
				}
				result, err := c.Command(cmd.Context(), "cs/erase", request)
				if err != nil {
					return fmt.Errorf("cannot erase %v: %w", prefix, err)
				}
				count := control.Or(result.Count, 0)
				erased, more = erased+count, result.Capacity != nil && count > 0
			}
			return display.Report(cmd, map[string]any{"prefix": prefix, "erased": erased}, func(w io.Writer) {
				fmt.Fprintf(w, "erased %s under %v\n", display.Counted(erased, "packet"), prefix)
			})
		}),
	}
	command.AddOptional(cmd, &limit, "count", command.ParseCount, "erase at most this many `packets`")
	return cmd
}
