package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/ndn/control"
)

func newCSCommand() *cobra.Command {
	info := &cobra.Command{Use: "info", Short: "Show the content store's settings and counters", Args: arguments(0, 0), RunE: connected(showCS)}
	return newFamily("cs", "Inspect, configure and erase the content store", info, newCSConfigCommand(), newCSEraseCommand())
}

func showCS(cmd *cobra.Command, c *client.Client, _ []string) error {
	info, err := c.ContentStore(cmd.Context())
	if err != nil {
		return err
	}
	return report(cmd, info, func(w io.Writer) {
		t := newTable(w)
		t.row("capacity", info.Capacity)
		t.row("entries", info.Entries)
		t.row("flags", flagWords(info.Flags, "admit", "serve"))
		t.row("hits", info.Hits)
		t.row("misses", info.Misses)
		t.flush()
	})
}

func newCSConfigCommand() *cobra.Command {
	var settings client.Parameters
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Change the content store's settings",
		Args:  arguments(0, 0),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			if _, err := c.Command(cmd.Context(), "cs/config", settings); err != nil {
				return fmt.Errorf("cannot configure the content store: %w", err)
			}
			return showCS(cmd, c, nil)
		}),
	}
	addOptional(cmd, &settings.Capacity, "capacity", parseCount, "the most `packets` to keep")
	addBit(cmd, settings.SetFlag, client.CSAdmit, "admit", "store new Data")
	addBit(cmd, settings.SetFlag, client.CSServe, "serve", "answer Interests from the store")
	return cmd
}

func newCSEraseCommand() *cobra.Command {
	var limit *uint64
	cmd := &cobra.Command{
		Use:   "erase PREFIX",
		Short: "Erase the cached Data under a prefix",
		Args:  arguments(1, 1),
		RunE: named(func(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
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
			return report(cmd, map[string]any{"prefix": prefix, "erased": erased}, func(w io.Writer) {
				fmt.Fprintf(w, "erased %s under %v\n", counted(erased, "packet"), prefix)
			})
		}),
	}
	addOptional(cmd, &limit, "count", parseCount, "erase at most this many `packets`")
	return cmd
}
