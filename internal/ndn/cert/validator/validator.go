// Package validator is the rule language of ndn-cxx's ValidatorConfig, in which
// an nfd.conf says which keys may sign commands and certificates.
package validator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

// Rule applies to the packets that pass any of its filters, or to all if it has
// none. The first rule that applies decides: any one of its checkers must pass.
type Rule struct {
	ID       string    `yaml:"id,omitempty"`
	For      string    `yaml:"for"` // interest or data
	Filters  []Test    `yaml:"filters,omitempty"`
	Checkers []Checker `yaml:"checkers"`
}

// Test is passed by the names that match Regex, or else by those to which Name has a Relation.
type Test struct {
	Regex    string `yaml:"regex,omitempty"`
	Name     string `yaml:"name,omitempty"`
	Relation string `yaml:"relation,omitempty"` // equal, is-prefix-of or is-strict-prefix-of
}

// Checker asks for a kind of signature, and tests the key's name. With Name, the
// key's identity is tested. With KeyRegex, the expansion of the key's name must
// have the Relation to that of the packet's.
type Checker struct {
	Signature    string `yaml:"signature,omitempty"` // ecdsa-sha256, the default; rsa-sha256; or sha256
	Test         `yaml:",inline"`
	KeyRegex     string `yaml:"key_regex,omitempty"`
	KeyExpand    string `yaml:"key_expand,omitempty"`
	PacketRegex  string `yaml:"packet_regex,omitempty"`
	PacketExpand string `yaml:"packet_expand,omitempty"`
}

// Hierarchical is the checker that lets a key sign what lies under its identity.
func Hierarchical() Checker {
	return Checker{Test: Test{Relation: "is-prefix-of"},
		KeyRegex: "^(<>*)<KEY><>{1,3}$", KeyExpand: `\1`, PacketRegex: "^(<>*)$", PacketExpand: `\1`}
}

// Impassable is a checker that no key passes.
func Impassable() Checker { return Checker{Test: Test{Regex: "[]"}} }

// Rules are compiled rules. They are a cert.Judge.
type Rules []rule

type rule struct {
	id       string
	forData  bool
	filters  []nameTest
	checkers []checker
}

type checker struct {
	signature uint64
	passes    keyTest
}

type (
	nameTest func(e *effort, name ndn.Name) bool
	keyTest  func(e *effort, packet, locator ndn.Name) bool
)

// maxComponents bounds the time that a name from the network can take.
const maxComponents = 128

// Compile checks the rules and prepares them.
func Compile(rules []Rule) (Rules, error) {
	compiled := make(Rules, len(rules))
	for i, r := range rules {
		var err error
		compiled[i], err = r.compile()
		if err != nil {
			return nil, fmt.Errorf("rule %q: %w", r.ID, err)
		}
	}
	return compiled, nil
}

func (r Rule) compile() (rule, error) {
	compiled := rule{id: r.ID, forData: r.For == "data"}
	if !compiled.forData && r.For != "interest" || len(r.Checkers) == 0 {
		return compiled, errors.New("it must be for interest or for data, and have a checker")
	}
	for _, filter := range r.Filters {
		passes, err := filter.compile()
		if err != nil {
			return compiled, err
		}
		compiled.filters = append(compiled.filters, passes)
	}
	kinds := map[string]uint64{"ecdsa-sha256": ndn.SignatureECDSA, "rsa-sha256": ndn.SignatureRSA, "sha256": ndn.SignatureDigest}
	for _, c := range r.Checkers {
		signature, known := kinds[cmp.Or(c.Signature, "ecdsa-sha256")]
		if !known {
			return compiled, fmt.Errorf("%q is not one of ecdsa-sha256, rsa-sha256, sha256", c.Signature)
		}
		passes, err := c.compile()
		if err != nil {
			return compiled, err
		}
		compiled.checkers = append(compiled.checkers, checker{signature, passes})
	}
	return compiled, nil
}

func (t Test) compile() (nameTest, error) {
	if t.Regex != "" {
		if t.Name != "" || t.Relation != "" {
			return nil, errors.New("give a regex, or a name and a relation, but not both")
		}
		regex, err := compileRegex(t.Regex)
		return func(e *effort, name ndn.Name) bool { return regex.match(e, name) != nil }, err
	}
	own, errName := ndn.ParseName(cmp.Or(t.Name, "/"))
	related, errRelation := relation(t.Relation)
	return func(_ *effort, name ndn.Name) bool { return related(own, name) }, errors.Join(errName, errRelation)
}

func (c Checker) compile() (keyTest, error) {
	switch {
	case c == Checker{Signature: "sha256"}:
		return func(_ *effort, _, _ ndn.Name) bool { return true }, nil
	case c.KeyRegex != "" || c.PacketRegex != "":
		return c.compileHyperRelation()
	}
	passes, err := c.Test.compile()
	if c.Regex != "" {
		return func(e *effort, _, locator ndn.Name) bool { return passes(e, locator) }, err
	}
	return func(e *effort, _, locator ndn.Name) bool { return passes(e, identityOf(locator)) }, err
}

func (c Checker) compileHyperRelation() (keyTest, error) {
	if c.Regex != "" || c.Name != "" {
		return nil, errors.New("a checker with key_regex takes no regex and no name")
	}
	key, errKey := compileExpansion(c.KeyRegex, c.KeyExpand)
	packet, errPacket := compileExpansion(c.PacketRegex, c.PacketExpand)
	related, errRelation := relation(c.Relation)
	return func(e *effort, packetName, locator ndn.Name) bool {
		ofKey, keyMatched := key.of(e, locator)
		ofPacket, packetMatched := packet.of(e, packetName)
		return keyMatched && packetMatched && related(ofKey, ofPacket)
	}, errors.Join(errKey, errPacket, errRelation)
}

func relation(word string) (func(a, b ndn.Name) bool, error) {
	switch word {
	case "equal":
		return ndn.Name.Equal, nil
	case "is-prefix-of":
		return func(a, b ndn.Name) bool { return b.HasPrefix(a) }, nil
	case "is-strict-prefix-of":
		return func(a, b ndn.Name) bool { return b.HasPrefix(a) && len(a) < len(b) }, nil
	}
	return nil, fmt.Errorf("the relation %q is not one of equal, is-prefix-of, is-strict-prefix-of", word)
}

func identityOf(locator ndn.Name) ndn.Name {
	if keyName := cert.KeyNameOf(locator); keyName != nil {
		return keyName.Prefix(-2)
	}
	return locator
}

// Judge implements cert.Judge.
func (rules Rules) Judge(packet cert.Signed) error {
	info, err := ndn.ParseSignatureInfo(packet.Info)
	if err != nil {
		return cert.ErrMalformed
	}
	name, locator, isData := packet.Name, info.KeyName, packet.IsData()
	if info.Type == ndn.SignatureDigest {
		locator = ndn.MustName("/localhost/identity/digest-sha256")
	}
	if !isData && name.At(-1).Type == ndn.TypeParametersDigest {
		name = name.Prefix(-1)
	}
	if max(name.Len(), locator.Len()) > maxComponents {
		return fmt.Errorf("%w: a name has more than %d components", cert.ErrNotAllowed, maxComponents)
	}
	var spent effort
	i := slices.IndexFunc(rules, func(r rule) bool { return r.forData == isData && r.appliesTo(&spent, name) })
	passes := i >= 0 && slices.ContainsFunc(rules[i].checkers, func(c checker) bool { return c.signature == info.Type && c.passes(&spent, name, locator) })
	switch {
	case spent.exhausted(): // a filter that gave up must not pass the packet on to a laxer rule
		return fmt.Errorf("%w: the regexes took more than %d steps", cert.ErrNotAllowed, maxSteps)
	case i < 0:
		return fmt.Errorf("%w: no rule applies to %s", cert.ErrNotAllowed, name)
	case !passes:
		return fmt.Errorf("%w: %s passes no checker of the rule %q", cert.ErrNotAllowed, locator, rules[i].id)
	}
	return nil
}

func (r rule) appliesTo(e *effort, name ndn.Name) bool {
	return len(r.filters) == 0 || slices.ContainsFunc(r.filters, func(passes nameTest) bool { return passes(e, name) })
}
