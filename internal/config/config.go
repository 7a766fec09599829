// Package config is the daemon's configuration: its keys, defaults and checks.
// configs/fwd.yaml explains each key.
package config

import (
	"net/netip"
	"path/filepath"
	"time"

	"ndnfwd/internal/base/sockpath"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/trust"
)

// Config is everything that a daemon is told at its start.
type Config struct {
	Workers    int           `yaml:"workers"` // 0 for one per processor
	Memory     yamlfile.Size `yaml:"memory"`  // 0 for no budget
	Log        Log           `yaml:"log"`
	Metrics    Metrics       `yaml:"metrics"`
	Management Management    `yaml:"management"`
	Faces      Faces         `yaml:"faces"`
	Neighbors  []Neighbor    `yaml:"neighbors"`
	Routes     []Route       `yaml:"routes"`
	RouteFiles []string      `yaml:"route_files"`
	Service    `yaml:",inline"`
	Engine     `yaml:",inline"`

	// Source says where each key stood in the file; nil without one.
	Source *yamlfile.Source `yaml:"-"`
	// Of an nfd.conf: the YAML that stands for it, and what that leaves out.
	Translated []byte    `yaml:"-"`
	Ignored    []Ignored `yaml:"-"`
}

// Engine is the part of the configuration that a simulated node has too.
type Engine struct {
	Strategies           map[string]string `yaml:"strategies"` // by prefix
	OnlyListedStrategies bool              `yaml:"only_listed_strategies"`
	Regions              []ndn.Name        `yaml:"regions"`
	DefaultHopLimit      uint8             `yaml:"default_hop_limit"`
	Tables               Tables            `yaml:"tables"`
	Trust                Trust             `yaml:"trust"`
	SelfLearning         SelfLearning      `yaml:"self_learning"`
	BFD                  BFD               `yaml:"bfd"`
	Authorization        Authorization     `yaml:"authorization"`
	Readvertise          Readvertise       `yaml:"readvertise"`
	Routing              Routing           `yaml:"routing"`
	Budget               `yaml:"-"`
	Trace                Trace `yaml:"trace"`
}

// Log configures logging.
type Log struct {
	Level  string            `yaml:"level"`
	Levels map[string]string `yaml:"levels"` // by part
	Format string            `yaml:"format"`
}

// Metrics configures the HTTP endpoint.
type Metrics struct {
	Listen     string   `yaml:"listen"` // or "off"
	FaceSeries int      `yaml:"face_series"`
	Hosts      []string `yaml:"hosts"` // more names by which a browser may ask for the status page
}

// Management says who may manage the daemon.
type Management struct {
	Group string `yaml:"group"`
}

// Route is a static route.
type Route struct {
	Prefix     ndn.Name `yaml:"prefix"`
	Via        string   `yaml:"via"`
	Cost       uint64   `yaml:"cost"`
	RouteFlags `yaml:",inline"`
}

// Tables holds the tables' limits and policies.
type Tables struct {
	CS         CS   `yaml:"cs"`
	PIT        PIT  `yaml:"pit"`
	DeadNonces int  `yaml:"dead_nonces"`
	RIB        RIB  `yaml:"rib"`
	MART       MART `yaml:"mart"`
	ICM        ICM  `yaml:"icm"`
}

// CS configures the content store.
type CS struct {
	Packets        int           `yaml:"packets"`
	Bytes          yamlfile.Size `yaml:"bytes"`
	BytesPerPacket yamlfile.Size `yaml:"bytes_per_packet"`
	Policy         string        `yaml:"policy"`
	Unsolicited    string        `yaml:"unsolicited"`
}

// PIT bounds the pending Interest table.
type PIT struct {
	Entries int           `yaml:"entries"`
	Bytes   yamlfile.Size `yaml:"bytes"`
}

// RIB bounds the routes, and shapes the FIB.
type RIB struct {
	Routes          int           `yaml:"routes"`
	Registered      int           `yaml:"registered"`
	RegisteredBytes yamlfile.Size `yaml:"registered_bytes"`
	SplitLevel      int           `yaml:"split_level"`
}

// Default returns the configuration of a daemon that is told nothing.
func Default() *Config {
	everywhere := func() []Address {
		return []Address{{netip.AddrPortFrom(netip.IPv4Unspecified(), face.DefaultPort)},
			{netip.AddrPortFrom(netip.IPv6Unspecified(), face.DefaultPort)}}
	}
	return &Config{
		Log:     Log{Level: "info", Format: "console"},
		Metrics: Metrics{Listen: "127.0.0.1:9363", FaceSeries: 256},
		Faces: Faces{
			Unix: Unix{Path: sockpath.Default},
			TCP:  TCP{Listen: everywhere(), Local: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}},
			UDP: UDP{Listen: everywhere(), OnDemand: true, MTU: ndn.MaxPacketSize, IdleTimeout: 10 * time.Minute,
				Multicast: UDPMulticast{Groups: []Address{
					{netip.MustParseAddrPort("224.0.23.170:56363")}, {netip.MustParseAddrPort("[ff02::1234]:56363")}},
					InterfaceFilter: InterfaceFilter{Interfaces: []string{"*"}}}},
			Ethernet: Ethernet{Enabled: true, OnDemand: true, Multicast: true, Group: MAC{0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa},
				IdleTimeout: 10 * time.Minute, InterfaceFilter: InterfaceFilter{Interfaces: []string{"*"}},
				MulticastOn: InterfaceFilter{Interfaces: []string{"*"}}},
			WebSocket:         defaultWebSocket(),
			WebTransport:      WebTransport{Origins: localOrigins()},
			QUIC:              defaultQUIC(),
			CongestionMarking: true,
			MaxOnDemand:       4096,
			MaxConnections:    4096,
		},
		Engine: DefaultEngine(),
	}
}

// DefaultEngine returns the engine's defaults.
func DefaultEngine() Engine {
	return Engine{
		SelfLearning: defaultSelfLearning(),
		Readvertise:  defaultReadvertise(),
		BFD:          defaultBFD(),
		Trust:        Trust{AnnouncementLifetime: trust.DefaultLifetime},
		Routing:      defaultRouting(),
		Trace:        DefaultTrace(),
		Tables: Tables{
			CS:         CS{Packets: 65536, Bytes: 192 << 20, Policy: "lru", Unsolicited: "drop-all"},
			PIT:        PIT{Entries: 400_000, Bytes: 96 << 20},
			MART:       defaultMART(),
			ICM:        defaultICM(),
			DeadNonces: 1 << 19,
			RIB:        RIB{Routes: 50_000_000, Registered: 200_000, RegisteredBytes: 64 << 20, SplitLevel: lookup.DefaultSplitLevel},
		},
	}
}

// Load reads and checks a file. What it leaves out has its default.
func Load(path string) (*Config, error) {
	c := Default()
	if err := c.read(path); err != nil {
		return nil, err
	}
	for i := range c.RouteFiles {
		c.RouteFiles[i] = Beside(c.Source, c.RouteFiles[i])
	}
	c.Faces.WebSocket.TLS.resolve(c.Source)
	c.Faces.WebTransport.resolve(c.Source)
	return c, c.Check()
}

// Beside resolves a path that a file gives against that file's folder.
func Beside(source *yamlfile.Source, path string) string {
	if source == nil || path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(source.File), path)
}

// SetStrategy chooses a strategy for a prefix, in place of any choice for it, however that is spelled.
func (e *Engine) SetStrategy(prefixURI, name string) error {
	prefix, err := ndn.ParseName(prefixURI)
	if err != nil {
		return err
	}
	chosen := map[string]string{prefix.String(): name}
	for uri, other := range e.Strategies {
		if parsed, err := ndn.ParseName(uri); err != nil || !parsed.Equal(prefix) {
			chosen[uri] = other
		}
	}
	e.Strategies = chosen
	return nil
}
