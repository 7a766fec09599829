package nfdconf

import (
	"errors"
	"path/filepath"
	"strconv"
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
}

// path is the setting's name, such as face_system.udp.port.
func (n *node) path() string {
	if n.parent == nil || n.parent.parent == nil {
		return n.key
	}
	return n.parent.path() + "." + n.key
}

const maxDepth, maxIncludes = 32, 64

type parser struct {
	open     *node // the section being read
	depth    int
	includes int
}

func parse(file string, text []byte) (*node, error) {
	root := &node{file: file}
	return root, (&parser{open: root}).read(file, string(text))
}

// read adds a file's settings to the open section.
func (p *parser) read(file, text string) error {
	outer := p.open
	var last *node // what a brace would open
	lines := strings.Split(text, "\n")
	for i := 0; i < len(lines); i++ {
		number := i + 1
		if strings.HasPrefix(strings.TrimSpace(lines[i])+" ", "# ") { // no comment to NFD, but it can mean nothing else
			continue
		}
		words, continued, err := split(lines[i])
		for ; continued && err == nil && i+1 < len(lines); i++ {
			var more []word
			more, continued, err = split(lines[i+1])
			if err == nil && (len(more) == 0 || !more[0].quoted) {
				err = errors.New(`a quoted string must follow a line that ends in \`)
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
				err = errors.New("the sections are nested too deeply")
			case w.is("{"):
				p.open, p.depth, last = last, p.depth+1, nil
			case w.is("}") && p.open == outer:
				err = errors.New("this } closes no section")
			case w.is("}"):
				p.open, p.depth, last = p.open.parent, p.depth-1, nil
			default:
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
		return errors.New("too many files are included; does one include itself?")
	}
	path := beside(from, words[1].text)
	text, err := textfile.ReadFile(path)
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
	for {
		line = strings.TrimLeft(line, " \t")
		if line == "" || line[0] == ';' {
			return words, false, nil
		}
		end := strings.IndexAny(line, " \t;")
		if end < 0 {
			end = len(line)
		}
		switch {
		case line[:end] == `\` && len(words) > 0 && words[len(words)-1].quoted:
			return words, true, nil
		case line[0] == '{' || line[0] == '}':
			words, line = append(words, word{text: line[:1]}), line[1:]
		case line[0] != '"':
			words, line = append(words, word{text: strings.ReplaceAll(line[:end], `\\`, `\`)}), line[end:]
		default:
			quoted, err := strconv.QuotedPrefix(line)
			if err != nil {
				return nil, false, errors.New(`this string lacks its closing quote, or has a \ that is not doubled`)
			}
			text, _ := strconv.Unquote(quoted)
			words, line = append(words, word{text, true}), line[len(quoted):]
		}
	}
}
