package release

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// facts are things that a program may depend on, each in a line of words.
type facts map[string]bool

func (f facts) add(words ...string) { f[strings.Join(words, " ")] = true }

func (f facts) missingFrom(other facts) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(fact string) bool { return other[fact] })
}

// corrected are released facts that no longer hold, each with the reason why no program breaks.
var corrected = map[string]string{
	"fwd sub --pipeline defaults to 64":                                    "it is a cap now, and sub finds its own depth below it",
	"fwd bench lookup --structures defaults to [tb2f,trie,bloom-hash,map]": "one more baseline is measured, beside these",
}

func TestNothingReleasedIsGoneOrChanged(t *testing.T) {
	released, current := versions(t)
	for kind, gather := range map[string]func(*testing.T, version) facts{
		"commands and flags": commandFacts,
		"JSON output":        outputFacts,
		"configuration":      configurationFacts,
		"metrics":            metricFacts,
		"names in source":    sourceFacts,
		"client":             clientFacts,
	} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			then, now := gather(t, released), gather(t, current)
			for _, fact := range then.missingFrom(now) {
				if corrected[fact] == "" {
					t.Errorf("gone or changed: %s", fact)
				}
			}
			// Going back to the release would be a break of every kind, so this shows that the guard can see one.
			if len(now.missingFrom(then)) == 0 {
				t.Errorf("none of %d facts is new since the release, so they cannot tell the versions apart", len(now))
			}
		})
	}
}
