package validator

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"ndnfwd/internal/ndn"
)

// nameRegex is ndn-cxx's regular expression over names, such as ^(<>*)<KEY><>{1,3}$.
//
// Names come from the network, so matching must not backtrack over components. Each component is
// written as one word of bits, which say which of the expression's <tests> it
// passes, and the expression is rewritten as one of package regexp over those words.
type nameRegex struct {
	tests    []componentTest
	groups   []group          // in the order of their references, \1 first
	attempts []*regexp.Regexp // from the name's start, then from anywhere if there is no ^
}

// group is a pair of parentheses: around components, or inside one of the tests.
type group struct {
	capture    int // in the rewritten expression
	test, part int // part is 0 for a group of components
}

const maxRegexSize, maxTests = 4096, 64

var quantifier = regexp.MustCompile(`^([?+*]|\{\d+(,\d*)?\}|\{,\d+\})`)

// regexCompiler rewrites an expression.
type regexCompiler struct {
	nameRegex
	rest     string
	out      strings.Builder
	captures int
}

func compileRegex(text string) (*nameRegex, error) {
	if len(text) > maxRegexSize {
		return nil, fmt.Errorf("a regex may have at most %d bytes", maxRegexSize)
	}
	body, fromStart := strings.CutPrefix(text, "^")
	body, toEnd := strings.CutSuffix(body, "$")
	c := &regexCompiler{rest: body}
	err := c.sequence()
	if err == nil && c.rest != "" {
		err = errors.New("a ) closes nothing")
	}
	rewritten := c.out.String()
	if !toEnd {
		rewritten += ".*"
	}
	starts := []string{"^"}
	if !fromStart {
		starts = append(starts, "^(?:[01]*;)*")
	}
	for _, start := range starts {
		if err == nil {
			var attempt *regexp.Regexp
			attempt, err = regexp.Compile(start + rewritten + "$")
			c.attempts = append(c.attempts, attempt)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("regex %q: %.100w", text, err)
	}
	return &c.nameRegex, nil
}

// sequence reads elements up to a closing parenthesis or the end.
func (c *regexCompiler) sequence() (err error) {
	for c.rest != "" && c.rest[0] != ')' && err == nil {
		switch c.rest[0] {
		case '(':
			err = c.group()
		case '<', '[':
			err = c.componentSet()
		default:
			err = fmt.Errorf("%q stands where <, [ or ( should", c.rest[:1])
		}
		repeat := quantifier.FindString(c.rest)
		c.out.WriteString(withinNames(repeat))
		c.rest = c.rest[len(repeat):]
	}
	return err
}

// withinNames lowers the counts of a quantifier that no name can reach, since package regexp refuses thousands.
func withinNames(repeat string) string {
	if !strings.HasPrefix(repeat, "{") {
		return repeat
	}
	least, most := bounds(strings.Trim(repeat, "{}"))
	if most > maxComponents && least <= most {
		return fmt.Sprintf("{%d,}", min(least, maxComponents+1))
	}
	return fmt.Sprintf("{%d,%d}", least, most)
}

func (c *regexCompiler) group() error {
	c.captures++
	c.groups = append(c.groups, group{capture: c.captures})
	c.rest = c.rest[1:]
	c.out.WriteString("(")
	if err := c.sequence(); err != nil {
		return err
	}
	if !c.skip(")") {
		return errors.New("a ( is never closed")
	}
	c.out.WriteString(")")
	return nil
}

func (c *regexCompiler) skip(text string) (found bool) {
	c.rest, found = strings.CutPrefix(c.rest, text)
	return found
}

// componentSet reads <test>, [<test>...] or [^<test>...], which all match one component.
func (c *regexCompiler) componentSet() error {
	c.captures++
	first, set := len(c.tests), c.skip("[")
	negated := set && c.skip("^")
	for !set && len(c.tests) == first || set && !c.skip("]") {
		if err := c.test(); err != nil {
			return err
		}
	}
	// The set's tests are neighbours in the word.
	count := len(c.tests) - first
	bits := fmt.Sprintf("[01]{0,%d}1", count-1)
	if negated {
		bits = strings.Repeat("0", count)
	} else if count == 0 {
		bits = "never"
	}
	fmt.Fprintf(&c.out, "(%s%s[01]*;)", strings.Repeat("[01]", first), bits)
	return nil
}

func (c *regexCompiler) test() error {
	end := closingAngle(c.rest)
	if end < 0 {
		return errors.New("a component must stand between < and >")
	}
	if len(c.tests) == maxTests {
		return fmt.Errorf("it has more than %d components", maxTests)
	}
	test, err := compileComponentTest(c.rest[1:end])
	if err != nil {
		return err
	}
	for part := range test.groups {
		c.groups = append(c.groups, group{c.captures, len(c.tests), part + 1})
	}
	c.tests, c.rest = append(c.tests, test), c.rest[end+1:]
	return nil
}

// closingAngle finds the > that closes the < at the start of text, or returns -1.
func closingAngle(text string) int {
	depth := 0
	for i := 0; i < len(text) && text[0] == '<'; i++ {
		switch text[i] {
		case '<':
			depth++
		case '>':
			depth--
		}
		if depth == 0 {
			return i
		}
	}
	return -1
}

// match returns what each group took of a name, the whole name first, or nil.
func (r *nameRegex) match(e *effort, name ndn.Name) []ndn.Name {
	var words []byte
	for component := range name.Components() {
		uri := component.String()
		for _, test := range r.tests {
			bit := byte('0')
			if test.passes(e, uri) {
				bit = '1'
			}
			words = append(words, bit)
		}
		words = append(words, ';')
	}
	for _, attempt := range r.attempts {
		if spans := attempt.FindSubmatchIndex(words); spans != nil {
			return r.taken(e, name, spans)
		}
	}
	return nil
}

func (r *nameRegex) taken(e *effort, name ndn.Name, spans []int) []ndn.Name {
	all, wordSize := []ndn.Name{name}, len(r.tests)+1
	for _, g := range r.groups {
		from, to := max(spans[2*g.capture], 0)/wordSize, max(spans[2*g.capture+1], 0)/wordSize
		took := name[len(name.Prefix(from)):len(name.Prefix(to))]
		if g.part > 0 && len(took) > 0 {
			parts := r.tests[g.test].parts(e, took.At(0).String())
			took = nil
			if parts != nil {
				took = took.Append(ndn.Generic(parts[g.part]))
			}
		}
		all = append(all, took)
	}
	return all
}

// expansion builds a name from what a regex matched, as in \1<KEY>\2.
type expansion struct {
	regex *nameRegex
	items []expansionItem
}

type expansionItem struct {
	literal   ndn.Name // or else
	reference int
}

// ErrExpansion is a mistake that ndn-cxx finds only when a packet meets it.
var ErrExpansion = errors.New("wrong expansion")

var reference = regexp.MustCompile(`^\\\d+`)

func compileExpansion(regex, text string) (e expansion, err error) {
	e.regex, err = compileRegex(regex)
	for rest := text; rest != "" && err == nil; {
		if end := closingAngle(rest); end > 0 {
			e.items = append(e.items, expansionItem{literal: ndn.Name{}.Append(ndn.Generic(rest[1:end]))})
			rest = rest[end+1:]
			continue
		}
		found := reference.FindString(rest)
		number, errNumber := strconv.Atoi(strings.TrimPrefix(found, `\`))
		if errNumber != nil || number > len(e.regex.groups) {
			return e, fmt.Errorf(`%w: %q must consist of <components> and references from \0 to \%d`, ErrExpansion, text, len(e.regex.groups))
		}
		e.items, rest = append(e.items, expansionItem{reference: number}), rest[len(found):]
	}
	return e, err
}

func (e expansion) of(spent *effort, name ndn.Name) (expanded ndn.Name, matched bool) {
	taken := e.regex.match(spent, name)
	if taken == nil {
		return nil, false
	}
	for _, item := range e.items {
		if item.literal != nil {
			expanded = append(expanded, item.literal...)
		} else {
			expanded = append(expanded, taken[item.reference]...)
		}
	}
	return expanded, true
}
