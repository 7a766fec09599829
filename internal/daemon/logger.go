package daemon

import (
	"io"
	"os/signal"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"ndnfwd/internal/config"
)

// Log is the daemon's log. Writing to it never waits for its reader.
type Log struct {
	*zap.Logger
	queue  *logQueue
	levels atomic.Pointer[logLevels]
}

// NewLog returns a log for a checked configuration. It thins out a message that repeats quickly.
func NewLog(cfg config.Log, w io.Writer) *Log {
	signal.Ignore(syscall.SIGPIPE) // or a reader of standard error that exits would end the daemon
	format := zap.NewProductionEncoderConfig()
	format.EncodeTime, format.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	format.CallerKey = zapcore.OmitKey
	encoder := zapcore.NewConsoleEncoder(format)
	if cfg.Format == "json" {
		encoder = zapcore.NewJSONEncoder(format)
	}
	l := &Log{queue: newLogQueue(w, encoder)}
	l.SetLevels(cfg)
	core := partsCore{zapcore.NewCore(encoder, l.queue, zapcore.DebugLevel), &l.levels}
	l.Logger = zap.New(zapcore.NewSamplerWithOptions(core, time.Second, 50, 1000), zap.AddCaller())
	return l
}

// Close writes what is queued, unless the reader takes too long over it.
func (l *Log) Close() { l.queue.close() }

// SetLevels takes the levels of a checked configuration.
func (l *Log) SetLevels(cfg config.Log) {
	general, _ := zapcore.ParseLevel(cfg.Level)
	levels := &logLevels{byPart: map[string]zapcore.Level{}, lowest: general}
	for _, part := range config.LogParts {
		levels.byPart[part] = general
	}
	for part, name := range cfg.Levels {
		levels.byPart[part], _ = zapcore.ParseLevel(name)
		levels.lowest = min(levels.lowest, levels.byPart[part])
	}
	l.levels.Store(levels)
}

type logLevels struct {
	byPart map[string]zapcore.Level
	lowest zapcore.Level
}

// partsCore names each line's part, and holds the line to that part's level.
type partsCore struct {
	zapcore.Core
	levels *atomic.Pointer[logLevels]
}

func (c partsCore) Enabled(level zapcore.Level) bool { return level >= c.levels.Load().lowest }

func (c partsCore) With(fields []zapcore.Field) zapcore.Core {
	return partsCore{c.Core.With(fields), c.levels}
}

func (c partsCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if !c.Enabled(entry.Level) {
		return checked
	}
	return checked.AddCore(entry, c)
}

func (c partsCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	part := partOf(entry.Caller.File)
	if entry.Level < c.levels.Load().byPart[part] {
		return nil
	}
	return c.Core.Write(entry, append(fields[:len(fields):len(fields)], zap.String("part", part)))
}

// partSources says whose lines belong to each part, by the start of a path under
// internal/. The first match decides. So no caller has to name its part.
var partSources = []struct {
	part  string
	paths []string
}{
	{"bfd", []string{"bfd/", "node/bfd"}},
	{"trust", []string{"trust/", "node/trust"}},
	{"routing", []string{"routing/", "node/routing"}},
	{"self-learning", []string{"strategy/selflearning/", "node/selflearning"}},
	{"multicast", []string{"strategy/gram/", "strategy/icm/", "node/icm", "node/groups"}},
	{"management", []string{"mgmt/", "node/reload_access", "daemon/state/"}},
	{"faces", []string{"face/", "forward/faces", "plane/problem", "daemon/create", "daemon/interface", "daemon/listen",
		"daemon/dial", "daemon/multicast", "daemon/names", "daemon/neighbor", "daemon/netlink", "daemon/quic", "daemon/redial",
		"daemon/tcp", "daemon/web"}},
	{"forwarding", []string{"forward/", "strategy/", "table/", "daemon/overload"}},
}

func partOf(file string) string {
	const root = "/internal/"
	if at := strings.LastIndex(file, root); at >= 0 {
		file = file[at+len(root):]
	}
	for _, sources := range partSources {
		for _, path := range sources.paths {
			if strings.HasPrefix(file, path) {
				return sources.part
			}
		}
	}
	return "daemon"
}
