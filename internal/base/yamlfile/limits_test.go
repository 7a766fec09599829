package yamlfile

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
)

type tree struct {
	Text  string            `yaml:"text"`
	List  []string          `yaml:"list"`
	Named map[string]string `yaml:"named"`
	Trees []tree            `yaml:"trees"`
}

func numberedLines(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format+"\n", i)
	}
	return text.String()
}

func TestAFileBeyondALimitIsRefusedWithThatLimit(t *testing.T) {
	laughs := "trees:\n- &a0 {text: x}\n"
	for i := range 12 {
		laughs += fmt.Sprintf("- &a%d {trees: [%s]}\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 9))
	}
	for name, c := range map[string][2]string{
		"brackets":     {"list: " + strings.Repeat("[", 500_000), "f:1: lists and keys are nested more than 64 deep"},
		"braces":       {"text: x\nlist: " + strings.Repeat("{a: ", 100_000), "f:2: lists and keys are nested more than 64"},
		"dashes":       {strings.Repeat("- ", 100_000) + "x", "nested more than 64"},
		"anchors":      {"text: " + strings.Repeat("&a !b ", 100_000) + "x", "nested more than 64"},
		"self-merging": {"&a\n<<: *a\n" + numberedLines("# note %d", 1000), "f:2: an alias contains itself"},
		"self-listing": {"&a\ntrees: *a\n", "f:2: an alias contains itself"},
		"laughs":       {laughs, "aliases repeat more than"},
		"keys":         {"named:\n" + numberedLines("  k%d: v", maxKeys+1), "more than 70000 keys"},
		"empty items":  {"list:\n" + strings.Repeat("-\n", 2*maxEmptyValues), "more than 20000 values are empty"},
		"a long key":   {strings.Repeat("k", 20_000) + ": [" + strings.Repeat("1,", 20_000) + "]", "keys of more than 256 bytes"},
		"words":        {"list: [" + strings.Repeat(",", maxWords), "more than 2000000 words"},
		"bytes":        {strings.Repeat("#", maxSize+1), "larger than 32 MiB"},
	} {
		if _, err := Decode("f", []byte(c[0]), new(tree)); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: got %.200v, want %s", name, err, c[1])
		}
	}
}

func TestALongFileIsReadWhole(t *testing.T) {
	var got tree
	text := "trees:\n" + numberedLines("- text: \"[[ %d\"\n  list: [a, b]\n  named: {a: b,\n    c: d}", 5000)
	if _, err := Decode("f", []byte(text), &got); err != nil || len(got.Trees) != 5000 {
		t.Errorf("got %d items (%v)", len(got.Trees), err)
	}
}

func TestCurlyQuotesAreQuotesOrRefused(t *testing.T) {
	for text, want := range map[string]tree{
		"text: “/a”":               {Text: "/a"},
		"text: ‘it’s’":             {Text: "it’s"},
		"list: [„a:b“, ”c”, “”]":   {List: []string{"a:b", "c", ""}},
		"named: {“/a”: «b»}":       {Named: map[string]string{"/a": "b"}},
		"text: “a” and “b”":        {Text: "“a” and “b”"},
		"text: the routers’":       {Text: "the routers’"},
		`text: "“a”"`:              {Text: "“a”"},
		"text: |\n  “a\nlist: “b”": {Text: "“a\n", List: []string{"b"}},
	} {
		var got tree
		if _, err := Decode("f", []byte(text), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v (%v), want %+v", text, got, err, want)
		}
	}
	for _, text := range []string{"list: [“a, b”]", "text: “a # b”", "text: /a”", "text: “/a\"", "text: ‘a"} {
		if _, err := Decode("f", []byte("\n"+text), new(tree)); err == nil || !strings.Contains(err.Error(), "f:2: ") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}
