package topology

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"ndnfwd/internal/base/textfile"
)

// Options apply to a topology as it is read or generated.
type Options struct {
	Link        Properties // of each link, unless it says otherwise
	FwdSwitches bool       // switches run fwd, unless they say otherwise
	Seed        uint64     // of a random shape
}

// Load reads a file in Mini-NDN's format.
func Load(path string, options Options) (*Topology, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Parse(path, file, options)
}

type line struct {
	number int
	text   string
}

// Parse reads Mini-NDN's format. The sections may come in any order.
func Parse(file string, r io.Reader, options Options) (*Topology, error) {
	sections, err := readSections(file, r)
	if err != nil {
		return nil, err
	}
	t := &Topology{File: file}
	for _, section := range []struct {
		name string
		add  func(line) error
	}{
		{"nodes", func(l line) error { return t.parseNode(l.text, Host) }},
		{"switches", func(l line) error { return t.ParseSwitch(l.text, options) }},
		{"links", func(l line) error { return t.ParseLink(l.text, l.number, options, false) }},
		{"faces", t.parseFace},
	} {
		for _, l := range sections[section.name] {
			if err := section.add(l); err != nil {
				return nil, &textfile.Error{File: file, Line: l.number, Err: err}
			}
		}
	}
	return t, nil
}

func readSections(file string, r io.Reader) (map[string][]line, error) {
	sections, current := map[string][]line{}, ""
	comment := regexp.MustCompile(`(^|\s)[#;].*`)
	return sections, textfile.Lines(file, r, func(number int, raw []byte) error {
		text := strings.TrimSpace(comment.ReplaceAllString(string(raw), ""))
		switch {
		case text == "":
		case text[0] == '[':
			current = strings.ToLower(strings.Trim(text, "[] \t"))
			if current != "nodes" && current != "switches" && current != "links" && current != "faces" {
				return fmt.Errorf("unknown section %.80q; there are [nodes], [switches], [links] and [faces]", text)
			}
		case current == "":
			return errors.New("this line is in no section; a topology starts with [nodes], and a scenario's name ends in .yaml")
		default:
			sections[current] = append(sections[current], line{number, text})
		}
		return nil
	})
}

// words splits at white space, and closes up "key = value".
func words(text string) (all []string) {
	joining := false
	for _, word := range strings.Fields(text) {
		if len(all) > 0 && (joining || word == "=") {
			all[len(all)-1] += word
		} else {
			all = append(all, word)
		}
		joining = word == "="
	}
	return all
}

// ParseProperties reads text such as "delay=10ms bw=100" over the given values.
func ParseProperties(text string, p Properties) (Properties, error) {
	err := p.Set(words(text))
	return p, err
}

// cutName takes a name off the front of a line, and the colon after it.
func cutName(text string) (name, rest string, colon bool) {
	text = strings.Join(strings.Fields(text), " ")
	end := strings.IndexAny(text+" ", ": ")
	rest, colon = strings.CutPrefix(strings.TrimSpace(text[end:]), ":")
	return text[:end], rest, colon
}

func (t *Topology) parseNode(text string, kind Kind) error {
	name, rest, _ := cutName(text)
	node := Node{Name: name, Kind: kind, Params: map[string]string{}}
	err := eachPair(words(rest), func(key, value string) error {
		node.Params[key] = value
		if kind == Host || !strings.EqualFold(key, "type") {
			return nil
		}
		node.Kind = map[string]Kind{"fwd": Switch, "bridge": Bridge}[strings.ToLower(value)]
		if node.Kind == "" {
			return fmt.Errorf("a switch's type is fwd or bridge, not %.80q", value)
		}
		return nil
	})
	if err == nil {
		_, err = t.AddNode(node)
	}
	return err
}

// ParseSwitch adds the switch of a line such as "s1: _ type=fwd".
func (t *Topology) ParseSwitch(text string, options Options) error {
	if options.FwdSwitches {
		return t.parseNode(text, Switch)
	}
	return t.parseNode(text, Bridge)
}

// CutEnds splits a line such as "a:b delay=10ms".
func CutEnds(text string) (a, b, rest string, err error) {
	a, rest, colon := cutName(text)
	b, rest, _ = cutName(rest)
	if !colon || a == "" || b == "" || strings.Contains(b, "=") && len(b) > 1 && b[0] != '=' {
		err = fmt.Errorf("%.80q does not name two nodes; write it like a:b delay=10ms", text)
	}
	return a, b, rest, err
}

// ParseLink adds the link of a line such as "a:b delay=10ms". With addHosts, a new name is a new host.
func (t *Topology) ParseLink(text string, number int, options Options, addHosts bool) error {
	a, b, rest, err := CutEnds(text)
	if err != nil {
		return err
	}
	var ends [2]int
	for i, name := range []string{a, b} {
		if _, known := t.byName[strings.ToLower(name)]; !known && addHosts {
			ends[i], err = t.AddNode(Node{Name: name, Kind: Host})
		} else {
			ends[i], err = t.Node(name)
		}
		if err != nil {
			return err
		}
	}
	properties, err := ParseProperties(rest, options.Link)
	if err != nil {
		return err
	}
	return t.AddLink(Link{A: ends[0], B: ends[1], Properties: properties, Line: number})
}

func (t *Topology) parseFace(l line) error {
	a, b, rest, err := CutEnds(l.text)
	if err != nil {
		return err
	}
	from, errA := t.Forwarder(a)
	to, errB := t.Forwarder(b)
	properties, err := ParseProperties(rest, Properties{})
	t.Faces = append(t.Faces, Face{from, to, properties.Cost, l.number})
	return errors.Join(errA, errB, err)
}
