package topology

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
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

// Parse reads Mini-NDN's format. The sections may come in any order.
func Parse(file string, r io.Reader, options Options) (*Topology, error) {
	t := &Topology{File: file}
	sections, err := t.readSections(r)
	if err != nil {
		return nil, err
	}
	for _, section := range []struct {
		name string
		add  func(line) error
	}{
		{"nodes", func(l line) error { return t.parseNode(l.text, Host, t.warnAt(l)) }},
		{"switches", func(l line) error { return t.parseNode(l.text, options.switchKind(), t.warnAt(l)) }},
		{"links", func(l line) error { return t.parseLink(l, options, t.warnAt(l)) }},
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

// cutName takes a name off the front of a line, and the colon after it.
func cutName(text string) (name, rest string, colon bool) {
	text = strings.Join(strings.Fields(text), " ")
	end := strings.IndexAny(text+" ", ": ")
	rest, colon = strings.CutPrefix(strings.TrimSpace(text[end:]), ":")
	return text[:end], rest, colon
}

// onOddity is given what Mini-NDN would pass over. In its files that is a warning; elsewhere, a mistake.
type onOddity func(error) error

func refuse(err error) error { return err }

func (t *Topology) warnAt(l line) onOddity {
	return func(err error) error {
		t.warn(l.number, err)
		return nil
	}
}

func (t *Topology) parseNode(text string, kind Kind, odd onOddity) error {
	name, rest, _ := cutName(text)
	node := Node{Name: name, Kind: kind, Params: map[string]string{}}
	for _, word := range words(dropLabel(rest)) {
		key, value, err := cutPair(word)
		if key != "" {
			node.Params[key] = value
		}
		if kind != Host && strings.EqualFold(key, "type") {
			chosen, known := map[string]Kind{"fwd": Switch, "bridge": Bridge}[strings.ToLower(value)]
			node.Kind = cmp.Or(chosen, kind)
			if !known {
				err = fmt.Errorf("a switch's type is fwd or bridge, not %.80q", value)
			}
		}
		if err != nil && kind != Host { // Mini-NDN reads only the name of a switch
			err = odd(err)
		}
		if err != nil {
			return err
		}
	}
	_, err := t.AddNode(node)
	return err
}

// dropLabel removes a word that directly follows the names' last colon, as in
// a:b:2. Mini-NDN needs one to tell two such lines apart, and then ignores it.
func dropLabel(rest string) string {
	if label, after, _ := strings.Cut(rest, " "); !strings.Contains(label, "=") && !strings.HasPrefix(after, "=") {
		return after
	}
	return rest
}

func (o Options) switchKind() Kind {
	if o.FwdSwitches {
		return Switch
	}
	return Bridge
}

// ParseSwitch adds the switch of a line such as "s1: _ type=fwd".
func (t *Topology) ParseSwitch(text string, options Options) error {
	return t.parseNode(text, options.switchKind(), refuse)
}

// CutEnds splits a line such as "a:b delay=10ms".
func CutEnds(text string) (a, b, rest string, err error) {
	a, rest, colon := cutName(text)
	b, rest, labelled := cutName(rest)
	if !colon || a == "" || b == "" || strings.Contains(b, "=") && len(b) > 1 && b[0] != '=' {
		err = fmt.Errorf("%.80q does not name two nodes; write it like a:b delay=10ms", text)
	}
	if labelled {
		rest = dropLabel(rest)
	}
	return a, b, rest, err
}

// ParseLink adds the link of a line such as "a:b delay=10ms". A new name is a new host.
func (t *Topology) ParseLink(text string, options Options) error {
	a, b, _, err := CutEnds(text)
	for _, name := range []string{a, b} {
		if _, known := t.byName[strings.ToLower(name)]; !known && err == nil {
			_, err = t.AddNode(Node{Name: name, Kind: Host})
		}
	}
	if err != nil {
		return err
	}
	return t.parseLink(line{text: text}, options, refuse)
}

func (t *Topology) parseLink(l line, options Options, odd onOddity) error {
	a, b, rest, err := CutEnds(l.text)
	if err != nil {
		return err
	}
	link := Link{Properties: options.Link, Line: l.number}
	from, errA := t.Node(a)
	to, errB := t.Node(b)
	if err := cmp.Or(errA, errB, link.read(rest, odd)); err != nil {
		return err
	}
	link.A, link.B = from, to
	return t.AddLink(link)
}

func (t *Topology) parseFace(l line) error {
	a, b, rest, err := CutEnds(l.text)
	if err != nil {
		return err
	}
	from, errA := t.Forwarder(a)
	to, errB := t.Forwarder(b)
	face := Face{A: from, B: to, Line: l.number}
	for _, word := range words(rest) {
		key, value, _ := strings.Cut(word, "=")
		if !strings.EqualFold(key, "cost") {
			continue
		}
		// To Mini-NDN, -1 is no cost. Routes need a cost of at least 1.
		cost, errCost := parseNumber[int](value, -1, maxCost, "units")
		if cost >= 0 {
			face.Cost = uint64(max(cost, 1))
		}
		err = cmp.Or(err, errCost)
	}
	t.Faces = append(t.Faces, face)
	return errors.Join(errA, errB, err)
}
