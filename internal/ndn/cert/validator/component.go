package validator

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
)

// componentTest is the regular expression between < and >, for a component in URI form. It is
// written in ECMAScript's syntax, as C++ reads that, and is rewritten in that of package regexp.
//
// What that package lacks becomes a group whose name says what it stands for. An
// expression with any such group is matched by backtracking, within an effort.
type componentTest struct {
	linear *regexp.Regexp // or else
	tree   *syntax.Regexp
	groups int
}

// The names of the groups. Each may go on with numbers, after underscores.
const (
	captureGroup   = "capture"   // its number
	referenceGroup = "reference" // to which capture
	aheadGroup     = "ahead"
	notAheadGroup  = "notahead"
	repeatGroup    = "repeat" // least and most, around a starred expression
)

// mostCounted is the highest count that package regexp takes.
const mostCounted = 1000

var (
	componentToken = regexp.MustCompile(`(?s)^(?:\\(?:[1-9]\d*|u[[:xdigit:]]{4}|x[[:xdigit:]]{2}|c.|.)|\(\?.|\[\^?(?:\[[:.=][^\]]*\]|\\.|[^\]\\])*\]|(?:[*+?]|\{\d+(?:,\d*)?\})\??|.)`)
	classPart      = regexp.MustCompile(`(?s)\\(?:u[[:xdigit:]]{4}|x[[:xdigit:]]{2}|c.|.)|\[:\w+:\]|\[[.=].[.=]\]`)
)

// rewriter turns one syntax into the other.
type rewriter struct {
	out         string
	open        []int // where each unclosed group starts in out
	atom        int   // where the latest thing that can be repeated does, or -1
	groups      int
	backtracks  bool
	mostCounted int // higher counts are left to backtracking
}

func compileComponentTest(text string) (componentTest, error) {
	test, err := (&rewriter{atom: -1, mostCounted: mostCounted}).compile(text)
	if refusal, ok := errors.AsType[*syntax.Error](err); ok && refusal.Code == syntax.ErrInvalidRepeatSize { // nested counts multiply
		return (&rewriter{atom: -1, mostCounted: 1}).compile(text)
	}
	return test, err
}

func (r *rewriter) compile(text string) (test componentTest, err error) {
	for rest := cmp.Or(text, ".*"); rest != "" && err == nil; {
		token := componentToken.FindString(rest)
		rest, err = rest[len(token):], r.take(token)
	}
	test.groups = r.groups
	switch whole := "^(?:" + r.out + ")$"; {
	case err != nil:
	case r.backtracks:
		test.tree, err = syntax.Parse(whole, syntax.Perl)
	default:
		test.linear, err = regexp.Compile(whole)
	}
	return test, err
}

func (r *rewriter) take(token string) error {
	start := len(r.out)
	switch {
	case token[0] == '(':
		return r.openGroup(token)
	case token == ")" && len(r.open) > 0:
		last := len(r.open) - 1
		r.out, r.atom, r.open = r.out+token, r.open[last], r.open[:last]
	case token == ")", token == "[", token == "{", token == `\`:
		return fmt.Errorf("a %s lacks its other part", token)
	case strings.Contains("*+?{", token[:1]):
		return r.repeat(token)
	case token == "|":
		r.out, r.atom = r.out+token, -1
	case token[0] == '\\' && token[1] >= '1' && token[1] <= '9':
		if number, err := strconv.Atoi(token[1:]); err != nil || number > r.groups {
			return fmt.Errorf("%s refers to no group before it", token)
		}
		r.out, r.atom, r.backtracks = r.out+fmt.Sprintf("(?P<%s_%s>)", referenceGroup, token[1:]), start, true
	default:
		r.out, r.atom = r.out+rewriteAtom(token), start
	}
	return nil
}

func (r *rewriter) openGroup(token string) error {
	r.open, r.atom = append(r.open, len(r.out)), -1
	switch token {
	case "(":
		r.groups++
		r.out += fmt.Sprintf("(?P<%s_%d>", captureGroup, r.groups)
	case "(?:":
		r.out += token
	case "(?=":
		r.out, r.backtracks = r.out+"(?P<"+aheadGroup+">", true
	case "(?!":
		r.out, r.backtracks = r.out+"(?P<"+notAheadGroup+">", true
	default:
		return fmt.Errorf("%s starts no kind of group", token)
	}
	return nil
}

// repeat puts the atom in parentheses, since it may end in a quantifier itself.
func (r *rewriter) repeat(token string) error {
	if r.atom < 0 {
		return errors.New("a quantifier follows nothing")
	}
	before, atom := r.out[:r.atom], "(?:"+r.out[r.atom:]+")"
	r.out = before + atom + token
	counts, lazy, counted := strings.Cut(token[1:], "}")
	if !counted {
		return nil
	}
	least, most := bounds(counts)
	if least > most {
		return fmt.Errorf("%s counts backwards", token)
	}
	if least > r.mostCounted || most > r.mostCounted && most != unbounded {
		r.out, r.backtracks = before+fmt.Sprintf("(?P<%s_%d_%d>(%s)*%s)", repeatGroup, least, most, atom, lazy), true
	}
	return nil
}

const unbounded = 1<<31 - 1

// bounds reads what stands in a quantifier's braces.
func bounds(counts string) (least, most int) {
	number := func(text string) int {
		n, _ := strconv.ParseInt(text, 10, 32) // the highest, if it is out of range
		return int(n)
	}
	from, to, isRange := strings.Cut(counts, ",")
	switch {
	case !isRange:
		return number(from), number(from)
	case to == "":
		return number(from), unbounded
	}
	return number(from), number(to)
}

func rewriteAtom(token string) string {
	switch token {
	case "[]":
		return `[^\s\S]`
	case "[^]":
		return `[\s\S]`
	case `\b`, `\B`:
		return token
	}
	return classPart.ReplaceAllStringFunc(token, rewriteClassPart)
}

// rewriteClassPart rewrites what means the same inside and outside square brackets.
func rewriteClassPart(part string) string {
	switch letter := part[1:2]; {
	case strings.HasPrefix(part, "[:") && len(part) == len("[:d:]"):
		return `\` + strings.ToLower(part[2:3])
	case strings.HasPrefix(part, "[:"):
		return strings.ToLower(part)
	case part[0] == '[':
		return literal(part[2:])
	case strings.Contains("dDsSwWfnrtv", letter):
		return part
	case (letter == "u" || letter == "x") && len(part) > 2:
		return `\x{` + part[2:] + `}`
	case letter == "0" || letter == "b" || letter == "c": // control characters, of which a URI has none
		return `\x00`
	}
	return literal(part[1:])
}

func literal(text string) string { return fmt.Sprintf(`\x{%x}`, []rune(text)[0]) }

func (t componentTest) passes(e *effort, uri string) bool {
	if t.linear != nil {
		return t.linear.MatchString(uri)
	}
	return t.parts(e, uri) != nil
}

// parts returns what each group took of a component, from index 1 on, or nil if that does not pass.
func (t componentTest) parts(e *effort, uri string) []string {
	if t.linear != nil {
		return t.linear.FindStringSubmatch(uri)
	}
	m := backtracker{effort: e, text: uri, taken: slices.Repeat([]string{unmatched}, t.groups+1)}
	if !m.match(t.tree, 0, func(int) bool { return true }) {
		return nil
	}
	for i, part := range m.taken {
		m.taken[i] = strings.TrimPrefix(part, unmatched)
	}
	return m.taken
}
