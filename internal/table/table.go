// Package table holds the forwarder's state.
//
// The tables that every packet writes (PIT, dead nonces, content store) are
// split into shards by name, each under its own lock. A run of consecutive
// segments shares a shard, so a worker's batch finds that shard's memory in its
// own processor's cache. The number of shards does not depend on the number of
// workers, so neither does any answer. The shards are
// built from pools, arenas and indexes that hold no pointers and grow on
// demand.
//
// The tables that packets only read (RIB, PrefixMap) have no lock: the engine
// changes them while no worker is forwarding.
package table

import (
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Limit bounds a table.
type Limit = quota.Amount

// Usage is a table's size beside its limit. A limit of 0 bytes means that the
// limit on entries bounds the bytes.
type Usage struct {
	Entries int
	Bytes   int
	Limit   Limit
	AtShare int // owners that may take no more
	// Sharing says how owners share the table: ByOwner, or why they need not.
	Sharing string
}

// ByOwner is the Sharing of a table that follows the rule of package quota.
const ByOwner = "by owner"

// UsageOf returns the usage of a table that a quota counts.
func UsageOf(q *quota.Quota) Usage {
	used := q.Used()
	return Usage{Entries: used.Entries, Bytes: used.Bytes, Limit: q.Limit, AtShare: q.AtShare(), Sharing: ByOwner}
}

// Shards is how many shards a large table has in a daemon. Any such number is a power of two.
const Shards = 16

// shardsFor keeps a small table whole, so that its limit and order are exact.
func shardsFor(limit Limit, most int) int {
	if limit.Entries < 1024*most || limit.Bytes < most<<20 {
		return 1
	}
	return most
}

// shardLimit is shard i's part of a limit.
func shardLimit(l Limit, i, shards int) Limit {
	part := Limit{Entries: l.Entries / shards, Bytes: min(l.Bytes/shards, maxArenaBlocks*pitBlockSize)}
	if i < l.Entries%shards {
		part.Entries++
	}
	return part
}

// How many successive runs share a shard, as powers of two. A worker that stays longer finds the
// shard's memory in its cache more often, but the store's shards must fill evenly.
const pitRuns, csRuns = 2, 0

// shardOf returns the shard of a name's first length components.
func shardOf(name *ndn.HashedName, length, shards int, runs uint8) int {
	return int(name.Run(length)>>runs) & (shards - 1)
}

// cacheLinePad keeps neighbouring shards' locks off each other's cache lines.
type cacheLinePad [128]byte
