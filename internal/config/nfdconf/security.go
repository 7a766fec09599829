package nfdconf

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/goccy/go-yaml"
)

func (t *translator) authorizations(section *node) {
	var managers []yaml.MapSlice
	for _, grant := range t.all(section, "authorize") {
		file, list := t.first(tolerant(grant), "certfile"), t.first(grant, "privileges")
		var privileges []string
		for _, privilege := range []string{"faces", "fib", "cs", "strategy-choice"} {
			if len(t.all(list, privilege)) > 0 {
				privileges = append(privileges, privilege)
			}
		}
		if file == nil || file.value == "" || list == nil {
			t.fail(grant, "this needs a certfile and privileges")
		} else if certificate := t.text(file); len(privileges) > 0 {
			if certificate != "any" {
				certificate = beside(file.file, certificate)
			}
			if t.holdsUnusable(file, certificate) {
				continue
			}
			t.Lines["authorization.managers."+strconv.Itoa(len(managers))] = file.line
			managers = append(managers, yaml.MapSlice{{Key: "certificate", Value: certificate}, {Key: "privileges", Value: privileges}})
		}
	}
	if len(managers) > 0 {
		t.set(section, "authorization.managers", managers)
	}
}

// rib applies the sections in turn. A validator stays until it is given again,
// but only the last section says where routes are passed on.
func (t *translator) rib(sections []*node) {
	var localhost, localhop, announce, nlsr, propagate []*node
	for _, section := range sections {
		localhost = append(localhost, t.all(section, "localhost_security")...)
		localhop = append(localhop, t.all(section, "localhop_security")...)
		announce = append(announce, t.all(section, "prefix_announcement_validation")...)
		nlsr = append(nlsr, t.last(section, "readvertise_nlsr"))
		propagate = append(propagate, t.first(section, "auto_prefix_propagate"))
	}
	t.validator(t.lastOf(localhost), "localhost")
	t.validator(t.lastOf(localhop), "localhop")
	anyone := t.validator(t.lastOf(announce), "announce")
	switch {
	case t.learns() && anyone:
		t.set(t.lastOf(announce), "trust.any", true)
	case t.learns() && len(announce) == 0: // NFD then believes no announcement
		t.set(nil, "authorization.announce.validator.anchors", []string{})
	}
	t.flag(t.lastOf(nlsr), "readvertise.nlsr")
	if n := t.lastOf(propagate); n != nil && len(localhop) > 0 && localhop[len(localhop)-1].parent != n.parent {
		t.ignore(n, "/localhop/nfd is served here, because of localhop_security")
	} else if n != nil {
		t.propagation(tolerant(n))
	}
}

func (t *translator) propagation(section *node) {
	number := func(key string, fallback uint64) uint64 {
		n := t.first(section, key)
		if n == nil {
			return fallback
		}
		value, valid := parseWhole(n.value)
		if !valid {
			t.ignore(n, "it is not a whole number, so the default applies, in NFD too")
			return fallback
		}
		return value
	}
	period := func(key string, fallback uint64, unit string) string {
		return fmt.Sprint(min(cmp.Or(number(key, fallback), 1), math.MaxInt32), unit)
	}
	t.set(section, "readvertise.gateway.enabled", true)
	t.set(section, "readvertise.gateway.keychain", true)
	t.set(section, "readvertise.gateway.cost", min(number("cost", 15), math.MaxInt64))
	t.set(section, "readvertise.gateway.timeout", period("timeout", 10_000, "ms"))
	t.set(section, "readvertise.gateway.refresh", period("refresh_interval", 25, "s"))
	// They are in NFD's sample file, and NFD does not read them.
	t.all(section, "base_retry_wait")
	t.all(section, "max_retry_wait")
}
