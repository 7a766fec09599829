// Package operate has the commands that run a forwarder, and prepare its configuration and keys.
package operate

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/dump"
	"ndnfwd/internal/config"
	"ndnfwd/internal/daemon"
	"ndnfwd/internal/ndn"
)

// runFlags are the settings that the command line can override.
type runFlags struct {
	cmd                                   *cobra.Command
	config, metrics, logLevel             string
	router, stateDir                      string
	advertise                             []string
	memory                                string
	trustAny                              bool
	workers                               int
	listen, routes, strategies, neighbors []string
}

// NewRunCommand returns fwd run.
func NewRunCommand() *cobra.Command {
	f := new(runFlags)
	f.cmd = &cobra.Command{
		Use:   "run",
		Short: "Run the forwarding daemon",
		Long: "Run the forwarding daemon. With no arguments it stands where NFD would: /run/nfd/nfd.sock,\n" +
			"UDP and TCP port 6363, and Ethernet on every interface. Flags override the file.\nfwd reload or SIGHUP reads the file again.",
		Example: "  fwd run --socket /tmp/a.sock --listen 127.0.0.1:7001 --metrics off",
		Args:    command.Arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			cfg, err := f.load()
			if err != nil {
				return err
			}
			log := daemon.NewLog(cfg.Log, cmd.ErrOrStderr())
			defer log.Close()
			dump.ReleaseTables()
			return daemon.Run(cmd.Context(), cfg, daemon.Options{Logs: log, Version: cmd.Root().Version, Hangups: hangups, Load: f.load})
		},
	}
	flags := f.cmd.Flags()
	flags.StringVarP(&f.config, "config", "c", "", "read the configuration from a `file`: YAML, or an nfd.conf")
	flags.StringArrayVar(&f.listen, "listen", nil, "listen for UDP and TCP at `ADDR:PORT` alone; loopback turns Ethernet off (repeatable)")
	flags.StringVar(&f.metrics, "metrics", "", "serve /metrics and /healthz at `ADDR:PORT`, or off (default 127.0.0.1:9363)")
	flags.IntVar(&f.workers, "workers", 0, "forward on this many threads (default: one per processor)")
	flags.StringArrayVar(&f.routes, "routes", nil, "load a `file` of PREFIX FACE-URI [COST] lines (repeatable)")
	flags.StringArrayVar(&f.strategies, "strategy", nil, "choose a strategy: `PREFIX=NAME` (repeatable)")
	flags.StringArrayVar(&f.neighbors, "neighbor", nil, "keep a permanent face to a `URI` (repeatable)")
	flags.StringVar(&f.router, "router", "", "turn routing on, as the router of this `NAME`")
	flags.StringArrayVar(&f.advertise, "advertise", nil, "as a router, be an anchor of a `PREFIX` though no application registers it (repeatable)")
	flags.BoolVar(&f.trustAny, "trust-any", false, "believe every neighbour's announcements and routing updates, with no certificates")
	flags.StringVar(&f.stateDir, "state-dir", "", "keep the faces, routes and strategy choices that managers make in a `folder`, across restarts")
	flags.StringVar(&f.memory, "memory", "", "keep the whole daemon within this `size`, such as 256MiB (default: the cgroup's limit)")
	flags.StringVar(&f.logLevel, "log-level", "", "log at this `level`: debug, info, warn or error (default info)")
	return f.cmd
}

// load reads the file, if any, and lays the flags over it.
func (f *runFlags) load() (cfg *config.Config, err error) {
	cfg = config.Default()
	if f.config != "" {
		cfg, err = config.Load(f.config)
		if err != nil {
			return nil, err
		}
	}
	if err := f.applyListen(cfg); err != nil {
		return nil, err
	}
	if err := f.applyRouting(&cfg.Routing); err != nil {
		return nil, err
	}
	for _, choice := range f.strategies {
		if err := applyStrategy(cfg, choice); err != nil {
			return nil, fmt.Errorf("--strategy %s: %w", choice, err)
		}
	}
	cfg.Faces.Unix.Path = cmp.Or(strings.TrimPrefix(command.SocketFlag(f.cmd), "unix://"), cfg.Faces.Unix.Path)
	cfg.Metrics.Listen = cmp.Or(f.metrics, cfg.Metrics.Listen)
	if f.memory != "" {
		if err := cfg.Memory.UnmarshalText([]byte(f.memory)); err != nil {
			return nil, fmt.Errorf("--memory: %w", err)
		}
	}
	cfg.Log.Level = cmp.Or(f.logLevel, cfg.Log.Level)
	cfg.StateDir = cmp.Or(f.stateDir, cfg.StateDir)
	cfg.Workers = cmp.Or(f.workers, cfg.Workers)
	cfg.Trust.Any = cfg.Trust.Any || f.trustAny
	cfg.RouteFiles = append(cfg.RouteFiles, f.routes...)
	for _, uri := range f.neighbors {
		cfg.Neighbors = append(cfg.Neighbors, config.Neighbor{URI: uri})
	}
	cfg.Faces.KeepToQUIC()

	// The file has passed, so a mistake now is a flag's, and has no line.
	source := cfg.Source
	cfg.Source = nil
	err = cfg.Check()
	cfg.Source = source
	daemon.FitMemory(cfg)
	return cfg, err
}

func (f *runFlags) applyListen(cfg *config.Config) error {
	addresses := make([]config.Address, len(f.listen))
	for i, text := range f.listen {
		if err := addresses[i].UnmarshalText([]byte(text)); err != nil {
			return fmt.Errorf("--listen: %w", err)
		}
	}
	if len(addresses) > 0 {
		cfg.Faces.ListenOn(addresses)
	}
	return nil
}

func (f *runFlags) applyRouting(cfg *config.Routing) error {
	if f.cmd.Flags().Changed("router") {
		if err := cfg.Router.UnmarshalText([]byte(f.router)); err != nil {
			return fmt.Errorf("--router: %w", err)
		}
	}
	for _, text := range f.advertise {
		prefix, err := ndn.ParseName(text)
		if err != nil {
			return fmt.Errorf("--advertise: %w", err)
		}
		cfg.Prefixes = append(cfg.Prefixes, prefix)
	}
	return nil
}

// applyStrategy splits PREFIX=NAME at the first = that is not part of a typed component such as v=1.
func applyStrategy(cfg *config.Config, choice string) error {
	for i, char := range choice {
		if _, err := ndn.ParseName(choice[:i]); char != '=' || i == 0 || err != nil {
			continue
		}
		if component, _, _ := strings.Cut(choice[i+1:], "/"); !strings.Contains(component, "=") {
			return cfg.SetStrategy(choice[:i], choice[i+1:])
		}
	}
	return errors.New("write PREFIX=NAME, as in /sync=multicast")
}
