package validator

import (
	"strings"
	"testing"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

func TestRegexes(t *testing.T) {
	const none = "no match"
	for _, test := range [][4]string{ // regex, expansion, name, result
		{`^<a><b>$`, `\0`, "/a/b", "/a/b"},
		{`^<a><b>$`, `\0`, "/a/b/c", none},
		{`^<a>`, `<x>`, "/ab", none},
		{`<b>(<>)`, `\1`, "/a/b/c/b/d/e", "/d"},
		{`<a>(<>)`, `\1`, "/a/b/a/c", "/b"},
		{`^(<>*)<KEY>(<>{1,3})$`, `\2<x>\1`, "/a/KEY/b/KEY/c", "/c/x/a/KEY/b"},
		{`^([^<KEY>]*)<KEY>`, `\1`, "/a/b/KEY/c/KEY", "/a/b"},
		{`^<x>?[<a><b.*>]{2}$`, `\0`, "/bb/a", "/bb/a"},
		{`^<x>?[<a><b.*>]{2}$`, `\0`, "/a/c", none},
		{`^[<a>]<b>$`, `\0`, "/b/b", none},
		{`^<>{,1}(<a>(<b>))+$`, `\2\1`, "/z/a/b/a/b", "/b/a/b"},
		{`^<(.*)\.(.*)><DNS>(<>*)$`, `\2\1\3`, "/ucla.edu/DNS/a", "/edu/ucla/a"},
		{`^<v=[0-9]+><%00.>$`, `\0`, "/v=7/%00a", "/v=7/%00a"},
		{`^(<(?!KEY$)(?=.)(a|K).*>{1,5000})`, `\1`, "/a/KEYS/KEY/a", "/a/KEYS"},
		{`^<(.+)-\1>$`, `\1`, "/ab-ab", "/ab"},
		{`^<(.+)-\1>$`, `\1`, "/ab-abc", none},
		{`^<(a)?b\1>$`, `\0`, "/b", none},
		{`^<a(?!dmin)(.*)>$`, `\1`, "/admin", none},
		{`^<a(?=(d+))(.*?)(n?)>$`, `\1\2\3`, "/addin", "/dd/ddi/n"},
		{`^<(?!a)b|[Cc]\b>$`, `\0`, "/c", "/c"},
		{`^<\A\u0042\x43[[:d:][.-.]]+*[^][]?\z>$`, `\0`, "/ABC1-2xz", "/ABC1-2xz"},
		{`^<a{2,1001}>$`, `\0`, "/aa", "/aa"},
		{`^<a{2,1001}>$`, `\0`, "/" + strings.Repeat("a", 1002), none},
		{`^<([[:ALPHA:]]{40}){40}>`, `<x>`, "/" + strings.Repeat("a", 1600), "/x"},
		{`^<a>{2000}`, `\0`, "/a/a", none},
		{`^$`, `\0`, "/", "/"},
		{`^(<>*)*(<>*)*(<>*)*<b>$`, `\0`, strings.Repeat("/a", 100), none},
	} {
		e, err := compileExpansion(test[0], test[1])
		if err != nil {
			t.Fatal(err)
		}
		got := none
		if name, matched := e.of(new(effort), ndn.MustName(test[2])); matched {
			got = name.String()
		}
		if got != test[3] {
			t.Errorf("%s of %s: got %s, want %s", test[0], test[2], got, test[3])
		}
	}
	for _, bad := range [][2]string{{"a", ""}, {"(<a>", ""}, {"<a>)", ""}, {"[<a>", ""}, {"<a", ""}, {"<a>{2,1}", ""}, {"<(>", ""}, {`<\1(a)>`, ""}, {"<a)(b>", ""}, {"<*>", ""}, {"<(?i)a>", ""}, {"<a>", `\1`}, {"<a>", "x"}} {
		if _, err := compileExpansion(bad[0], bad[1]); err == nil {
			t.Errorf("%q is accepted", bad)
		}
	}
}

type signer ndn.SignatureInfo

func (s signer) SignatureInfo() ndn.SignatureInfo { return ndn.SignatureInfo(s) }
func (signer) Sign([]byte) ([]byte, error)        { return []byte{1}, nil }

func TestTheFirstRuleThatAppliesDecides(t *testing.T) {
	rules, err := Compile([]Rule{
		{For: "interest", Filters: []Test{{Regex: "^<admin><>$"}}, Checkers: []Checker{
			{Test: Test{Name: "/root", Relation: "equal"}}, {Signature: "rsa-sha256", Test: Test{Regex: "^<old><KEY>"}}}},
		{For: "interest", Checkers: []Checker{Hierarchical()}},
		{For: "data", Filters: []Test{{Name: "/a", Relation: "equal"}, {Name: "/b", Relation: "is-prefix-of"}}, Checkers: []Checker{Hierarchical()}},
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		data           bool
		name, identity string
		kind           uint64
		passes         bool
	}{
		{false, "/admin/x", "/root", ndn.SignatureECDSA, true},
		{false, "/admin/x", "/root/sub", ndn.SignatureECDSA, false},
		{false, "/admin/x", "/admin", ndn.SignatureECDSA, false},
		{false, "/admin/x/y", "/admin", ndn.SignatureECDSA, true},
		{false, "/admin/x", "/old", ndn.SignatureRSA, true},
		{false, "/admin/x", "/old", ndn.SignatureECDSA, false},
		{true, "/admin/x", "/root", ndn.SignatureECDSA, false},
		{true, "/a", "/a", ndn.SignatureECDSA, true},
		{true, "/a/x", "/a", ndn.SignatureECDSA, false},
		{true, "/b/x", "/b", ndn.SignatureECDSA, true},
		{true, "/b/x", "/b/y", ndn.SignatureECDSA, false},
	} {
		key := signer{Type: test.kind, KeyName: ndn.MustName(test.identity + "/KEY/1")}
		data, interest := ndn.Data{Name: ndn.MustName(test.name)}, ndn.Interest{Name: ndn.MustName(test.name)}
		_, _ = data.Encode(key)
		_, _ = interest.Encode(key)
		packet := cert.SignedInterest(&interest)
		if test.data {
			packet = cert.SignedData(&data)
		}
		if err := rules.Judge(packet); (err == nil) != test.passes {
			t.Errorf("%+v: %v", test, err)
		}
	}
}

func TestANameThatTakesTooLongPassesNoLaterRule(t *testing.T) {
	anyone := []Checker{{Signature: "sha256"}}
	rules, err := Compile([]Rule{{For: "data", Filters: []Test{{Regex: `<(a*)*\1b>`}}, Checkers: []Checker{Impassable()}}, {For: "data", Checkers: anyone}})
	if err != nil {
		t.Fatal(err)
	}
	for name, passes := range map[string]bool{"/aaa": true, "/aab": false, "/" + strings.Repeat("a", 8000): false} {
		data := ndn.Data{Name: ndn.MustName(name)}
		_, _ = data.Encode(nil)
		if err := rules.Judge(cert.SignedData(&data)); (err == nil) != passes {
			t.Errorf("%.10s: %v", name, err)
		}
	}
}

// FuzzBacktracking compares the two ways to match, on expressions that both can take.
func FuzzBacktracking(f *testing.F) {
	f.Add(`(a|ab)(c|bcd)?[d-f]{0,2}\b.*?`, "abcd-")
	f.Fuzz(func(t *testing.T, text, value string) {
		linear, err := compileComponentTest("(?:" + text + ")")
		backtracking, errBacktracking := compileComponentTest("(?=)(?:" + text + ")")
		if err != nil || errBacktracking != nil {
			return
		}
		uri, spent := ndn.Generic(value).String(), new(effort)
		if want, got := linear.passes(spent, uri), backtracking.passes(spent, uri); got != want && !spent.exhausted() {
			t.Errorf("%s on %s: %v", text, uri, got)
		}
	})
}

func FuzzRegex(f *testing.F) {
	f.Add(`<(.+)(?!x)\1{2,2000}>`, `\1`, "/aaa")
	f.Add(`^([^<KEY>]*)<(.)b>{1,2}(<>?)$`, `\1<x>\2`, "/a/ab/c")
	f.Fuzz(func(t *testing.T, regex, expand, uri string) {
		e, err := compileExpansion(regex, expand)
		name, errName := ndn.ParseName(uri)
		if err != nil || errName != nil {
			return
		}
		if expanded, _ := e.of(new(effort), name); !expanded.Valid() {
			t.Errorf("%x is no name", expanded)
		}
	})
}
