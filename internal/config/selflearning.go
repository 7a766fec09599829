package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
)

// SelfLearning configures the strategies self-learning and diversion.
type SelfLearning struct {
	Routes     int           `yaml:"routes"`
	RouteBytes yamlfile.Size `yaml:"route_bytes"`
	Flood      Flood         `yaml:"flood"`
	MinRTO     time.Duration `yaml:"min_rto"`
	Penalty    time.Duration `yaml:"penalty"`
	Gateway    LANGateway    `yaml:"gateway"`
	Stubs      int           `yaml:"stubs"`
}

// Flood says where discovery Interests go, and how often.
type Flood struct {
	Faces      []string `yaml:"faces"`
	Exclude    []string `yaml:"exclude"`
	Rate       int      `yaml:"rate"`
	RepeatRate int      `yaml:"repeat_rate"`
}

// LANGateway makes a node announce "/" for all but the local prefixes, if there are any.
type LANGateway struct {
	LocalPrefixes []ndn.Name `yaml:"local_prefixes"`
}

func defaultSelfLearning() SelfLearning {
	return SelfLearning{Routes: 16384, RouteBytes: 32 << 20, MinRTO: 200 * time.Millisecond, Penalty: time.Minute, Stubs: 131072,
		Flood: Flood{Faces: []string{"*"}, Rate: 1000, RepeatRate: 100}}
}

// Allows reports whether floods may leave by a face. A pattern is compared
// with its remote URI and its interface's name; * stands for any text.
func (f Flood) Allows(out *face.Face) bool {
	matches := func(pattern string) bool {
		return matchesPattern(pattern, out.RemoteURI) || out.Interface != "" && matchesPattern(pattern, out.Interface)
	}
	return slices.ContainsFunc(f.Faces, matches) && !slices.ContainsFunc(f.Exclude, matches)
}

// matchesPattern is not path.Match, to which a URI's slashes and brackets are special.
func matchesPattern(pattern, text string) bool {
	parts := strings.Split(pattern, "*")
	if len(parts) == 1 {
		return pattern == text
	}
	text, matches := strings.CutPrefix(text, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		var found bool
		_, text, found = strings.Cut(text, part)
		matches = matches && found
	}
	return matches && strings.HasSuffix(text, parts[len(parts)-1])
}

func (s *SelfLearning) check(k *Checker) {
	const section, most = "self_learning.", 1 << 24
	k.Within(section+"routes", s.Routes, 1, most)
	k.Require(section+"route_bytes", s.RouteBytes >= 64<<10, "learned routes need at least 64KiB")
	k.Within(section+"flood.rate", s.Flood.Rate, 1, most)
	k.Within(section+"flood.repeat_rate", s.Flood.RepeatRate, 1, most)
	k.Require(section+"min_rto", s.MinRTO >= time.Millisecond && s.MinRTO <= time.Minute, "%v is not from 1ms to 1m", s.MinRTO)
	k.Require(section+"penalty", s.Penalty >= time.Second && s.Penalty <= 24*time.Hour, "%v is not from 1s to 24h", s.Penalty)
	k.Within(section+"stubs", s.Stubs, 0, 1<<30)
	size := 0
	for i, prefix := range s.Gateway.LocalPrefixes {
		size += len(prefix) + 4
		k.Require(fmt.Sprint(section, "gateway.local_prefixes.", i), len(prefix) > 0, "with / as a local prefix, nothing would reach the gateway")
	}
	k.Require(section+"gateway.local_prefixes", size <= 1000, "the list must fit in an announcement: at most 1000 bytes; use shorter prefixes")
}
