package manage

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
)

const strategyRoot = "/localhost/nfd/strategy/"

func shortStrategy(strategy client.Name) string {
	return strings.TrimPrefix(strategy.String(), strategyRoot)
}

// NewStrategyCommand returns fwd strategy.
func NewStrategyCommand() *cobra.Command {
	return command.NewFamily("strategy", "List and choose forwarding strategies",
		&cobra.Command{Use: "list", Short: "List the prefixes that have a strategy of their own", Args: command.Arguments(0, 0), RunE: command.Connected(listStrategies)},
		&cobra.Command{
			Use: "set PREFIX STRATEGY", Short: "Choose the strategy for a prefix", Args: command.Arguments(2, 2), RunE: command.Named(setStrategy),
			Example: "  fwd strategy set /example multicast\n  fwd strategy set /example /localhost/nfd/strategy/best-route/v=5",
		},
		&cobra.Command{Use: "unset PREFIX", Short: "Let a prefix inherit its strategy again", Args: command.Arguments(1, 1), RunE: command.Named(unsetStrategy)},
	)
}

func listStrategies(cmd *cobra.Command, c *client.Client, _ []string) error {
	choices, err := c.Strategies(cmd.Context())
	if err != nil {
		return err
	}
	slices.SortFunc(choices, func(a, b client.StrategyChoice) int { return a.Prefix.Compare(b.Prefix) })
	return display.Report(cmd, choices, func(w io.Writer) {
		t := display.NewTable(w, "PREFIX", "STRATEGY")
		for _, choice := range choices {
			t.Row(choice.Prefix, shortStrategy(choice.Strategy))
		}
		t.Flush()
	})
}

func setStrategy(cmd *cobra.Command, c *client.Client, prefix client.Name, args []string) error {
	uri := args[0]
	if !strings.HasPrefix(strings.TrimPrefix(uri, "ndn:"), "/") {
		uri = strategyRoot + uri
	}
	strategy, err := client.ParseName(uri)
	if err != nil {
		return err
	}
	chosen, err := c.Command(cmd.Context(), "strategy-choice/set", client.Parameters{Name: prefix, Strategy: strategy})
	if err != nil {
		return fmt.Errorf("cannot choose %s for %v: %w", args[0], prefix, err)
	}
	return display.Report(cmd, client.StrategyChoice{Prefix: prefix, Strategy: chosen.Strategy}, func(w io.Writer) {
		fmt.Fprintf(w, "%v uses %s\n", prefix, shortStrategy(chosen.Strategy))
	})
}

func unsetStrategy(cmd *cobra.Command, c *client.Client, prefix client.Name, _ []string) error {
	if len(prefix) == 0 {
		return errors.New("/ must have a strategy; change it with 'fwd strategy set / STRATEGY'")
	}
	if _, err := c.Command(cmd.Context(), "strategy-choice/unset", client.Parameters{Name: prefix}); err != nil {
		return fmt.Errorf("cannot unset the strategy of %v: %w", prefix, err)
	}
	return display.Report(cmd, map[string]client.Name{"prefix": prefix}, func(w io.Writer) {
		fmt.Fprintf(w, "%v inherits its strategy\n", prefix)
	})
}
