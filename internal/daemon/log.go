package daemon

import (
	"io"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"ndnfwd/internal/config"
)

// NewLogger returns a logger for a checked configuration. It thins out a message that repeats quickly.
func NewLogger(cfg config.Log, w io.Writer) (*zap.Logger, zap.AtomicLevel) {
	level, _ := zap.ParseAtomicLevel(cfg.Level)
	format := zap.NewProductionEncoderConfig()
	format.EncodeTime, format.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	encoder := zapcore.NewConsoleEncoder(format)
	if cfg.Format == "json" {
		encoder = zapcore.NewJSONEncoder(format)
	}
	core := zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(w)), level)
	return zap.New(zapcore.NewSamplerWithOptions(core, time.Second, 50, 1000)), level
}
