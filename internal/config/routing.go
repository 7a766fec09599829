package config

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/routing"
	"ndnfwd/internal/routing/adjacency"
)

// Routing configures the built-in routing, which is on if the router has a name.
type Routing struct {
	Router              ndn.Name       `yaml:"router"`
	Prefixes            []ndn.Name     `yaml:"prefixes"`
	AdvertiseRegistered bool           `yaml:"advertise_registered"`
	Discover            bool           `yaml:"discover"`
	CheckPrefixes       bool           `yaml:"check_prefixes"`
	Metric              string         `yaml:"metric"` // of a link that has no cost: hops or delay
	Costs               map[string]int `yaml:"costs"`  // by face URI or interface
	ProbeInterval       time.Duration  `yaml:"probe_interval"`
	MaxNeighbors        int            `yaml:"max_neighbors"`
	MaxPrefixes         int            `yaml:"max_prefixes"`
	MaxBytes            yamlfile.Size  `yaml:"max_bytes"`
}

func defaultRouting() Routing {
	return Routing{AdvertiseRegistered: true, Discover: true, Metric: "hops", ProbeInterval: time.Second,
		MaxNeighbors: 256, MaxPrefixes: 100_000, MaxBytes: 256 << 20}
}

// On reports whether routing is on.
func (r *Routing) On() bool { return r.Router != nil }

func (r *Routing) check(k *Checker) {
	k.Require("routing.router", !r.On() || len(r.Router) > 0 && len(r.Router) <= adjacency.MaxNameSize,
		"a router's name needs a component, and cannot exceed %d bytes; write one like /site/r1", adjacency.MaxNameSize)
	k.Require("routing.prefixes", r.On() || len(r.Prefixes) == 0, "only a router advertises prefixes; name it with --router (routing.router)")
	k.Note("routing.metric", yamlfile.OneOf(&r.Metric, "hops", "delay"))
	for i, prefix := range r.Prefixes {
		k.Note(fmt.Sprint("routing.prefixes.", i), routing.CheckPrefix(prefix))
	}
	for _, link := range slices.Sorted(maps.Keys(r.Costs)) {
		k.Within("routing.costs."+link, r.Costs[link], 1, adjacency.MaxCost)
		if strings.Contains(link, "://") && !strings.HasPrefix(link, "sim://") {
			_, err := face.ParseURI(link)
			k.Note("routing.costs."+link, err)
		}
	}
	k.Require("routing.probe_interval", r.ProbeInterval >= 10*time.Millisecond && r.ProbeInterval <= time.Minute,
		"%v is not from 10ms to 1m", r.ProbeInterval)
	k.Within("routing.max_neighbors", r.MaxNeighbors, 1, 4096)
	k.Within("routing.max_prefixes", r.MaxPrefixes, len(r.Prefixes)+2, 1<<24)
	k.Require("routing.max_bytes", r.MaxBytes >= 64<<10, "the routing table needs at least 64KiB")
}

// Cost returns the cost of a face's link: that of its remote URI on its interface, or else of the URI, or else of the interface, or else 0.
func (r *Routing) Cost(f *face.Face) uint64 {
	if cost := cmp.Or(r.Costs[f.RemoteURI+"/"+f.Interface], r.Costs[f.RemoteURI]); cost > 0 {
		return uint64(cost)
	}
	cost := r.Costs[f.Interface]
	if remote, err := face.ParseURI(f.RemoteURI); err == nil {
		for _, link := range slices.Sorted(maps.Keys(r.Costs)) {
			if u, err := face.ParseURI(link); err == nil && strings.HasPrefix(remote.Scheme, u.Scheme) &&
				u.Host == remote.Host && u.Port == remote.Port && u.MAC == remote.MAC && (u.Device == "" || u.Device == f.Interface) {
				cost = r.Costs[link]
			}
		}
	}
	return uint64(cost)
}
