package validator

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
)

// componentTest is the ordinary regular expression between < and >, for a component in URI form.
// Package regexp has no lookahead, so those at the start, as in <(?!KEY).*>, are tested apart.
type componentTest struct {
	whole               *regexp.Regexp
	required, forbidden []*regexp.Regexp
}

var lookahead = regexp.MustCompile(`^\(\?([=!])((?:[^()\\]|\\.)*)\)`)

func compileComponentTest(text string) (test componentTest, err error) {
	text = cmp.Or(text, ".*")
	for found := lookahead.FindStringSubmatch(text); found != nil; found = lookahead.FindStringSubmatch(text) {
		start, err := regexp.Compile("^(?:" + found[2] + ")")
		if err != nil {
			return test, err
		}
		if found[1] == "=" {
			test.required = append(test.required, start)
		} else {
			test.forbidden = append(test.forbidden, start)
		}
		text = text[len(found[0]):]
	}
	if len(test.required)+len(test.forbidden) > 0 && topLevelChoice(text) {
		return test, errors.New("after a lookahead, put parentheses around the alternatives")
	}
	test.whole, err = regexp.Compile("^(?:" + text + ")$")
	return test, err
}

// topLevelChoice reports whether a | may stand outside all parentheses, where a lookahead would bind to one side only.
func topLevelChoice(text string) bool {
	innermost := regexp.MustCompile(`\\.|\[[^\]]*\]|\([^()\\[]*\)`)
	for innermost.MatchString(text) {
		text = innermost.ReplaceAllString(text, "")
	}
	return strings.Contains(text, "|")
}

func (t componentTest) passes(uri string) bool {
	matches := func(start *regexp.Regexp) bool { return start.MatchString(uri) }
	misses := func(start *regexp.Regexp) bool { return !start.MatchString(uri) }
	return t.whole.MatchString(uri) && !slices.ContainsFunc(t.forbidden, matches) && !slices.ContainsFunc(t.required, misses)
}
