package config

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// MaxWorkers bounds the workers.
const MaxWorkers = 64

// Checker gathers the mistakes in a file, each at its line.
type Checker struct {
	Source *yamlfile.Source
	Under  string // the path, ending in a period, of the part being checked
	errs   []error
}

// Note records err, unless it is nil, as a mistake at a key.
func (k *Checker) Note(key string, err error) {
	if err != nil {
		k.errs = append(k.errs, k.Source.Errorf(k.Under+key, "%w", err))
	}
}

// Require records a mistake at a key unless ok.
func (k *Checker) Require(key string, ok bool, format string, args ...any) {
	if !ok {
		k.Note(key, fmt.Errorf(format, args...))
	}
}

// Within requires a number to be from least to most.
func (k *Checker) Within(key string, value, least, most int) {
	k.Require(key, value >= least && value <= most, "%d is not from %d to %d", value, least, most)
}

// Err returns all mistakes, one to a line.
func (k *Checker) Err() error { return errors.Join(k.errs...) }

// Check finds the mistakes that lie in values, and writes words in their usual case.
func (c *Config) Check() error {
	k := &Checker{Source: c.Source}
	k.Within("workers", c.Workers, 0, MaxWorkers)
	k.Note("log.level", yamlfile.OneOf(&c.Log.Level, "debug", "info", "warn", "error"))
	c.Log.CheckLevels(k)
	c.CheckMemory(k)
	k.Note("log.format", yamlfile.OneOf(&c.Log.Format, "console", "json"))
	if yamlfile.OneOf(&c.Metrics.Listen, "off") != nil {
		k.Require("metrics.listen", strings.Contains(c.Metrics.Listen, ":") && new(Address).UnmarshalText([]byte(c.Metrics.Listen)) == nil,
			"%q is neither off nor an address and port such as 127.0.0.1:9363", c.Metrics.Listen)
	}
	c.Faces.check(k)
	c.checkQUIC(k)
	c.CheckNeighbors(k)
	for i, route := range c.Routes {
		key := fmt.Sprint("routes.", i)
		k.Require(key, route.Prefix != nil, "a route needs a prefix")
		k.Within(key+".prefix", route.Prefix.Len(), 0, lookup.MaxDepth)
		_, err := face.ParseURI(route.Via)
		k.Note(key+".via", err)
	}
	c.Engine.Check(k)
	return k.Err()
}

func (f *Faces) check(k *Checker) {
	k.Require("faces.unix.path", f.Unix.Path != "", "the path is empty; write off for no socket")
	k.Within("faces.udp.mtu", f.UDP.MTU, face.MinMTU, ndn.MaxPacketSize)
	for i, group := range f.UDP.Multicast.Groups {
		k.Require(fmt.Sprint("faces.udp.multicast.groups.", i), group.Addr().IsMulticast(), "%s is not a multicast address", group.Addr())
	}
	k.Require("faces.ethernet.group", f.Ethernet.Group[0]&1 == 1, "this is not a multicast address")
	f.UDP.Multicast.check(k, "faces.udp.multicast")
	f.Ethernet.check(k, "faces.ethernet")
	f.Ethernet.MulticastOn.check(k, "faces.ethernet.multicast_on")
	f.WebSocket.check(k)
	f.WebTransport.check(k)
	k.Within("faces.max_connections", f.MaxConnections, 2, 1<<20)
	k.Within("faces.max_on_demand", f.MaxOnDemand, 0, 1<<20)
}

func (f InterfaceFilter) check(k *Checker, key string) {
	for _, pattern := range slices.Concat(f.Interfaces, f.Exclude) {
		_, err := path.Match(pattern, "")
		k.Require(key, err == nil, "%q is not an interface name, pattern, MAC address or subnet", pattern)
	}
}

// Check finds the mistakes in the engine's part. Whether a strategy exists is found when a node is built.
func (e *Engine) Check(k *Checker) {
	for _, prefix := range slices.Sorted(maps.Keys(e.Strategies)) {
		_, err := ndn.ParseName(prefix)
		k.Note("strategies."+prefix, err)
	}
	e.Trust.check(k)
	e.checkAccess(k)
	e.BFD.check(k)
	e.Routing.check(k)
	e.Trace.Check(k)
	e.SelfLearning.check(k)
	e.Tables.ICM.check(k)
	const most = 1 << 30
	t := &e.Tables
	k.Note("tables.cs.policy", yamlfile.OneOf(&t.CS.Policy, "lru", "fifo"))
	k.Note("tables.cs.unsolicited", yamlfile.OneOf(&t.CS.Unsolicited, "drop-all", "admit-local", "admit-network", "admit-all"))
	k.Within("tables.cs.packets", t.CS.Packets, 0, most)
	k.Within("tables.pit.entries", t.PIT.Entries, 2, most)
	k.Require("tables.pit.bytes", t.PIT.Bytes >= 64<<10, "the PIT needs at least 64KiB")
	k.Within("tables.dead_nonces", t.DeadNonces, 64, most)
	t.MART.check(k)
	k.Within("tables.rib.routes", t.RIB.Routes, 16, most)
	k.Within("tables.rib.registered", t.RIB.Registered, 16, most)
	k.Require("tables.rib.registered_bytes", t.RIB.RegisteredBytes >= 64<<10, "registered routes need at least 64KiB")
	k.Within("tables.rib.split_level", t.RIB.SplitLevel, 1, lookup.MaxSplitLevel)
}
