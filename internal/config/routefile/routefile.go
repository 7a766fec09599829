// Package routefile reads and writes route files: lines of PREFIX FACE-URI [COST].
// A # at the start of a line or of a word begins a comment.
package routefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/face"
	"ndnfwd/internal/lookup"
	"ndnfwd/internal/ndn"
)

// Route is one line.
type Route struct {
	Prefix ndn.Name // valid during the visit
	Face   int      // numbers the file's distinct URIs from 0, in order of appearance
	URI    string
	Cost   uint64
}

// Read calls visit for each route. An error, its own or visit's, has the line's number.
func Read(file string, r io.Reader, visit func(line int, route Route) error) error {
	var uris []string
	faces := map[string]int{}
	prefix := ndn.Name{}
	return textfile.Lines(file, r, func(number int, line []byte) (err error) {
		var words [3][]byte
		count := 0
		for word := range bytes.FieldsSeq(line) {
			if word[0] == '#' {
				break
			}
			if count == len(words) {
				return fmt.Errorf("unexpected %q after the cost; write a space in a name as %%20", word)
			}
			words[count], count = word, count+1
		}
		if count == 0 {
			return nil
		}
		if count == 1 {
			return errors.New("expected PREFIX FACE-URI [COST], separated by spaces")
		}
		prefix, err = parsePrefix(prefix[:0], words[0])
		if err != nil {
			return err
		}
		index, known := faces[string(words[1])]
		if !known {
			uri := string(words[1])
			if _, err := face.ParseURI(uri); err != nil {
				return err
			}
			index, faces[uri], uris = len(uris), len(uris), append(uris, uri)
		}
		route := Route{Prefix: prefix, Face: index, URI: uris[index]}
		if count == 3 {
			route.Cost, err = strconv.ParseUint(string(words[2]), 10, 64)
			if err != nil {
				return fmt.Errorf("the cost %q is not a whole number of 0 or more", words[2])
			}
		}
		return visit(number, route)
	})
}

func parsePrefix(prefix ndn.Name, word []byte) (ndn.Name, error) {
	if word[0] != '/' && !bytes.HasPrefix(word, []byte("ndn:/")) {
		return nil, fmt.Errorf("the prefix %q must start with /", word)
	}
	prefix, err := ndn.AppendParsedName(prefix, asString(word))
	if err == nil && len(prefix) > 2*lookup.MaxDepth && prefix.Len() > lookup.MaxDepth {
		err = fmt.Errorf("a prefix cannot exceed %d components", lookup.MaxDepth)
	}
	return prefix, err
}

// AppendLine appends a route's line.
func AppendLine(b []byte, prefix ndn.Name, uri string, cost uint64) []byte {
	b = append(append(prefix.AppendURI(b), ' '), uri...)
	return append(strconv.AppendUint(append(b, ' '), cost, 10), '\n')
}
