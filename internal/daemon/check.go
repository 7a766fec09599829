package daemon

import (
	"errors"
	"os"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/config/routefile"
	"ndnfwd/internal/node"
)

// Check finds what else would stop a daemon with a checked configuration from
// starting, short of opening any socket.
func Check(cfg *config.Config) error {
	_, err := managerGroup(cfg)
	_, errAccount := configuredAccount(cfg)
	errs := []error{err, errAccount, node.Check(&cfg.Engine, &config.Checker{Source: cfg.Source}, time.Now())}
	for _, path := range cfg.RouteFiles {
		errs = append(errs, checkRouteFile(path))
	}
	return errors.Join(errs...)
}

func checkRouteFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return routefile.Read(path, file, func(int, routefile.Route) error { return nil })
}
