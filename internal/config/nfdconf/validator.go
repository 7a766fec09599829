package nfdconf

import (
	"cmp"
	"errors"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/ndn/cert/validator"
)

// validator translates what ndn-cxx's ValidatorConfig reads, and reports whether it accepts anyone.
func (t *translator) validator(section *node, policy string) (anyone bool) {
	if section == nil {
		return false
	}
	found := anchors{paths: []string{}}
	for _, anchor := range t.all(section, "trust-anchor") {
		t.anchor(anchor, &found)
	}
	var rules []validator.Rule
	for _, rule := range t.all(section, "rule") {
		rules = append(rules, t.rule(rule))
	}
	key := "authorization." + policy
	if found.anyone { // NFD then checks no rule either
		t.set(section, key+".any", true)
		return true
	}
	t.Lines[key] = section.line
	t.set(section, key+".validator.anchors", found.paths)
	if len(found.inline) > 0 {
		t.set(section, key+".validator.certificates", found.inline)
	}
	if found.refresh > 0 {
		t.set(section, key+".validator.refresh", found.refresh.String())
	}
	if len(rules) > 0 {
		t.set(section, key+".validator.rules", rules)
	}
	return false
}

// anchors is what the trust-anchor sections of one validator add up to.
type anchors struct {
	anyone        bool
	paths, inline []string
	refresh       time.Duration // the shortest
}

func (t *translator) anchor(section *node, found *anchors) {
	switch kind := t.word(section, "type", "any", "base64", "file", "dir"); kind {
	case "any":
		found.anyone = true
		accept(section)
	case "base64":
		n := t.required(section, "base64-string")
		text := strings.Join(strings.Fields(printableLines(n.value)), "")
		if _, err := InlineAnchor(text); !t.unusable(n, err) {
			found.inline = append(found.inline, text)
		}
	case "file", "dir":
		place := t.required(section, map[string]string{"file": "file-name", "dir": "dir"}[kind])
		path := beside(place.file, t.text(place))
		if _, err := os.Stat(path); err != nil {
			t.note(place, "it gives no anchor now: "+printable(err.Error()))
		}
		t.holdsUnusable(place, path)
		found.paths = append(found.paths, path)
		if n := t.first(section, "refresh"); n != nil {
			period := t.refresh(n)
			found.refresh = min(cmp.Or(found.refresh, period), period)
		}
	}
}

// InlineAnchor reads a certificate in base64.
func InlineAnchor(text string) (*cert.Certificate, error) {
	wire, err := cert.DecodeFile([]byte(text))
	if err != nil {
		return nil, err
	}
	return cert.ParseLeniently(wire)
}

// unusable names a setting whose certificate NFD starts with, but in whose key nothing can be trusted.
func (t *translator) unusable(n *node, err error) bool {
	unusable := errors.Is(err, cert.ErrUnusableKey)
	if unusable {
		t.note(n, printable(err.Error()))
	}
	return unusable
}

func (t *translator) holdsUnusable(n *node, path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	_, err := cert.ReadLeniently(path)
	return t.unusable(n, err)
}

// printableLines is printable for a text that may be wrapped.
func printableLines(text string) string { return printable(strings.Join(strings.Fields(text), " ")) }

func (t *translator) refresh(n *node) time.Duration {
	last := max(len(n.value)-1, 0)
	count, err := strconv.ParseInt(n.value[:last], 10, 32)
	unit := map[string]time.Duration{"h": time.Hour, "m": time.Minute, "s": time.Second}[n.value[last:]]
	switch {
	case err == nil && count == 0:
	case err != nil || count < 0 || unit == 0:
		t.fail(n, "%q is not a period like 30s, 10m or 1h", n.value)
	default:
		return min(time.Duration(count), math.MaxInt32*time.Second/unit) * unit
	}
	return time.Hour
}

func (t *translator) rule(section *node) validator.Rule {
	mistakes := t.mistakes
	rule := validator.Rule{ID: printable(t.required(section, "id").value), For: t.word(section, "for", "interest", "data")}
	for _, filter := range t.all(section, "filter") {
		t.word(filter, "type", "name")
		rule.Filters = append(rule.Filters, t.test(filter))
	}
	for _, checker := range t.all(section, "checker") {
		rule.Checkers = append(rule.Checkers, t.checker(checker))
	}
	if _, err := validator.Compile([]validator.Rule{rule}); err != nil && t.mistakes == mistakes {
		t.fail(section, "%v", err)
	}
	return rule
}

// anyName is what an empty regex means.
const anyName = "<>*"

func (t *translator) test(section *node) validator.Test {
	if regex := t.first(section, "regex"); regex != nil {
		return validator.Test{Regex: cmp.Or(t.text(regex), anyName)}
	}
	name := t.required(section, "name")
	return validator.Test{Name: t.name(name, name.value).String(), Relation: t.relation(section, "relation")}
}

func (t *translator) relation(section *node, key string) string {
	return t.word(section, key, "equal", "is-prefix-of", "is-strict-prefix-of")
}

func (t *translator) checker(section *node) (c validator.Checker) {
	signature := "ecdsa-sha256"
	if n := t.first(section, "sig-type"); n != nil {
		signature = t.oneOf(n, "ecdsa-sha256", "rsa-sha256", "sha256")
	}
	if t.word(section, "type", "customized", "hierarchical") == "hierarchical" {
		c = validator.Hierarchical()
	} else if signature != "sha256" || t.first(section, "key-locator") != nil {
		c = t.keyLocator(t.required(section, "key-locator"))
	} else {
		accept(section) // ndn-cxx reads no further
	}
	c.Signature = signature
	return c
}

func (t *translator) keyLocator(section *node) validator.Checker {
	t.word(section, "type", "name")
	hyper := t.first(section, "hyper-relation")
	if hyper == nil {
		return validator.Checker{Test: t.test(section)}
	}
	tolerant(section) // ndn-cxx reads no further
	text := func(key string) string { return t.text(t.required(hyper, key)) }
	c := validator.Checker{Test: validator.Test{Relation: t.relation(hyper, "h-relation")},
		KeyRegex: cmp.Or(text("k-regex"), anyName), KeyExpand: text("k-expand"), PacketRegex: cmp.Or(text("p-regex"), anyName), PacketExpand: text("p-expand")}
	if _, err := validator.Compile([]validator.Rule{{For: "data", Checkers: []validator.Checker{c}}}); errors.Is(err, validator.ErrExpansion) {
		t.note(hyper, "no key passes this checker, in NFD either: "+printable(errors.Unwrap(err).Error()))
		return validator.Impassable()
	}
	return c
}
