package config

import (
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/bfd"
)

// BFD configures the detection of silent links.
type BFD struct {
	Mode        string        `yaml:"mode"`
	Interval    time.Duration `yaml:"interval"`
	Timeout     time.Duration `yaml:"timeout"`
	MaxSessions int           `yaml:"max_sessions"`
}

func defaultBFD() BFD {
	return BFD{Mode: string(bfd.Auto), Interval: 5 * time.Millisecond, Timeout: 50 * time.Millisecond, MaxSessions: 256}
}

// Settings returns a checked section as the monitor takes it.
func (b BFD) Settings() bfd.Settings {
	return bfd.Settings{Mode: bfd.Mode(b.Mode), Interval: b.Interval, Timeout: b.Timeout, MaxSessions: b.MaxSessions}
}

func (b *BFD) check(k *Checker) {
	k.Note("bfd.mode", yamlfile.OneOf(&b.Mode, string(bfd.Auto), string(bfd.On), string(bfd.Off)))
	k.Require("bfd.interval", b.Interval >= bfd.MinInterval, "the interval must be at least %v", bfd.MinInterval)
	k.Require("bfd.timeout", b.Timeout/bfd.MinMultiplier >= b.Interval && b.Timeout <= bfd.MaxTimeout,
		"the timeout must be at least %d times bfd.interval, and at most %v", bfd.MinMultiplier, bfd.MaxTimeout)
	k.Within("bfd.max_sessions", b.MaxSessions, 1, 1<<16)
}
