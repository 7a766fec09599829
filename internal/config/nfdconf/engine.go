package nfdconf

import (
	"fmt"
	"os"
	"os/user"
	"strconv"

	"github.com/goccy/go-yaml"

	"ndnfwd/internal/ndn"
)

// general accepts a user or a group only if the process has it already.
func (t *translator) general(section *node) {
	const remedy = "fwd does not change its %s; start it as %q, as a systemd unit can, or delete this line"
	if n := t.get(section, "user"); n != nil {
		if found, err := user.Lookup(n.value); err != nil || found.Uid != strconv.Itoa(os.Geteuid()) {
			t.refuse(n, fmt.Sprintf(remedy, "user", n.value))
		}
	}
	if n := t.get(section, "group"); n != nil {
		if found, err := user.LookupGroup(n.value); err != nil || found.Gid != strconv.Itoa(os.Getegid()) {
			t.refuse(n, fmt.Sprintf(remedy, "group", n.value))
		}
	}
}

func (t *translator) log(section *node) {
	level := t.get(section, "default_level")
	if level != nil {
		t.set(level, "log.level", t.choice(level, "NONE", "error", "FATAL", "error", "ERROR", "error", "WARN", "warn",
			"INFO", "info", "DEBUG", "debug", "TRACE", "debug", "ALL", "debug"))
	}
	for _, module := range t.all(section, "") {
		if module != level {
			t.ignore(module, "there is one log level, not one for each module")
		}
	}
}

func (t *translator) tables(section *node) {
	if n := t.get(section, "cs_max_packets"); n != nil {
		packets := t.whole(n, 0, 1<<30)
		t.set(n, "tables.cs.packets", packets)
		// NFD counts only packets, so the limit in bytes must not be met first.
		const bytesPerPacket = 10 << 10
		t.set(n, "tables.cs.bytes", fmt.Sprint(packets*bytesPerPacket>>20+1, "MiB"))
	}
	if n := t.get(section, "cs_policy"); n != nil {
		t.set(n, "tables.cs.policy", t.choice(n, "lru", "lru", "priority_fifo", "fifo"))
	}
	if n := t.get(section, "cs_unsolicited_policy"); n != nil {
		t.set(n, "tables.cs.unsolicited", t.choice(n, "drop-all", "drop-all", "admit-local", "admit-local",
			"admit-network", "admit-network", "admit-all", "admit-all"))
	}
	t.strategies(t.get(section, "strategy_choice"))
	var regions []string
	list := t.get(section, "network_region")
	for _, n := range t.all(list, "") {
		regions = append(regions, t.name(n, n.key))
		if n.value != "" {
			t.fail(n, "write one region on each line")
		}
	}
	if len(regions) > 0 {
		t.set(list, "regions", regions)
	}
}

func (t *translator) strategies(section *node) {
	var choices yaml.MapSlice
	for _, n := range t.all(section, "") {
		prefix := t.name(n, n.key)
		if line := t.Lines["strategies."+prefix]; line > 0 {
			t.fail(n, "this prefix already has a strategy at line %d; keep one", line)
		} else if n.value == "" {
			t.fail(n, "a strategy must follow the prefix")
		}
		t.Lines["strategies."+prefix] = n.line
		choices = append(choices, yaml.MapItem{Key: prefix, Value: t.name(n, n.value)})
	}
	if len(choices) > 0 {
		t.set(section, "strategies", choices)
	}
}

func (t *translator) name(n *node, uri string) string {
	name, err := ndn.ParseName(uri)
	if err != nil {
		t.fail(n, "%v", err)
	}
	return name.String()
}
