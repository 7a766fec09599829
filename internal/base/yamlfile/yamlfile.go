// Package yamlfile reads a user's YAML file into a struct, strictly. Keys may
// be in any letter case, with - for _. A mistake is reported with file and
// line, and an unknown key with the nearest valid one.
//
// Fields are named by their yaml tag; a struct field tagged ",inline" lends its
// own. What the file leaves out keeps the value that it had. A single value
// stands for a list of one. A new list item, map value or pointer's target gets
// SetDefaults first, if it has that method.
package yamlfile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"

	"ndnfwd/internal/base/textfile"
)

// Source remembers where each key of a file stood, for mistakes that are found later.
type Source struct {
	File  string
	lines map[string]int // by path, such as routes.0.via
}

// Has reports whether the file sets a path.
func (s *Source) Has(path string) bool { return s != nil && s.lines[path] > 0 }

// Errorf returns a mistake at a path, such as faces.udp.mtu or routes.0.via. A
// nil Source, or a path that the file leaves out, gives no line.
func (s *Source) Errorf(path, format string, args ...any) error {
	// A key may be an NDN name, which would read as a file's path after a dot.
	err := fmt.Errorf("%s: %w", strings.Replace(path, "./", " for /", 1), fmt.Errorf(format, args...))
	if s == nil {
		return err
	}
	for s.lines[path] == 0 && strings.Contains(path, ".") {
		path = path[:strings.LastIndex(path, ".")]
	}
	return &textfile.Error{File: s.File, Line: s.lines[path], Err: err}
}

// Load reads a file into what target points to.
func Load(path string, target any) (*Source, error) {
	text, err := textfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Decode(path, text, target)
}

// Decode reads text from package textfile into what target points to.
func Decode(file string, text []byte, target any) (*Source, error) {
	source, err := decodeText(file, text, target)
	if err != nil {
		return nil, blameTabs(err, text)
	}
	return source, nil
}

func decodeText(file string, text []byte, target any) (*Source, error) {
	parsed, size, err := parse(file, text)
	if err != nil {
		return nil, err
	}
	d := &decoder{Source: &Source{file, map[string]int{}}, anchors: map[string]ast.Node{}, size: size, budget: budgetFor(size)}
	read := false
	for _, document := range parsed.Docs {
		if document.Body == nil || document.Body.Type() == ast.DirectiveType {
			continue
		}
		if read {
			return nil, textfile.Errorf(file, lineOf(document.Body), "a second YAML document starts here; keep one")
		}
		if err := d.decode(document.Body, reflect.ValueOf(target).Elem(), ""); err != nil {
			return nil, err
		}
		read = true
	}
	return d.Source, nil
}

type decoder struct {
	*Source
	anchors map[string]ast.Node
	budget  int // of nodes, since aliases can multiply them
	size    int // of the file, in tokens
	depth   int
	expand  Expander
}

func budgetFor(size int) int { return 200_000 + 4*size }

func lineOf(node ast.Node) int {
	if token := node.GetToken(); token != nil {
		return token.Position.Line
	}
	return 0
}

func (d *decoder) fail(node ast.Node, path, format string, args ...any) error {
	if path != "" {
		format, args = "%s: "+format, append([]any{path}, args...)
	}
	return textfile.Errorf(d.File, lineOf(node), format, args...)
}

// resolve looks through anchors, aliases and tags.
func (d *decoder) resolve(node ast.Node, path string) (ast.Node, error) {
	for node != nil {
		d.budget--
		if d.budget < 0 {
			return nil, d.fail(node, "", "aliases repeat more than %d values", budgetFor(d.size))
		}
		switch n := node.(type) {
		case *ast.AnchorNode:
			d.anchors[n.Name.GetToken().Value], node = n.Value, n.Value
		case *ast.AliasNode:
			node = d.anchors[n.Value.GetToken().Value]
			if node == nil {
				return nil, d.fail(n, path, "no anchor has this name; put quotes around text that starts with *")
			}
		case *ast.TagNode:
			node = n.Value
		default:
			return node, nil
		}
	}
	return nil, nil
}

func (d *decoder) decode(node ast.Node, v reflect.Value, path string) error {
	if d.depth > 2*maxDepth && node != nil {
		return d.fail(node, "", "an alias contains itself, or aliases are nested more than %d deep", maxDepth)
	}
	d.depth++
	defer func() { d.depth-- }()
	node, err := d.resolve(node, path)
	if err != nil || node == nil || node.Type() == ast.NullType {
		return err
	}
	scalar, isScalar := node.(ast.ScalarNode)
	switch {
	case v.Type() == reflect.TypeFor[Deferred]():
		d.postpone(node, v.Addr().Interface().(*Deferred), path)
		return nil
	case v.Kind() == reflect.Pointer:
		if v.IsNil() {
			v.Set(newValue(v.Type().Elem()).Addr())
		}
		return d.decode(node, v.Elem(), path)
	case isScalar && takesScalar(v):
		if err := d.setScalar(v, scalarText(scalar)); err != nil {
			return d.fail(node, path, "%w", err)
		}
		return nil
	case v.Kind() == reflect.Slice && !takesScalar(v):
		return d.decodeList(node, v, path)
	case v.Kind() == reflect.Map, v.Kind() == reflect.Struct && len(fieldsOf(v)) > 0:
		return d.decodeMapping(node, v, path)
	}
	return d.fail(node, path, "expected a single value; put quotes around one that starts with [ or {")
}

func (d *decoder) setScalar(v reflect.Value, text string) error {
	text, err := d.expanded(text)
	if err != nil {
		return err
	}
	return SetScalar(v, text)
}

func scalarText(node ast.ScalarNode) string {
	if text, ok := node.GetValue().(string); ok {
		if literal, ok := node.(*ast.LiteralNode); ok {
			return literal.Value.Value
		}
		return text
	}
	return node.GetToken().Value
}

func newValue(t reflect.Type) reflect.Value {
	v := reflect.New(t)
	if defaulted, ok := v.Interface().(interface{ SetDefaults() }); ok {
		defaulted.SetDefaults()
	}
	return v.Elem()
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}

func (d *decoder) decodeList(node ast.Node, v reflect.Value, path string) error {
	items := []ast.Node{node}
	if sequence, ok := node.(*ast.SequenceNode); ok {
		items = sequence.Values
	}
	list := reflect.MakeSlice(v.Type(), 0, len(items))
	for i, item := range items {
		itemPath, value := join(path, strconv.Itoa(i)), newValue(v.Type().Elem())
		d.lines[itemPath] = lineOf(item)
		if item.Type() == ast.NullType {
			return d.fail(item, itemPath, "this item is empty")
		}
		if err := d.decode(item, value, itemPath); err != nil {
			return err
		}
		list = reflect.Append(list, value)
	}
	v.Set(list)
	return nil
}

func (d *decoder) decodeMapping(node ast.Node, v reflect.Value, path string) error {
	mapping, ok := node.(ast.MapNode)
	if !ok {
		return d.fail(node, path, "expected lines of the form key: value")
	}
	seen := map[string]bool{}
	for pair := mapping.MapRange(); pair.Next(); {
		if pair.Key().IsMergeKey() {
			if err := d.decode(pair.Value(), v, path); err != nil {
				return err
			}
			continue
		}
		key := pair.Key().GetToken().Value
		if v.Kind() == reflect.Struct {
			key = normalKey(key)
		}
		if seen[key] {
			return d.fail(pair.Key(), path, "%q is set twice", key)
		}
		seen[key], d.lines[join(path, key)] = true, lineOf(pair.Key())
		if err := d.decodePair(pair, key, v, path); err != nil {
			return err
		}
	}
	return nil
}

func normalKey(key string) string { return strings.ReplaceAll(strings.ToLower(key), "-", "_") }

func (d *decoder) decodePair(pair *ast.MapNodeIter, key string, v reflect.Value, path string) error {
	if v.Kind() == reflect.Struct {
		field, err := fieldNamed(v, key)
		if err != nil {
			return d.fail(pair.Key(), path, "%w", err)
		}
		return d.decode(pair.Value(), field, join(path, key))
	}
	mapKey, value := newValue(v.Type().Key()), newValue(v.Type().Elem())
	if err := d.setScalar(mapKey, key); err != nil {
		return d.fail(pair.Key(), path, "%w", err)
	}
	if err := d.decode(pair.Value(), value, join(path, key)); err != nil {
		return err
	}
	if v.IsNil() {
		v.Set(reflect.MakeMap(v.Type()))
	}
	v.SetMapIndex(mapKey, value)
	return nil
}

func fieldNamed(v reflect.Value, key string) (reflect.Value, error) {
	fields := fieldsOf(v)
	if field, ok := fields[key]; ok {
		return field, nil
	}
	return reflect.Value{}, fmt.Errorf("unknown key %q; the nearest valid key is %q", key, textfile.Nearest(key, slices.Sorted(maps.Keys(fields))))
}

func fieldsOf(v reflect.Value) map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	for i := range v.NumField() {
		switch name, options, _ := strings.Cut(v.Type().Field(i).Tag.Get("yaml"), ","); {
		case options == "inline":
			maps.Copy(fields, fieldsOf(v.Field(i)))
		case name != "" && name != "-":
			fields[name] = v.Field(i)
		}
	}
	return fields
}
