package nfdconf

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"

	"ndnfwd/internal/ndn"
)

// general takes the last user and the last group of all the sections.
func (t *translator) general(sections []*node) {
	for _, key := range []string{"user", "group"} {
		var found []*node
		for _, section := range sections {
			found = append(found, t.all(tolerant(section), key)...)
		}
		if n := t.lastOf(found); n != nil {
			t.set(n, key, t.text(n))
		}
	}
}

func (t *translator) log(section *node) {
	level := t.first(tolerant(section), "default_level")
	if level != nil {
		t.set(level, "log.level", t.choice(level, "NONE", "error", "FATAL", "error", "ERROR", "error", "WARN", "warn",
			"INFO", "info", "DEBUG", "debug", "TRACE", "debug", "ALL", "debug"))
	}
	for _, module := range t.all(section, "") {
		if module.key != "default_level" {
			t.ignore(module, "NFD's modules are not fwd's; in YAML, log.levels gives each part a level")
		}
	}
}

// tables applies the sections in turn. Each sets the store's size and its policy
// for unsolicited Data, if only to the default; the rest stays until it is given again.
func (t *translator) tables(sections []*node) {
	var sizes, unsolicited, policies, regions []*node
	for _, section := range sections {
		tolerant(section)
		sizes = append(sizes, t.first(section, "cs_max_packets"))
		unsolicited = append(unsolicited, t.first(section, "cs_unsolicited_policy"))
		policies = appendFound(policies, t.first(section, "cs_policy"))
		regions = appendFound(regions, t.first(section, "network_region"))
		t.strategyChoices(t.first(section, "strategy_choice"))
	}
	t.storeSize(t.lastOf(sizes))
	if n := t.lastOf(policies); n != nil {
		t.set(n, "tables.cs.policy", t.choice(n, "lru", "lru", "priority_fifo", "fifo"))
	}
	if n := t.lastOf(unsolicited); n != nil {
		t.set(n, "tables.cs.unsolicited", t.choice(n, "drop-all", "drop-all", "admit-local", "admit-local",
			"admit-network", "admit-network", "admit-all", "admit-all"))
	}
	t.set(nil, "only_listed_strategies", true)
	if len(t.strategies) > 0 {
		t.set(sections[0], "strategies", t.strategies)
	}
	t.regions(t.lastOf(regions))
}

// storeSize keeps the limit in bytes from being met first, since NFD counts only packets.
func (t *translator) storeSize(n *node) {
	const kibPerPacket, mostPackets = 10, 1 << 30
	if n != nil {
		packets := min(t.whole(n, 0, math.MaxUint64), mostPackets)
		t.set(n, "tables.cs.packets", packets)
		t.set(n, "tables.cs.bytes", fmt.Sprint(packets*kibPerPacket>>10+1, "MiB"))
	}
	t.set(n, "tables.cs.bytes_per_packet", fmt.Sprint(kibPerPacket, "KiB"))
}

func (t *translator) regions(section *node) {
	var regions []string
	for _, n := range t.all(section, "") {
		regions = append(regions, t.name(n, n.key).String())
		if n.value != "" {
			t.note(n, "only the first name on a line is a region, in NFD too")
		}
	}
	if len(regions) > 0 {
		t.set(section, "regions", regions)
	}
}

func (t *translator) strategyChoices(section *node) {
	lines := map[string]int{}
	for _, n := range t.all(section, "") {
		prefix := t.name(n, n.key).String()
		if line := lines[prefix]; line > 0 {
			t.fail(n, "this prefix already has a strategy at line %d; keep one", line)
		} else if n.value == "" {
			t.fail(n, "a strategy must follow the prefix")
		}
		lines[prefix], t.Lines["strategies."+prefix] = n.line, n.line
		choice := yaml.MapItem{Key: prefix, Value: t.strategy(n).String()}
		if i, chosen := t.strategyIndex[prefix]; chosen {
			t.strategies[i] = choice
		} else {
			t.strategyIndex[prefix] = len(t.strategies)
			t.strategies = append(t.strategies, choice)
		}
	}
}

// strategy reads a strategy's name, without the parameters that NFD would pass over.
func (t *translator) strategy(n *node) (kept ndn.Name) {
	suppression := []string{"retx-suppression-initial", "retx-suppression-max", "retx-suppression-multiplier"}
	name := t.name(n, n.value)
	known, tolerated := map[string][]string{"best-route": suppression, "multicast": suppression,
		"asf": append([]string{"probing-interval", "max-timeouts", "measurements-lifetime"}, suppression...)}[name.At(3).String()]
	for component := range name.Components() {
		if key, _, isParameter := strings.Cut(string(component.Value), "~"); tolerated && isParameter && !slices.Contains(known, key) {
			t.note(n, fmt.Sprintf("the strategy has no parameter %q, in NFD either; the rest applies", key))
		} else {
			kept = kept.Append(withinAYear(component))
		}
	}
	return kept
}

// withinAYear lowers a strategy's parameter to the longest period that fwd takes, which is as good as for ever.
func withinAYear(parameter ndn.Component) ndn.Component {
	const year = 365 * 24 * 60 * 60 * 1000
	key, value, _ := strings.Cut(string(parameter.Value), "~")
	if number, valid := parseWhole(value); valid && number > year {
		return ndn.Generic(fmt.Sprint(key, "~", year))
	}
	return parameter
}

func (t *translator) learns() bool {
	return slices.ContainsFunc(t.strategies, func(choice yaml.MapItem) bool {
		return strings.HasPrefix(fmt.Sprint(choice.Value), "/localhost/nfd/strategy/self-learning")
	})
}

var percent = regexp.MustCompile(`%([0-9A-Fa-f]{2})?`)

// name reads a URI in which, as in ndn-cxx, a % that starts no escape stands for itself.
func (t *translator) name(n *node, uri string) ndn.Name {
	uri = percent.ReplaceAllStringFunc(uri, func(escape string) string {
		if escape == "%" {
			return "%25"
		}
		return escape
	})
	name, err := ndn.ParseName(uri)
	if err != nil {
		t.fail(n, "%v", err)
	}
	return name
}
