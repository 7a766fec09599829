package release

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

// sourceFacts are the JSON keys and YAML keys in the code, among them those that a run seldom shows.
func sourceFacts(t *testing.T, v version) facts {
	found := facts{}
	note := func(node ast.Node) bool {
		if field, ok := node.(*ast.Field); ok && field.Tag != nil {
			tag := reflect.StructTag(must(strconv.Unquote(field.Tag.Value)))
			for _, format := range []string{"json", "yaml"} {
				key, _, _ := strings.Cut(tag.Get(format), ",")
				found.add(format, "key", key)
			}
		}
		return true
	}
	for _, folder := range []string{"client", "cmd", "internal"} {
		err := filepath.WalkDir(filepath.Join(v.root, folder), func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				ast.Inspect(must(parser.ParseFile(token.NewFileSet(), path, nil, 0)), note)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return found
}

// api describes package client's declarations, and every type of the module that they lead to.
type api struct {
	facts
	seen map[*types.TypeName]bool
}

func clientFacts(t *testing.T, v version) facts {
	list := exec.Command("go", "list", "-buildvcs=false", "-export", "-f", "{{.Export}}", "./client")
	list.Dir = v.root
	export := strings.TrimSpace(rig.Run(t, list))
	open := func(string) (io.ReadCloser, error) { return os.Open(export) }
	scope := must(importer.ForCompiler(token.NewFileSet(), "gc", open).Import("ndnfwd/client")).Scope()
	a := api{facts{}, map[*types.TypeName]bool{}}
	for _, name := range scope.Names() {
		object := scope.Lookup(name)
		if !object.Exported() {
			continue
		}
		a.add(fmt.Sprintf("%T", object), name, a.describe(object.Type()))
		if constant, ok := object.(*types.Const); ok {
			a.add(name, "=", constant.Val().ExactString())
		}
	}
	return a.facts
}

// describe writes a type without what a caller cannot depend on: parameters' names, and internal packages' paths.
func (a api) describe(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if pkg := t.Obj().Pkg(); pkg != nil && strings.HasPrefix(pkg.Path(), "ndnfwd/") {
			a.addType(t)
			return t.Obj().Name()
		}
	case *types.Pointer:
		return "*" + a.describe(t.Elem())
	case *types.Slice:
		return "[]" + a.describe(t.Elem())
	case *types.Map:
		return "map[" + a.describe(t.Key()) + "]" + a.describe(t.Elem())
	case *types.Signature:
		return fmt.Sprintf("func%s %s variadic=%v", a.describe(t.Params()), a.describe(t.Results()), t.Variadic())
	case *types.Tuple:
		var parts []string
		for variable := range t.Variables() {
			parts = append(parts, a.describe(variable.Type()))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	case *types.Interface: // whole, since a new method breaks whoever implements it
		var methods []string
		for method := range t.Methods() {
			methods = append(methods, method.Name()+" "+a.describe(method.Type()))
		}
		return "interface{" + strings.Join(methods, "; ") + "}"
	case *types.Struct:
		return "struct"
	}
	return types.TypeString(t, (*types.Package).Name)
}

func (a api) addType(t *types.Named) {
	if a.seen[t.Obj()] {
		return
	}
	a.seen[t.Obj()] = true
	name := t.Obj().Name()
	a.add(name, "is", a.describe(t.Underlying()))
	if types.Comparable(t) {
		a.add(name, "is comparable")
	}
	for receiver, typ := range map[string]types.Type{name: t, "*" + name: types.NewPointer(t)} {
		for method := range types.NewMethodSet(typ).Methods() {
			if method.Obj().Exported() {
				a.add(receiver+"."+method.Obj().Name(), a.describe(method.Type()))
			}
		}
	}
	fields, _ := t.Underlying().(*types.Struct)
	for i := 0; fields != nil && i < fields.NumFields(); i++ {
		if field := fields.Field(i); field.Exported() {
			a.add(name+"."+field.Name(), a.describe(field.Type()), reflect.StructTag(fields.Tag(i)).Get("json"))
		}
	}
}
