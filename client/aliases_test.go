package client

import (
	"bytes"
	"flag"
	"fmt"
	"go/ast"
	"go/doc"
	"go/format"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
)

var update = flag.Bool("update", false, "rewrite the lists of fields and methods in the aliases' comments")

// forwarderOnly are methods that an application has no use for.
var forwarderOnly = regexp.MustCompile(`^(DecodeHashed|AppendWith|AppendFullName|AppendURI|MarshalText|UnmarshalText)`)

func sourceFiles(pattern string) []string {
	return slices.DeleteFunc(must(filepath.Glob(pattern)), func(path string) bool { return strings.HasSuffix(path, "_test.go") })
}

// internalTypes returns the types that aliases may stand for, by names such as ndn.Interest.
func internalTypes() map[string]*doc.Type {
	all, positions := map[string]*doc.Type{}, token.NewFileSet()
	for _, folder := range []string{"../internal/ndn", "../internal/ndn/control", "../internal/ndn/group"} {
		var files []*ast.File
		for _, path := range sourceFiles(folder + "/*.go") {
			files = append(files, must(parser.ParseFile(positions, path, nil, parser.ParseComments)))
		}
		for _, t := range must(doc.NewFromFiles(positions, files, folder)).Types {
			all[filepath.Base(folder)+"."+t.Name] = t
		}
	}
	return all
}

// members lists a type's fields and methods, as the end of a comment.
func members(t *testing.T, original *doc.Type) string {
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	declared := original.Decl.Specs[0].(*ast.TypeSpec).Type
	if fields, ok := declared.(*ast.StructType); ok {
		fmt.Fprint(table, "\nIts fields:\n\n")
		for _, field := range fields.Fields.List {
			meaning := strings.Join(strings.Fields(field.Doc.Text()+field.Comment.Text()), " ")
			if len(field.Names) == 0 {
				fmt.Fprintf(table, "~%s\t\t(embedded)\n", types.ExprString(field.Type))
			}
			for _, name := range field.Names {
				if meaning == "" {
					t.Errorf("%s.%s is public, and needs a comment", original.Name, name)
				}
				fmt.Fprintf(table, "~%s\t%s\t%s\n", name, types.ExprString(field.Type), meaning)
			}
		}
	}
	table.Flush()
	var methods []string
	if set, ok := declared.(*ast.InterfaceType); ok {
		for _, method := range set.Methods.List {
			methods = append(methods, describeMethod(method.Names[0].Name, method.Type, method.Doc.Text()))
		}
	}
	for _, method := range original.Methods {
		if !forwarderOnly.MatchString(method.Name) {
			methods = append(methods, describeMethod(method.Name, method.Decl.Type, method.Doc))
		}
	}
	if len(methods) > 0 {
		text.WriteString("\nIts methods:\n\n" + strings.Join(methods, ""))
	}
	return strings.NewReplacer("ndn.", "", "~", "\t").Replace(text.String())
}

func describeMethod(name string, signature ast.Expr, comment string) string {
	text := "~" + name + strings.TrimPrefix(types.ExprString(signature), "func") + "\n"
	if comment != "" {
		text += "~    " + new(doc.Package).Synopsis(comment) + "\n"
	}
	return text
}

// aliasDeclaration matches an alias with its comment, and any list of members in that.
var aliasDeclaration = regexp.MustCompile(`(?m)(?:^\t?//\n\t?// Its (?:fields|methods):\n(?:\t?//.*\n)+)?^(\t|type )\w+ += ((?:ndn|control|group)\.\w+)$`)

// go doc shows nothing of what an alias stands for, so each one's comment repeats that.
func TestAliasesShowTheirFieldsAndMethods(t *testing.T) {
	originals := internalTypes()
	for _, path := range sourceFiles("*.go") {
		source := must(os.ReadFile(path))
		wanted := must(format.Source(aliasDeclaration.ReplaceAllFunc(source, func(old []byte) []byte {
			original := originals[string(aliasDeclaration.FindSubmatch(old)[2])]
			if original == nil {
				return old
			}
			var comment []byte
			for line := range strings.Lines(members(t, original)) {
				if line[0] != '\t' && line[0] != '\n' {
					line = " " + line
				}
				comment = append(comment, "//"+line...)
			}
			return append(comment, old[bytes.LastIndexByte(old, '\n')+1:]...)
		})))
		switch {
		case bytes.Equal(source, wanted):
		case !*update:
			t.Errorf("%s is out of date; run go test ./client -run Aliases -update", path)
		case os.WriteFile(path, wanted, 0o644) != nil:
			t.Errorf("cannot write %s", path)
		}
	}
}
