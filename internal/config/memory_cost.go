package config

import (
	"ndnfwd/internal/base/hugepage"
	"ndnfwd/internal/base/yamlfile"
)

type size = yamlfile.Size

var routesLimit = follows("tables.rib.routes", 4096, func(c *Config) *int { return &c.Tables.RIB.Routes })

// limits are the keys that follow the budget, each with the least that it falls to.
var limits = []limit{
	routesLimit,
	follows("tables.cs.packets", 256, func(c *Config) *int { return &c.Tables.CS.Packets }).growing(),
	follows("tables.cs.bytes", 1<<20, func(c *Config) *size { return &c.Tables.CS.Bytes }).growing(),
	follows("tables.pit.entries", 4096, func(c *Config) *int { return &c.Tables.PIT.Entries }),
	follows("tables.pit.bytes", 1<<20, func(c *Config) *size { return &c.Tables.PIT.Bytes }),
	follows("tables.dead_nonces", 8192, func(c *Config) *int { return &c.Tables.DeadNonces }),
	follows("tables.rib.registered", 1024, func(c *Config) *int { return &c.Tables.RIB.Registered }),
	follows("tables.rib.registered_bytes", 512<<10, func(c *Config) *size { return &c.Tables.RIB.RegisteredBytes }),
	follows("tables.mart.groups", 64, func(c *Config) *int { return &c.Tables.MART.Groups }),
	follows("tables.mart.members", 512, func(c *Config) *int { return &c.Tables.MART.Members }),
	follows("tables.mart.bytes", 256<<10, func(c *Config) *size { return &c.Tables.MART.Bytes }),
	follows("tables.icm.members", 64, func(c *Config) *int { return &c.Tables.ICM.Members }),
	follows("tables.icm.streams", 256, func(c *Config) *int { return &c.Tables.ICM.Streams }),
	follows("tables.icm.bytes", 256<<10, func(c *Config) *size { return &c.Tables.ICM.Bytes }),
	follows("self_learning.routes", 128, func(c *Config) *int { return &c.SelfLearning.Routes }),
	follows("self_learning.route_bytes", 256<<10, func(c *Config) *size { return &c.SelfLearning.RouteBytes }),
	follows("self_learning.stubs", 1024, func(c *Config) *int { return &c.SelfLearning.Stubs }),
	follows("routing.max_neighbors", 8, func(c *Config) *int { return &c.Routing.MaxNeighbors }),
	follows("routing.max_prefixes", 512, func(c *Config) *int { return &c.Routing.MaxPrefixes }),
	follows("routing.max_bytes", 768<<10, func(c *Config) *size { return &c.Routing.MaxBytes }),
	follows("faces.max_on_demand", 256, func(c *Config) *int { return &c.Faces.MaxOnDemand }),
	follows("faces.max_connections", 48, func(c *Config) *int { return &c.Faces.MaxConnections }),
	follows("faces.quic.max_connections", 8, func(c *Config) *int { return &c.Faces.QUIC.MaxConnections }),
}

// What the parts of a daemon take at worst, in bytes.
const (
	// ProgramText is the part of the binary that comes to be resident.
	ProgramText = 26 << 20
	programCost = ProgramText + 8<<20 // with the runtime and the log's queue
	workerCost  = 5 << 20             // buffers to receive and send a batch
	// The collector lets the heap grow to this percentage of what is in use.
	withGarbage = 125

	routeCost      = 64
	pitEntryCost   = 300
	cachedCost     = 200  // an entry, with its trail
	cachedNameCost = 1800 // the tree nodes of the longest name
	deadNonceCost  = 32
	stubCost       = 100
	faceCost       = 2 << 10
	workerFaceCost = 128
	connectionCost = 34 << 10 // an unfinished packet, and a chunk of its send queue
	quicCost       = 400 << 10
	quicQueuesCost = 16 << 20
	neighborCost   = 32 << 10

	// The tables with no key, at full scale: send queues, Ethernet rings, link
	// reliability, datasets, and the tables of trust and of the strategies.
	unkeyedCost       = (64 + 56 + 32 + 32 + 82 + 48) << 20
	workerUnkeyedCost = 5 << 20 // reassembly
)

// worstCase is the resident size with every limit reached. A table keeps the most
// memory that it has needed for entries and for their bytes, so both count.
func (c *Config) worstCase(workers int) int {
	t := &c.Tables
	cached := min(t.CS.Packets, int(t.CS.Bytes)/256)
	tables := int(t.CS.Bytes) + cached*cachedCost + min(cached*cachedNameCost, int(t.CS.Bytes))
	tables += int(t.PIT.Bytes) + min(t.PIT.Entries*pitEntryCost, int(t.PIT.Bytes)) + t.DeadNonces*deadNonceCost
	tables += t.RIB.Routes*routeCost + 2*int(t.RIB.RegisteredBytes) // a registration, and its prefix in the FIB
	tables += int(t.MART.Bytes+t.ICM.Bytes+c.SelfLearning.RouteBytes) + c.SelfLearning.Stubs*stubCost
	tables += (c.Faces.MaxOnDemand+c.Faces.MaxConnections)*(faceCost+workers*workerFaceCost) + c.Faces.MaxConnections*connectionCost
	tables += c.Scale.Of(unkeyedCost+workers*workerUnkeyedCost, 7<<20)
	if len(c.Faces.QUIC.Listen)+len(c.Faces.WebTransport.Listen) > 0 {
		tables += c.Faces.QUIC.MaxConnections*quicCost + c.Scale.Of(quicQueuesCost, 256<<10)
	}
	if c.Routing.On() {
		tables += int(c.Routing.MaxBytes+c.Routing.MaxBytes/4) + c.Routing.MaxNeighbors*neighborCost // a quarter more for claims
	}
	if c.StocksHugePages() {
		tables += hugepage.Size
	}
	return programCost + workers*workerCost + tables/100*withGarbage
}
