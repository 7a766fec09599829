package yamlfile

import (
	"bytes"
	"errors"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"ndnfwd/internal/base/textfile"
)

// parse returns a text's syntax, and how many tokens it has.
func parse(file string, text []byte) (parsed *ast.File, size int, err error) {
	if len(text) > maxSize {
		return nil, 0, textfile.Errorf(file, 0, "the file is larger than %d MiB", maxSize>>20)
	}
	defer func() {
		if recover() != nil { // the library is not proof against all malformed input
			err = textfile.Errorf(file, 0, "this is not valid YAML")
		}
	}()
	tokens, err := tokenize(file, plainSpaces(text))
	if err == nil {
		err = straightenQuotes(file, tokens)
	}
	if err != nil {
		return nil, 0, err
	}
	parsed, err = parser.Parse(tokens, 0)
	if located, ok := errors.AsType[yaml.Error](err); ok && located.GetToken() != nil {
		return nil, 0, textfile.Errorf(file, located.GetToken().Position.Line, "%.200s", located.GetMessage())
	} else if err != nil {
		return nil, 0, &textfile.Error{File: file, Err: err}
	}
	return parsed, len(tokens), nil
}

// plainSpaces takes a tab in the indentation as eight spaces and a no-break space, as
// web pages have, as one. It drops space at the end of a line.
func plainSpaces(text []byte) []byte {
	clean := make([]byte, 0, len(text)+1)
	for line := range bytes.Lines(text) {
		line = bytes.TrimRight(bytes.ReplaceAll(line, []byte("\u00a0"), []byte(" ")), " \t\n")
		indent := len(line) - len(bytes.TrimLeft(line, " \t"))
		clean = append(clean, bytes.ReplaceAll(line[:indent], []byte("\t"), []byte("        "))...)
		clean = append(append(clean, bytes.ReplaceAll(line[indent:], []byte("\t"), []byte(" "))...), '\n')
	}
	return clean
}

// blameTabs adds a likely cause that the user's editor does not show.
func blameTabs(err error, text []byte) error {
	before, _, hasTab := bytes.Cut(text, []byte("\n\t"))
	located, ok := errors.AsType[*textfile.Error](err)
	if !ok || !hasTab || !bytes.Contains(text, []byte("\n ")) {
		return err
	}
	return textfile.Errorf(located.File, located.Line, "%w (line %d is indented with a tab and others with spaces; use one kind)",
		located.Err, bytes.Count(before, []byte("\n"))+2)
}
