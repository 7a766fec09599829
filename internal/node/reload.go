package node

import (
	"maps"
	"reflect"
	"slices"

	"go.uber.org/zap"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// reloader is a feature's part in a reload.
type reloader struct {
	keys  []string
	apply func(c plane.Exclusive, old *config.Engine)
}

// onReload says that these keys, or whole sections, can change while the node
// runs; a change of any other key is logged as needing a restart. At each
// reload apply is called, with n.config already new and known to be valid.
func (n *Node) onReload(apply func(c plane.Exclusive, old *config.Engine), keys ...string) {
	n.reloaders = append(n.reloaders, reloader{keys, apply})
}

// LiveKeys returns the keys and sections that can change while the node runs.
func (n *Node) LiveKeys() (keys []string) {
	for _, r := range n.reloaders {
		keys = append(keys, r.keys...)
	}
	return keys
}

// Reloaded tells the node that its driver has changed the live keys of its configuration in place.
func (n *Node) Reloaded(c plane.Exclusive, old *config.Engine) {
	for _, r := range n.reloaders {
		r.apply(c, old)
	}
}

func (n *Node) reloadEngine() {
	n.onReload(n.reloadSettings, "regions", "default_hop_limit", "tables.cs", "tables.pit", "tables.dead_nonces",
		"tables.rib.routes", "tables.rib.registered", "tables.rib.registered_bytes")
	n.onReload(func(plane.Exclusive, *config.Engine) {}, "strategies") // ReloadStrategies does the work
	n.onReload(n.reloadAccess, "authorization")
}

// reloadSettings keeps what management has set, unless the file has changed that too.
func (n *Node) reloadSettings(c plane.Exclusive, old *config.Engine) {
	next, cs := settings(n.config), c.CS().Options()
	if reflect.DeepEqual(next, settings(old)) {
		return
	}
	next.CS.Admit, next.CS.Serve = cs.Admit, cs.Serve
	if n.config.Tables.CS.Packets == old.Tables.CS.Packets {
		next.CS.Limit.Entries = cs.Limit.Entries
	}
	n.Configure(next)
}

// choicesPerStep keeps each pause of the workers short.
const choicesPerStep = 64

// ReloadStrategies follows Reloaded, away from the control plane, which it reaches
// through run. It touches only the prefixes whose line has changed.
func (n *Node) ReloadStrategies(old *config.Engine, run func(plane.Task)) {
	before, after := n.configuredStrategies(old), n.configuredStrategies(n.config)
	removed := slices.DeleteFunc(slices.Sorted(maps.Keys(before)), func(prefix string) bool { return after[prefix] != "" })
	changed := slices.DeleteFunc(slices.Sorted(maps.Keys(after)), func(prefix string) bool { return after[prefix] == before[prefix] })
	for step := range slices.Chunk(append(removed, changed...), choicesPerStep) {
		run(func(c plane.Exclusive) {
			for _, prefix := range step {
				if err := n.changeStrategy(c, prefix, after[prefix]); err != nil {
					c.Log().Error("cannot change a strategy", zap.String("prefix", prefix), zap.Error(err))
				}
			}
		})
	}
}

func (n *Node) changeStrategy(c plane.Exclusive, prefix, name string) error {
	if name == "" {
		return n.UnsetStrategy(c, ndn.MustName(prefix))
	}
	return n.ChooseStrategy(c, prefix, name)
}

// configuredStrategies returns the choices that a checked configuration makes, by canonical prefix.
func (n *Node) configuredStrategies(cfg *config.Engine) map[string]string {
	all := map[string]string{}
	for _, choices := range []map[string]string{n.presetStrategies(), cfg.Strategies} {
		for _, prefix := range slices.Sorted(maps.Keys(choices)) {
			all[ndn.MustName(prefix).String()] = choices[prefix]
		}
	}
	return all
}
