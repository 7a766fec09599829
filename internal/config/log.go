package config

import (
	"maps"
	"slices"

	"ndnfwd/internal/base/yamlfile"
)

// LogParts are the parts of the daemon that can have a log level of their own.
var LogParts = []string{"daemon", "faces", "forwarding", "management", "routing", "self-learning", "multicast", "bfd", "trust"}

// CheckLevels finds the mistakes in log.levels, and writes its levels in their usual case.
func (l *Log) CheckLevels(k *Checker) {
	for _, written := range slices.Sorted(maps.Keys(l.Levels)) {
		part, level := written, l.Levels[written]
		k.Note("log.levels."+written, yamlfile.OneOf(&part, LogParts...))
		k.Note("log.levels."+written, yamlfile.OneOf(&level, "debug", "info", "warn", "error"))
		delete(l.Levels, written)
		l.Levels[part] = level
	}
}
