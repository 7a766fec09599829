package yamlfile

import (
	"maps"
	"reflect"
	"slices"

	"github.com/goccy/go-yaml/ast"

	"ndnfwd/internal/base/textfile"
)

// Deferred is a part of a file that is read later, perhaps many times and into
// different types. Reading into a Deferred again lays the new part over the old.
type Deferred struct {
	Path   string // where the first layer stood
	file   *decoder
	layers []ast.Node
}

// Expander rewrites each value and map key before it is read.
type Expander func(text string) (string, error)

func (d *decoder) postpone(node ast.Node, into *Deferred, path string) {
	// An alias elsewhere may name an anchor in here before this part is read.
	for _, anchor := range ast.Filter(ast.AnchorType, node) {
		if anchor, ok := anchor.(*ast.AnchorNode); ok {
			d.anchors[anchor.Name.GetToken().Value] = anchor.Value
		}
	}
	if into.file == nil {
		into.Path, into.file = path, d
	}
	into.layers = append(slices.Clip(into.layers), node)
}

func (d *decoder) expanded(text string) (string, error) {
	if d.expand == nil {
		return text, nil
	}
	return d.expand(text)
}

// Given reports whether the file has this part.
func (p Deferred) Given() bool { return len(p.layers) > 0 }

// Over returns this part laid over another.
func (p Deferred) Over(under Deferred) Deferred {
	if under.Given() {
		p.Path, p.file, p.layers = under.Path, under.file, slices.Concat(under.layers, p.layers)
	}
	return p
}

// Offset orders the parts of a file.
func (p Deferred) Offset() int {
	if !p.Given() || p.layers[0].GetToken() == nil {
		return 0
	}
	return p.layers[0].GetToken().Position.Offset
}

// Errorf returns a mistake at the line where the part's last layer begins.
func (p Deferred) Errorf(format string, args ...any) error {
	if !p.Given() {
		return textfile.Errorf(p.Path, 0, format, args...)
	}
	return p.file.fail(p.layers[len(p.layers)-1], p.Path, format, args...)
}

// Decode reads the part into what target points to. The expander may be nil.
func (p Deferred) Decode(target any, expand Expander) (*Source, error) {
	if !p.Given() {
		return nil, nil
	}
	d := &decoder{Source: &Source{p.file.File, map[string]int{}}, anchors: maps.Clone(p.file.anchors), size: p.file.size, expand: expand}
	for _, layer := range p.layers {
		d.budget, d.lines[p.Path] = budgetFor(d.size), lineOf(layer)
		if err := d.decode(layer, reflect.ValueOf(target).Elem(), p.Path); err != nil {
			return nil, err
		}
	}
	return d.Source, nil
}

// Keys splits a mapping into its parts, by key in its normal spelling.
func (p Deferred) Keys() (map[string]Deferred, error) {
	var written map[string]Deferred
	_, err := p.Decode(&written, nil)
	parts := map[string]Deferred{}
	for _, key := range slices.Sorted(maps.Keys(written)) {
		parts[normalKey(key)] = written[key]
	}
	return parts, err
}
