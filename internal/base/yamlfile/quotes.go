package yamlfile

import (
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml/token"

	"ndnfwd/internal/base/textfile"
)

// What word processors put in place of straight quotes. YAML takes them for letters.
const (
	curlyDouble = "“”„‟«»"
	curlySingle = "‘’‚‛‹›"
)

// straightenQuotes reads curly quotes around a key or a value as quotes. It refuses
// one that has no partner, as when a colon or a comma has split the quoted text.
func straightenQuotes(file string, tokens token.Tokens) error {
	for _, t := range tokens {
		if before := t.PreviousType(); t.Type != token.StringType || before == token.LiteralType || before == token.FoldedType {
			continue
		}
		first, firstSize := utf8.DecodeRuneInString(t.Value)
		last, lastSize := utf8.DecodeLastRuneInString(t.Value)
		quotes := curlyDouble
		if strings.ContainsRune(curlySingle, first) {
			quotes = curlySingle
		}
		opens, closes := strings.ContainsRune(quotes, first), strings.ContainsRune(quotes, last)
		if !opens && !closes {
			continue
		}
		count := 0
		for _, quote := range quotes {
			count += strings.Count(t.Value, string(quote))
		}
		switch {
		case count == 1:
			return textfile.Errorf(file, t.Position.Line, `%.80s has a curly quote with no partner; write straight quotes (")`, t.Value)
		case opens && closes && (count == 2 || quotes == curlySingle):
			t.Value = t.Value[firstSize : len(t.Value)-lastSize]
		}
	}
	return nil
}
