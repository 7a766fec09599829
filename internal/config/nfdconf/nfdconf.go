// Package nfdconf translates NFD's configuration file into fwd's. The daemon
// reads the translation that fwd config convert prints, so the two cannot differ.
//
// A file that NFD starts with is no error. Each of its settings is translated, or
// named as ignored. Where one is repeated, the one that counts in NFD counts here.
package nfdconf

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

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

// Detect reports whether text is in NFD's format: it starts with a comment of that
// format, an include, or a section's name without the colon that YAML would give it.
func Detect(text []byte) bool {
	return regexp.MustCompile(`^\s*(#.*\n\s*)*(;|#\s*include\s+"|"?\w+"?([ \t]+""|\s*[;{]))`).Match(text) ||
		regexp.MustCompile(`(?m)^\s*"?face_system"?\s*[;{]`).Match(text)
}

// Translate translates text from Read. It reports all mistakes, each at its line.
func Translate(file string, text []byte) (*Translation, error) {
	root, err := parse(file, text)
	if err != nil {
		return nil, err
	}
	t := &translator{Translation: Translation{Lines: map[string]int{}}, noted: map[string]bool{}, strategyIndex: map[string]int{}}
	t.general(t.all(root, "general"))
	t.log(t.last(root, "log"))
	t.number(t.last(t.last(root, "forwarder"), "default_hop_limit"), "default_hop_limit", 255)
	t.tables(t.all(root, "tables"))
	t.faces(t.all(root, "face_system"))
	t.authorizations(t.last(root, "authorizations"))
	t.rib(t.all(root, "rib"))
	t.findUnknown(root)
	if t.mistakes > len(t.errs) {
		t.errs = append(t.errs, fmt.Errorf("and %d more mistakes", t.mistakes-len(t.errs)))
	}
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
	settings      yaml.MapSlice
	strategies    yaml.MapSlice
	strategyIndex map[string]int  // by prefix
	noted         map[string]bool // the settings in Ignored
	errs          []error
	mistakes      int
}

const maxReported = 50

func (t *translator) fail(n *node, format string, args ...any) {
	if n.missing { // its section has been blamed
		return
	}
	t.mistakes++
	if len(t.errs) < maxReported {
		t.errs = append(t.errs, textfile.Errorf(n.file, n.line, "%s: %s", printable(n.path()), fmt.Sprintf(format, args...)))
	}
}

func printable(text string) string { return strings.Trim(strconv.Quote(text), `"`) }

// ignore names a setting, with all that is in it, as having no effect.
func (t *translator) ignore(n *node, why string) {
	if n != nil {
		accept(n)
		t.note(n, why)
	}
}

// note names a setting of which some part has no effect, once.
func (t *translator) note(n *node, why string) {
	if name := printable(n.path()); !t.noted[name] {
		t.noted[name] = true
		t.Ignored = append(t.Ignored, Ignored{name, n.line, why})
	}
}

func accept(n *node) {
	n.used = true
	for _, child := range n.children {
		accept(child)
	}
}

// findUnknown refuses the settings that nothing has asked for, except where NFD passes over them.
func (t *translator) findUnknown(section *node) {
	for _, n := range section.children {
		switch {
		case n.used:
			t.findUnknown(n)
		case len(section.asked) == 0:
			t.ignore(n, "no setting belongs here, and NFD passes over it")
		case section.tolerant:
			t.ignore(n, fmt.Sprintf("NFD has no such setting, and passes over it; the nearest is %q", textfile.Nearest(n.key, section.asked)))
		default:
			t.fail(n, "NFD has no such setting; the nearest is %q", textfile.Nearest(n.key, section.asked))
		}
	}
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
