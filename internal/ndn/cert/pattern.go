package cert

import (
	"fmt"
	"strings"

	"ndnfwd/internal/ndn"
)

// Pattern matches names. It is written as a name in which * is any component,
// <word> is any component but the same one wherever a rule repeats the word,
// and a last ** is any number of components.
type Pattern struct {
	text  string
	parts []patternPart
	open  bool // it ends in **
}

type patternPart struct {
	literal  ndn.Name // one component, or nil for any
	variable string
}

const maxPatternParts = 32

// ParsePattern reads a pattern such as /video/<user>/**.
func ParsePattern(text string) (Pattern, error) {
	p := Pattern{text: text}
	words := strings.FieldsFunc(text, func(r rune) bool { return r == '/' })
	if !strings.HasPrefix(text, "/") || len(words) > maxPatternParts {
		return p, fmt.Errorf("%q is not a pattern of up to %d components, such as /video/<user>/**", text, maxPatternParts)
	}
	for i, word := range words {
		var part patternPart
		switch {
		case word == "**" && i == len(words)-1:
			p.open = true
			return p, nil
		case word == "*":
		case len(word) > 2 && word[0] == '<' && strings.IndexAny(word[1:], "<>*") == len(word)-2 && word[len(word)-1] == '>':
			part.variable = word
		case strings.ContainsAny(word, "*<>"):
			return p, fmt.Errorf("pattern %q: write * or <word> as a whole component, and ** only at the end", text)
		default:
			var err error
			part.literal, err = ndn.ParseName("/" + word)
			if err != nil || part.literal.Len() != 1 {
				return p, fmt.Errorf("pattern %q: %q is not a name component", text, word)
			}
		}
		p.parts = append(p.parts, part)
	}
	return p, nil
}

func (p Pattern) String() string { return p.text }

// MarshalText implements encoding.TextMarshaler.
func (p Pattern) MarshalText() ([]byte, error) { return []byte(p.text), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (p *Pattern) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePattern(string(text))
	return err
}

// match compares a name with the pattern and with the variables bound so far, and binds the rest.
func (p Pattern) match(name ndn.Name, bound map[string]ndn.Name) bool {
	for _, part := range p.parts {
		component, want := name.Prefix(1), part.literal
		if part.variable != "" {
			want, bound[part.variable] = bound[part.variable], component
		}
		if len(component) == 0 || want != nil && !want.Equal(component) {
			return false
		}
		name = name[len(component):]
	}
	return p.open || len(name) == 0
}
