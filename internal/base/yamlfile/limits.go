package yamlfile

import (
	"bytes"
	"fmt"

	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/token"

	"ndnfwd/internal/base/textfile"
)

// The parser's time and memory grow faster than its input, so the limits are checked before it runs.
const (
	maxSize        = 32 << 20
	maxWords       = 2_000_000
	maxDepth       = 64
	maxKeys        = 70_000 // of one mapping; a daemon takes 65,536 strategy choices
	maxEmptyValues = 20_000
	// The parser copies, for each value, all the keys above it. Only bytes beyond usualPath count.
	usualPath, maxPathBytes = 256, 64 << 20
)

// tokenize splits a text that is within the limits. It tries ever longer
// beginnings, so that a refusal costs no more than the text before the fault.
func tokenize(file string, text []byte) (token.Tokens, error) {
	if err := checkWords(file, text); err != nil {
		return nil, err
	}
	for size := 32 << 10; ; size *= 4 {
		tokens := lexer.Tokenize(string(text[:min(size, len(text))]))
		if err := checkShape(file, tokens); err != nil || size >= len(text) {
			return tokens, err
		}
	}
}

func checkWords(file string, text []byte) error {
	words, number := 0, 0
	for line := range bytes.Lines(text) {
		number++
		if bytes.HasPrefix(bytes.TrimLeft(line, " "), []byte("#")) {
			continue
		}
		for i, c := range line {
			if c == ',' || c == '[' || c == '{' || c > ' ' && (i == 0 || line[i-1] == ' ') {
				words++
			}
		}
		if words > maxWords {
			return textfile.Errorf(file, number, "the file has more than %d words; put long lists of routes or links in files of their own", maxWords)
		}
	}
	return nil
}

// level is a list or a mapping that has begun and not ended.
type level struct {
	column int // of its keys or dashes; 0 in brackets
	keys   int
	path   int // the bytes of the keys that lead to its latest value
}

// shape follows the nesting of tokens.
type shape struct {
	levels                      []level
	brackets, labels            int // labels are anchors and tags in a row, each inside the one before
	emptyValues, extraPathBytes int
}

func checkShape(file string, tokens token.Tokens) error {
	s := shape{levels: []level{{}}}
	for _, t := range tokens {
		s.follow(t)
		if err := s.check(); err != nil {
			return &textfile.Error{File: file, Line: t.Position.Line, Err: err}
		}
	}
	return nil
}

func (s *shape) top() *level { return &s.levels[len(s.levels)-1] }

func (s *shape) follow(t *token.Token) {
	switch t.Type {
	case token.AnchorType, token.TagType:
		s.labels++
	case token.SequenceStartType, token.MappingStartType:
		s.brackets++
		s.levels = append(s.levels, level{path: s.top().path})
	case token.SequenceEndType, token.MappingEndType:
		if s.brackets > 0 {
			s.brackets--
			s.leave(0)
			s.levels = s.levels[:len(s.levels)-1]
		}
	case token.CollectEntryType:
		s.leave(0)
	case token.SequenceEntryType, token.MappingKeyType:
		s.enter(t, t.Position.Column, 0)
	case token.MappingValueType:
		if t.Prev != nil {
			s.enter(t, t.Prev.Position.Column, len(t.Prev.Value))
			s.top().keys++
		}
	default:
		if t.PreviousType() != token.AnchorType && t.Type != token.CommentType {
			s.labels = 0
		}
	}
	s.extraPathBytes += max(s.top().path-usualPath, 0)
}

// leave ends the levels that are indented further than a column.
func (s *shape) leave(column int) {
	for s.top().column > column {
		s.levels = s.levels[:len(s.levels)-1]
	}
}

// enter begins an item, or the value of a key, at a column.
func (s *shape) enter(sign *token.Token, column, keyBytes int) {
	s.labels = 0
	s.leave(column)
	if s.top().column < column || len(s.levels) == 1 {
		s.levels = append(s.levels, level{column: max(column, 1), path: s.top().path})
	}
	if keyBytes > 0 {
		s.top().path = s.levels[len(s.levels)-2].path + keyBytes
	}
	next := sign.Next
	for next != nil && next.Type == token.CommentType {
		next = next.Next
	}
	if next != nil && next.Position.Line > sign.Position.Line && next.Position.Column <= column {
		s.emptyValues++
	}
}

func (s *shape) check() error {
	switch {
	case len(s.levels)+s.labels > maxDepth+1:
		return fmt.Errorf("lists and keys are nested more than %d deep", maxDepth)
	case s.top().keys > maxKeys:
		return fmt.Errorf("more than %d keys stand side by side", maxKeys)
	case s.emptyValues > maxEmptyValues:
		return fmt.Errorf("more than %d values are empty", maxEmptyValues)
	case s.extraPathBytes > maxPathBytes:
		return fmt.Errorf("too many values stand under keys of more than %d bytes", usualPath)
	}
	return nil
}
