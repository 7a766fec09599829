package topology

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"ndnfwd/internal/base/textfile"
)

type line struct {
	number int
	text   string
}

var errWireless = errors.New("this is a wireless topology, for Mini-NDN-Wifi; fwd runs only wired ones, of [nodes], [switches] and [links]")

// readSections returns the lines of each section that is used, without comments.
func (t *Topology) readSections(r io.Reader) (map[string][]line, error) {
	limits := map[string]int{"nodes": MaxNodes, "switches": MaxNodes, "links": MaxLinks, "faces": MaxLinks}
	wireless := []string{"stations", "accesspoints", "cars", "mobility", "adhocnetwork", "wmediumd"}
	comment, continuation := regexp.MustCompile(`(^|\s)[#;].*`), regexp.MustCompile(`^\s+[^\s:=]+=`)
	sections, current, size := map[string][]line{}, "", 0
	var unknown error
	err := textfile.Lines(t.File, r, func(number int, raw []byte) error {
		size += len(raw) + 1
		text, lines := strings.TrimSpace(comment.ReplaceAllString(string(raw), "")), sections[current]
		switch {
		case size > textfile.MaxSize:
			return fmt.Errorf("the file is larger than %d MiB", textfile.MaxSize>>20)
		case text == "":
		case text[0] == '[':
			name, _, _ := strings.Cut(text[1:], "]")
			current = strings.ToLower(strings.TrimSpace(name))
			if sections[current] == nil && limits[current] > 0 {
				sections[current] = []line{}
			}
			if limits[current] == 0 {
				odd := fmt.Errorf("unknown section %.80q; there are [nodes], [switches], [links] and [faces]", text)
				t.warn(number, odd)
				unknown = cmp.Or[error](unknown, &textfile.Error{File: t.File, Line: number, Err: odd})
			}
		case current == "":
			return errors.New("this line is in no section; a topology starts with [nodes], and a scenario's name ends in .yaml")
		case slices.Contains(wireless, current):
			return errWireless
		case limits[current] == 0:
		case len(lines) > 0 && continuation.Match(raw) && len(lines[len(lines)-1].text) < maxContinued:
			lines[len(lines)-1].text += " " + text
		case len(lines) == limits[current]:
			return fmt.Errorf("there are more than %d %s", limits[current], current)
		default:
			sections[current] = append(lines, line{number, text})
		}
		return nil
	})
	_, hasNodes := sections["nodes"]
	_, hasLinks := sections["links"]
	if err == nil && (!hasNodes || !hasLinks) {
		err = unknown // Mini-NDN needs both, so this one is misspelled
	}
	return sections, err
}

const (
	maxContinued = 4096 // bytes of a line to which an indented one may add
	maxWarnings  = 10
)

func (t *Topology) warn(line int, err error) {
	if len(t.Warnings) < maxWarnings {
		t.Warnings = append(t.Warnings, textfile.Errorf(t.File, line, "passed over: %w", err).Error())
	}
}
