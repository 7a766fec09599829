package nfdconf

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// tolerant marks a section in which NFD looks only for the keys that it knows, exactly as it spells them.
func tolerant(section *node) *node {
	if section != nil {
		section.tolerant = true
	}
	return section
}

// all returns a section's settings of one key, or every one for "".
func (t *translator) all(section *node, key string) (found []*node) {
	if section == nil {
		return nil
	}
	section.asked = append(section.asked, key)
	for _, n := range section.children {
		if key == "" || n.key == key || !section.tolerant && strings.EqualFold(n.key, key) {
			n.used, found = true, append(found, n)
		}
	}
	return found
}

// first returns a setting of which NFD takes the first, if it is repeated.
func (t *translator) first(section *node, key string) *node {
	found := t.all(section, key)
	slices.Reverse(found)
	return t.lastOf(found)
}

// last returns a setting of which NFD takes the last, if it is repeated.
func (t *translator) last(section *node, key string) *node { return t.lastOf(t.all(section, key)) }

// lastOf returns the last setting, and names the others as ignored. A nil one stands for a default.
func (t *translator) lastOf(found []*node) *node {
	if len(found) == 0 {
		return nil
	}
	last, why := found[len(found)-1], "a later section sets it back to its default, in NFD too"
	if last != nil {
		why = fmt.Sprintf("the one at line %d takes its place, in NFD too", last.line)
	}
	for _, n := range found[:len(found)-1] {
		t.ignore(n, why)
	}
	return last
}

// only returns a setting that may not be repeated.
func (t *translator) only(section *node, key string) *node {
	found := t.all(section, key)
	if len(found) > 1 {
		t.fail(found[1], "this is already set at line %d; keep one", found[0].line)
	}
	return t.lastOf(found)
}

// required never returns nil: after a mistake it gives an empty setting.
func (t *translator) required(section *node, key string) *node {
	if n := t.only(section, key); n != nil {
		return n
	}
	t.fail(section, "this needs %s", key)
	return &node{missing: true}
}

func appendFound(list []*node, n *node) []*node {
	if n == nil {
		return list
	}
	return append(list, n)
}

// text returns a value that goes into the translation as it is.
func (t *translator) text(n *node) string {
	if !utf8.ValidString(n.value) || strings.ContainsFunc(n.value, unicode.IsControl) {
		t.fail(n, "this holds a control character, or is not UTF-8")
	}
	return n.value
}

func parseWhole(text string) (value uint64, valid bool) {
	value, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimSpace(text), "+"), 10, 64)
	return value, err == nil
}

func (t *translator) whole(n *node, fallback, most uint64) uint64 {
	if n == nil {
		return fallback
	}
	value, valid := parseWhole(n.value)
	if !valid || value > most {
		t.fail(n, "%q is not a whole number from 0 to %d", n.value, most)
	}
	return value
}

func (t *translator) number(n *node, key string, most uint64) {
	if n != nil {
		t.set(n, key, t.whole(n, 0, most))
	}
}

func (t *translator) seconds(n *node, key string) {
	if n != nil {
		const forever = 1 << 31 // 68 years
		t.set(n, key, fmt.Sprint(min(t.whole(n, 0, 1<<32-1), forever), "s"))
	}
}

func (t *translator) yes(n *node, fallback bool) bool {
	if n == nil {
		return fallback
	}
	return t.choice(n, "yes", "yes", "no", "no") == "yes"
}

func (t *translator) flag(n *node, key string) {
	if n != nil {
		t.set(n, key, t.yes(n, false))
	}
}

// word reads a required setting that is one of some words.
func (t *translator) word(section *node, key string, words ...string) string {
	return t.oneOf(t.required(section, key), words...)
}

func (t *translator) oneOf(n *node, words ...string) string {
	var pairs []string
	for _, word := range words {
		pairs = append(pairs, word, word)
	}
	return t.choice(n, pairs...)
}

// choice translates a word by pairs of NFD's and fwd's.
func (t *translator) choice(n *node, pairs ...string) string {
	var valid []string
	for pair := range slices.Chunk(pairs, 2) {
		valid = append(valid, pair[0])
		if strings.EqualFold(n.value, pair[0]) {
			return pair[1]
		}
	}
	t.fail(n, "%q is not one of %s", n.value, strings.Join(valid, ", "))
	return ""
}
