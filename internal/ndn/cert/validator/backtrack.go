package validator

import (
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// effort is the steps of backtracking that one packet has cost. Names come from the network, and are
// judged while forwarding waits. The libraries that backtrack bound it by the clock, in tenths of a second.
type effort struct{ steps int }

const (
	maxSteps = 20_000
	// bytesPerStep is how many can be compared in the time of a step.
	bytesPerStep = 8
)

func (e *effort) exhausted() bool { return e.steps > maxSteps }

// backtracker matches a componentTest's tree against a URI, which is ASCII.
type backtracker struct {
	*effort
	text  string
	taken []string // by number of group
}

// unmatched is what a group has taken before it has matched. No URI holds it, so a reference to it fails, as in C++.
const unmatched = "\x00"

// continuation matches the rest of the expression from a position.
type continuation func(at int) bool

func (m *backtracker) match(re *syntax.Regexp, at int, rest continuation) bool {
	m.steps++
	if m.exhausted() {
		return false
	}
	switch re.Op {
	case syntax.OpEmptyMatch:
		return rest(at)
	case syntax.OpLiteral:
		return m.matchText(string(re.Rune), re.Flags&syntax.FoldCase != 0, at, rest)
	case syntax.OpCharClass, syntax.OpAnyChar, syntax.OpAnyCharNotNL:
		return m.inClass(re, at) && rest(at+1)
	case syntax.OpBeginText:
		return at == 0 && rest(at)
	case syntax.OpEndText:
		return at == len(m.text) && rest(at)
	case syntax.OpWordBoundary, syntax.OpNoWordBoundary:
		return (m.isWord(at-1) != m.isWord(at)) == (re.Op == syntax.OpWordBoundary) && rest(at)
	case syntax.OpConcat:
		return m.matchAll(re.Sub, at, rest)
	case syntax.OpAlternate:
		return slices.ContainsFunc(re.Sub, func(choice *syntax.Regexp) bool { return m.match(choice, at, rest) })
	case syntax.OpCapture:
		return m.matchGroup(re, at, rest)
	case syntax.OpStar:
		return m.repeat(re, 0, unbounded, at, rest)
	case syntax.OpPlus:
		return m.repeat(re, 1, unbounded, at, rest)
	case syntax.OpQuest:
		return m.repeat(re, 0, 1, at, rest)
	case syntax.OpRepeat:
		if re.Max < 0 {
			return m.repeat(re, re.Min, unbounded, at, rest)
		}
		return m.repeat(re, re.Min, re.Max, at, rest)
	default:
		return false
	}
}

// matchText may ignore case, since the parser turns [Aa] into such a literal.
func (m *backtracker) matchText(want string, anyCase bool, at int, rest continuation) bool {
	m.steps += len(want) / bytesPerStep
	got := m.text[at:min(at+len(want), len(m.text))]
	return (got == want || anyCase && strings.EqualFold(got, want)) && rest(at+len(got))
}

func isClass(re *syntax.Regexp) bool {
	return re.Op == syntax.OpCharClass || re.Op == syntax.OpAnyChar || re.Op == syntax.OpAnyCharNotNL
}

func (m *backtracker) inClass(re *syntax.Regexp, at int) bool {
	if at == len(m.text) || re.Op != syntax.OpCharClass {
		return at < len(m.text)
	}
	place, isBound := slices.BinarySearch(re.Rune, rune(m.text[at])) // they are pairs of bounds
	return isBound || place%2 == 1
}

func (m *backtracker) isWord(at int) bool {
	return at >= 0 && at < len(m.text) && m.text[at] <= unicode.MaxASCII && syntax.IsWordChar(rune(m.text[at]))
}

func (m *backtracker) matchAll(parts []*syntax.Regexp, at int, rest continuation) bool {
	if len(parts) == 0 {
		return rest(at)
	}
	return m.match(parts[0], at, func(end int) bool { return m.matchAll(parts[1:], end, rest) })
}

func (m *backtracker) matchGroup(re *syntax.Regexp, at int, rest continuation) bool {
	kind, numbers, _ := strings.Cut(re.Name, "_")
	firstText, secondText, _ := strings.Cut(numbers, "_")
	first, _ := strconv.Atoi("0" + firstText)
	switch inner := re.Sub[0]; kind {
	case captureGroup:
		return m.match(inner, at, func(end int) bool {
			earlier := m.taken[first]
			m.taken[first] = m.text[at:end]
			matched := rest(end)
			if !matched {
				m.taken[first] = earlier
			}
			return matched
		})
	case referenceGroup:
		return m.matchText(m.taken[first], false, at, rest)
	case aheadGroup, notAheadGroup:
		earlier := slices.Clone(m.taken)
		matched := m.match(inner, at, func(int) bool { return true }) == (kind == aheadGroup) && rest(at)
		if !matched {
			copy(m.taken, earlier)
		}
		return matched
	case repeatGroup:
		most, _ := strconv.Atoi(secondText)
		return m.repeat(inner, first, most, at, rest)
	default:
		return m.match(inner, at, rest)
	}
}

// repeat matches what a quantifier applies to, from least to most times.
func (m *backtracker) repeat(re *syntax.Regexp, least, most, at int, rest continuation) bool {
	lazy, item := re.Flags&syntax.NonGreedy != 0, re.Sub[0]
	if isClass(item) && !lazy {
		return m.repeatClass(item, least, most, at, rest)
	}
	again := func() bool {
		return most > 0 && m.match(item, at, func(end int) bool {
			return (end > at || least > 0) && m.repeat(re, least-1, most-1, end, rest) // an empty round would never end
		})
	}
	switch {
	case least > 0:
		return again()
	case lazy:
		return rest(at) || again()
	}
	return again() || rest(at)
}

// repeatClass takes the commonest case, such as .*, without a step for each byte.
func (m *backtracker) repeatClass(class *syntax.Regexp, least, most, at int, rest continuation) bool {
	count := 0
	for count < most && m.inClass(class, at+count) {
		count++
	}
	m.steps += count / bytesPerStep
	for ; count >= least && !m.exhausted(); count-- {
		m.steps++
		if rest(at + count) {
			return true
		}
	}
	return false
}
