package nfdconf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"ndnfwd/internal/base/textfile"
)

// node is a setting in Boost's INFO format: a key, then perhaps a value, then perhaps more settings in braces.
type node struct {
	key, value string
	children   []*node

	parent *node
	file   string
	line   int
	used   bool
	asked  []string // the keys that were looked for in it

	tolerant bool // NFD passes over its unknown keys
	missing  bool // it stands in for a required setting
}

// path is the setting's name, such as face_system.udp.port.
func (n *node) path() string {
	if n.parent == nil || n.parent.parent == nil {
		return n.key
	}
	return n.parent.path() + "." + n.key
}

// The limits of a file, with all that it includes.
const (
	maxSize     = 4 << 20
	maxLine     = 256 << 10
	maxSettings = 100_000
	maxDepth    = 32
	maxIncludes = 64
)

// Read returns enough of a file for Detect and Translate, with each line ending
// in LF, and the bytes that it took. As in NFD, the text may be in any encoding
// that extends ASCII.
func Read(file io.Reader) (text, taken []byte, err error) {
	const mostBytesPerCharacter = 4 // of ASCII: CRLF in UTF-16
	taken, err = io.ReadAll(io.LimitReader(file, mostBytesPerCharacter*(maxSize+2)))
	if err != nil {
		return nil, nil, err
	}
	text, err = io.ReadAll(textfile.Decode(bytes.NewReader(taken)))
	return bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n")), taken, err
}

var (
	includePattern = regexp.MustCompile(`^\s*include\s+"[^"]*"\s*(;|$)`)
	errLongLine    = fmt.Errorf("a line or a string may have at most %d KiB", maxLine>>10)
)

type parser struct {
	open     *node // the section being read
	depth    int
	includes int
	settings int
	size     int
}

func parse(file string, text []byte) (*node, error) {
	root := &node{file: file}
	return root, (&parser{open: root}).read(file, string(text))
}

// read adds a file's settings to the open section.
func (p *parser) read(file, text string) error {
	p.size += len(text)
	if p.size > maxSize {
		return textfile.Errorf(file, 0, "an nfd.conf may have at most %d MiB, with what it includes", maxSize>>20)
	}
	outer := p.open
	var last *node // what a brace would open
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		number := i + 1
		line := strings.TrimSpace(lines[i])
		if rest, found := strings.CutPrefix(line, "#"); found && includePattern.MatchString(rest) {
			line = "#" + strings.TrimSpace(rest)
		} else if strings.HasPrefix(line+" ", "# ") { // no comment to NFD, but it can mean nothing else
			continue
		}
		words, continued, err := split(line)
		for ; continued && err == nil && i+1 < len(lines); i++ {
			var more []word
			more, continued, err = split(lines[i+1])
			if err == nil && (len(more) == 0 || !more[0].quoted) {
				err = errors.New(`a quoted string must follow a line that ends in \`)
			} else if err == nil && len(words[len(words)-1].text) > maxLine {
				err = errLongLine
			} else if err == nil {
				words[len(words)-1].text += more[0].text
				words = append(words, more[1:]...)
			}
		}
		if err == nil && len(words) > 0 && !words[0].quoted && strings.HasPrefix(words[0].text, "#") {
			words, err = nil, p.include(file, words)
		}
		for ; len(words) > 0 && err == nil; words = words[1:] {
			switch w := words[0]; {
			case w.is("{") && last == nil:
				err = errors.New("this { follows no key")
			case w.is("{") && p.depth == maxDepth:
				err = fmt.Errorf("sections may be nested at most %d deep", maxDepth)
			case w.is("{"):
				p.open, p.depth, last = last, p.depth+1, nil
			case w.is("}") && p.open == outer:
				err = errors.New("this } closes no section")
			case w.is("}"):
				p.open, p.depth, last = p.open.parent, p.depth-1, nil
			case p.settings == maxSettings:
				err = fmt.Errorf("an nfd.conf may have at most %d settings", maxSettings)
			default:
				p.settings++
				last = &node{key: w.text, parent: p.open, file: file, line: number}
				p.open.children = append(p.open.children, last)
				if len(words) > 1 && !words[1].is("{") && !words[1].is("}") {
					last.value, words = words[1].text, words[1:]
				}
			}
		}
		if err != nil {
			return &textfile.Error{File: file, Line: number, Err: err}
		}
	}
	if p.open != outer {
		return textfile.Errorf(file, p.open.line, "the section %q is never closed; add a }", p.open.key)
	}
	return nil
}

func (p *parser) include(from string, words []word) error {
	if words[0].text != "#include" || len(words) != 2 {
		return errors.New(`a comment starts with ; and only #include "FILE" with #`)
	}
	p.includes++
	if p.includes > maxIncludes {
		return fmt.Errorf("more than %d files are included; does one include itself?", maxIncludes)
	}
	path := words[1].text // NFD looks from its working folder
	if _, err := os.Stat(path); err != nil {
		path = beside(from, path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, _, err := Read(file)
	if err != nil {
		return err
	}
	return p.read(path, string(text))
}

// beside resolves a path that a file gives against that file's folder.
func beside(file, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	joined := filepath.Join(filepath.Dir(file), path)
	if absolute, err := filepath.Abs(joined); err == nil {
		return absolute
	}
	return joined
}

type word struct {
	text   string
	quoted bool
}

func (w word) is(brace string) bool { return !w.quoted && w.text == brace }

// split returns a line's words, and whether the last one goes on in the next line.
func split(line string) (words []word, continued bool, err error) {
	if len(line) > maxLine {
		return nil, false, errLongLine
	}
	for {
		line = strings.TrimLeft(line, " \t\v\f")
		if line == "" || line[0] == ';' {
			return words, false, nil
		}
		switch line[0] {
		case '{', '}':
			words, line = append(words, word{text: line[:1]}), line[1:]
		case '"':
			end := closingQuote(line)
			if end < 0 {
				return nil, false, errors.New("this string lacks its closing quote")
			}
			words, line = append(words, word{escapes.Replace(line[1:end]), true}), line[end+1:]
		default:
			end := strings.IndexAny(line, " \t\v\f;")
			if end < 0 {
				end = len(line)
			}
			if line[:end] == `\` && len(words) > 0 && words[len(words)-1].quoted {
				return words, true, nil
			}
			words, line = append(words, word{text: escapes.Replace(line[:end])}), line[end:]
		}
	}
}

var escapes = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\'`, "'", `\0`, "\x00",
	`\a`, "\a", `\b`, "\b", `\f`, "\f", `\n`, "\n", `\r`, "\r", `\t`, "\t", `\v`, "\v")

// closingQuote finds the end of the string at the start of a line, or returns -1.
func closingQuote(line string) int {
	for i := 1; i < len(line); i++ {
		switch line[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return -1
}
