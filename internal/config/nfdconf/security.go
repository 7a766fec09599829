package nfdconf

import (
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
)

func (t *translator) authorizations(section *node) {
	var managers []yaml.MapSlice
	for _, grant := range t.all(section, "authorize") {
		file, privileges := t.get(grant, "certfile"), []string{}
		list := t.get(grant, "privileges")
		for _, privilege := range []string{"faces", "fib", "cs", "strategy-choice"} {
			if len(t.all(list, privilege)) > 0 {
				privileges = append(privileges, privilege)
			}
		}
		if file == nil || file.value == "" || list == nil {
			t.fail(grant, "this needs a certfile and privileges")
		} else if certificate := file.value; len(privileges) > 0 {
			if certificate != "any" {
				certificate = beside(file.file, certificate)
			}
			t.Lines["authorization.managers."+strconv.Itoa(len(managers))] = file.line
			managers = append(managers, yaml.MapSlice{{Key: "certificate", Value: certificate}, {Key: "privileges", Value: privileges}})
		}
	}
	if len(managers) > 0 {
		t.set(section, "authorization.managers", managers)
	}
}

func (t *translator) rib(section *node) {
	t.validator(t.get(section, "localhost_security"), "localhost")
	t.validator(t.get(section, "localhop_security"), "localhop")
	t.validator(t.get(section, "prefix_announcement_validation"), "announce")
	t.flag(t.get(section, "readvertise_nlsr"), "readvertise.nlsr")
	if n := t.get(section, "auto_prefix_propagate"); n != nil {
		t.set(n, "readvertise.gateway.enabled", true)
		t.number(t.get(n, "cost"), "readvertise.gateway.cost", 1<<62)
		t.period(t.get(n, "timeout"), "readvertise.gateway.timeout", "ms")
		t.period(t.get(n, "refresh_interval"), "readvertise.gateway.refresh", "s")
		t.get(n, "base_retry_wait")
		t.get(n, "max_retry_wait")
		t.Ignored = append(t.Ignored, Ignored{n.path(), n.line,
			"fwd does not read ndnsec's keys; convert the file and add trust.signers. The retry waits are fwd's own"})
	}
}

// validator translates what ndn-cxx's ValidatorConfig reads, where fwd can be at least as strict.
func (t *translator) validator(section *node, policy string) {
	if section == nil {
		return
	}
	key, anchors, anyone := "authorization."+policy, []string{}, false
	for _, anchor := range t.all(section, "trust-anchor") {
		switch kind := t.get(anchor, "type"); {
		case kind == nil:
			t.fail(anchor, "this needs a type")
		case kind.value == "any":
			anyone = true
		case t.get(anchor, "refresh") != nil:
			t.refuse(anchor, "anchors are read at the start and on SIGHUP, so one that is withdrawn would stay trusted; delete refresh")
		default:
			place := map[string]*node{"file": t.get(anchor, "file-name"), "dir": t.get(anchor, "dir")}[kind.value]
			if place == nil {
				t.refuse(anchor, "save the certificate as a file, and write type file with file-name, or type dir with dir")
			} else {
				anchors = append(anchors, beside(place.file, place.value))
			}
		}
	}
	var rules []string
	for _, rule := range t.all(section, "rule") {
		accept(rule)
		rules = append(rules, flatten(rule))
	}
	slices.Sort(rules)
	switch {
	case anyone: // NFD then checks no rule either
		t.set(section, key+".any", true)
	case policy == "announce" || !slices.Equal(rules, sampleRules(policy)):
		t.refuse(section, "of ndn-cxx's rules, only the two in NFD's sample file are understood; delete the section, convert the file, and write "+key)
	default:
		t.set(section, key+".anchors", anchors)
		t.set(section, key+".any_prefix", true)
		t.set(section, key+".strict", true)
	}
}

// flatten writes a rule on one line, without its id.
func flatten(n *node) string {
	var parts []string
	for _, child := range n.children {
		if child.key != "id" {
			parts = append(parts, strings.TrimSpace(child.key+" "+child.value+flatten(child)))
		}
	}
	slices.Sort(parts)
	if len(parts) == 0 {
		return ""
	}
	return "{" + strings.Join(parts, "; ") + "}"
}

// sampleRules say that commands and certificates are signed with ECDSA, and that an issuer's name is a prefix of its subject's.
func sampleRules(scope string) []string {
	rule := func(packet, name, signer string) string {
		return "{checker {key-locator {" + signer + "; type name}; sig-type ecdsa-sha256; type customized}; " +
			"filter {regex " + name + "; type name}; for " + packet + "}"
	}
	return []string{
		rule("data", `^<>*<KEY><>{3}$`, `hyper-relation {h-relation is-prefix-of; k-expand \1; k-regex ^(<>*)<KEY><>{1,3}$; p-expand \1; p-regex ^(<>*)$}`),
		rule("interest", "^<"+scope+"><nfd><rib>[<register><unregister>]<>{1,3}$", `regex ^<>*<KEY><>{1,3}$`),
	}
}
