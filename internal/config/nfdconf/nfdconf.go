// Package nfdconf translates NFD's configuration file into fwd's. The daemon
// reads the translation that fwd config convert prints, so the two cannot differ.
//
// Every setting meets one of three ends: it is translated; it is named as
// ignored, if nothing is less safe for that; or it is an error.
package nfdconf

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/goccy/go-yaml"

	"ndnfwd/internal/base/textfile"
)

// Translation is an nfd.conf in fwd's terms.
type Translation struct {
	YAML    []byte
	Lines   map[string]int // the line of nfd.conf behind each key
	Ignored []Ignored
}

// Ignored is a setting that has no effect.
type Ignored struct {
	Setting string `json:"setting"`
	Line    int    `json:"line"`
	Why     string `json:"why"`
}

// Detect reports whether text is in NFD's format: it starts with a comment of
// that format, an include, or a section's name without the colon that YAML would give it.
func Detect(text []byte) bool {
	return regexp.MustCompile(`^\s*(#.*\n\s*)*(;|#include\s+"|\w+([ \t]+""|\s*[;{]))`).Match(text)
}

// Translate translates text from package textfile. It reports all mistakes, each at its line.
func Translate(file string, text []byte) (*Translation, error) {
	root, err := parse(file, text)
	if err != nil {
		return nil, err
	}
	t := &translator{Translation: Translation{Lines: map[string]int{}}}
	t.general(t.get(root, "general"))
	t.log(t.get(root, "log"))
	t.number(t.get(t.get(root, "forwarder"), "default_hop_limit"), "default_hop_limit", 255)
	t.tables(t.get(root, "tables"))
	t.faces(t.get(root, "face_system"))
	t.authorizations(t.get(root, "authorizations"))
	t.rib(t.get(root, "rib"))
	t.refuseUnknown(root)
	if len(t.errs) > 0 {
		return nil, errors.Join(t.errs...)
	}
	slices.SortStableFunc(t.Ignored, func(a, b Ignored) int { return a.Line - b.Line })
	t.YAML, err = yaml.MarshalWithOptions(t.settings, yaml.IndentSequence(true))
	return &t.Translation, err
}

// translator's methods take a nil node for a setting that the file lacks.
type translator struct {
	Translation
	settings yaml.MapSlice
	errs     []error
}

func (t *translator) fail(n *node, format string, args ...any) {
	t.errs = append(t.errs, textfile.Errorf(n.file, n.line, "%s: %s", printable(n.path()), fmt.Sprintf(format, args...)))
}

func printable(text string) string { return strings.Trim(strconv.Quote(text), `"`) }

// ignore names a setting, with all that is in it, as having no effect.
func (t *translator) ignore(n *node, why string) {
	if n == nil {
		return
	}
	accept(n)
	if name := printable(n.path()); !slices.ContainsFunc(t.Ignored, func(i Ignored) bool { return i.Setting == name }) {
		t.Ignored = append(t.Ignored, Ignored{name, n.line, why})
	}
}

// refuse stops the start for a security setting.
func (t *translator) refuse(n *node, why string) {
	accept(n)
	t.fail(n, "fwd cannot honour this security setting, and will not start without it: %s", why)
}

func accept(n *node) {
	n.used = true
	for _, child := range n.children {
		accept(child)
	}
}

func (t *translator) refuseUnknown(section *node) {
	for _, n := range section.children {
		switch {
		case n.used && strings.ContainsFunc(n.key+n.value, unicode.IsControl):
			t.fail(n, "this holds a control character")
		case n.used:
			t.refuseUnknown(n)
		case len(section.asked) == 0:
			t.fail(n, "no setting belongs here")
		default:
			t.fail(n, "NFD has no such setting; the nearest is %q", textfile.Nearest(n.key, section.asked))
		}
	}
}

// all returns a section's settings of one key, or every one for "".
func (t *translator) all(section *node, key string) (found []*node) {
	if section == nil {
		return nil
	}
	section.asked = append(section.asked, key)
	for _, n := range section.children {
		if key == "" || strings.EqualFold(n.key, key) {
			n.used, found = true, append(found, n)
		}
	}
	return found
}

// get returns a setting that may appear only once.
func (t *translator) get(section *node, key string) *node {
	found := t.all(section, key)
	if len(found) == 0 {
		return nil
	}
	for _, again := range found[1:] {
		accept(again)
		t.fail(again, "this is already set at line %d; keep one", found[0].line)
	}
	return found[0]
}

// set gives one of fwd's keys, such as faces.udp.mtu, a value.
func (t *translator) set(from *node, key string, value any) {
	if from != nil {
		t.Lines[key] = from.line
	}
	t.settings = put(t.settings, strings.Split(key, "."), value)
}

func put(settings yaml.MapSlice, path []string, value any) yaml.MapSlice {
	i := slices.IndexFunc(settings, func(item yaml.MapItem) bool { return item.Key == path[0] })
	if i < 0 {
		i, settings = len(settings), append(settings, yaml.MapItem{Key: path[0]})
	}
	if len(path) > 1 {
		inner, _ := settings[i].Value.(yaml.MapSlice)
		value = put(inner, path[1:], value)
	}
	settings[i].Value = value
	return settings
}

func (t *translator) whole(n *node, fallback, most uint64) uint64 {
	if n == nil {
		return fallback
	}
	value, err := strconv.ParseUint(n.value, 10, 64)
	if err != nil || value > most {
		t.fail(n, "%q is not a whole number from 0 to %d", n.value, most)
	}
	return value
}

func (t *translator) number(n *node, key string, most uint64) {
	if n != nil {
		t.set(n, key, t.whole(n, 0, most))
	}
}

// period translates a number of the unit "s" or "ms".
func (t *translator) period(n *node, key, unit string) {
	if n != nil {
		t.set(n, key, fmt.Sprint(t.whole(n, 0, 1<<31), unit))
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
