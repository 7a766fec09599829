package daemon

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"go.uber.org/zap"

	"ndnfwd/internal/base/hugepage"
	"ndnfwd/internal/config"
	"ndnfwd/internal/plane"
)

// processors is read before the daemon raises GOMAXPROCS.
var processors = runtime.GOMAXPROCS(0)

// FitMemory makes a checked configuration's limits follow its budget, or else this process's cgroup.
func FitMemory(cfg *config.Config) { cfg.FitMemory(cgroupMemory(os.DirFS("/")), processors) }

// workersFor returns how many workers a fitted configuration has.
func workersFor(cfg *config.Config) int {
	if cfg.Workers > 0 {
		return cfg.Workers
	}
	return cfg.WorkersWithin(cfg.Budget.Total, processors)
}

// cgroupMemory returns the lowest limit of this process's cgroup and those above it, or 0.
func cgroupMemory(root fs.FS) (lowest int) {
	const unlimited = 1 << 60 // version 1 writes a huge number for none
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || !path.IsAbs(fields[2]) {
			continue
		}
		mount, files := "sys/fs/cgroup", []string{"memory.max", "memory.high"}
		if fields[1] == "memory" {
			mount, files = "sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}
		} else if fields[1] != "" {
			continue
		}
		for group := path.Join(mount, fields[2]); strings.HasPrefix(group, mount); group = path.Dir(group) {
			for _, file := range files {
				text, _ := fs.ReadFile(root, path.Join(group, file))
				limit, err := strconv.Atoi(strings.TrimSpace(string(text)))
				if err == nil && limit < unlimited && (lowest == 0 || limit < lowest) {
					lowest = limit
				}
			}
		}
	}
	return lowest
}

// keepToBudget tells the collector of a budget, so that garbage does not take the daemon past it.
func (d *Daemon) keepToBudget(cfg *config.Config) {
	budget, limit := cfg.Budget, math.MaxInt
	if budget.Needed > budget.Total {
		d.Log.Warn("the limits would exceed the memory budget if all were reached; lower those that are set, or raise memory",
			zap.Int("budget_mib", budget.Total>>20), zap.Int("needed_mib", budget.Needed>>20))
	}
	// Far past its budget, a daemon would do little but collect.
	if budget.Total > 0 && budget.Needed <= budget.Total+budget.Total/4 {
		// The collector sees neither the program nor the huge pages of large tables.
		limit = budget.Total - config.ProgramText
		for _, bytes := range []int{int(cfg.Tables.CS.Bytes), int(cfg.Tables.PIT.Bytes), budget.RouteBytes} {
			limit -= max(bytes-hugepage.Size, 0)
		}
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(limit))
	}
}

// stockHugePages runs once, at the start.
func (d *Daemon) stockHugePages() {
	if d.config.StocksHugePages() {
		d.goroutines.Go(func() { hugepage.KeepStock(d.ctx) })
	}
}

// selfReport is the daemon's account of its log and its budget.
type selfReport Daemon

func (s *selfReport) Report(_ plane.Exclusive, r *plane.Report) {
	r.Add("log_dropped_lines_total", "Log lines that were dropped because their reader was slow or gone.", float64(s.Logs.queue.droppedLines()))
	r.Add("memory_budget_bytes", "The memory that the daemon keeps within, or 0 for no budget.", float64(s.config.Budget.Total))
}

// watchSelf starts the reports on the daemon itself. What paused before the workers ran held up nobody.
func (d *Daemon) watchSelf(c plane.Exclusive) {
	d.pauses = pauses{began: d.now()}
	c.Observe(&d.pauses)
	c.Observe((*selfReport)(d))
}
