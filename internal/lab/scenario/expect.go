package scenario

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"ndnfwd/internal/base/yamlfile"
)

// Verdict is how an expectation turned out.
type Verdict struct {
	Text    string  `json:"text"`
	Outcome string  `json:"outcome"` // Passed, Failed or Skipped
	Left    float64 `json:"left"`
	Right   float64 `json:"right"`
	Reason  string  `json:"reason,omitempty"` // why there are no values
	// Unbreakable says why no run could have failed it.
	Unbreakable string `json:"unbreakable,omitempty"`
}

// The outcomes. An expectation is skipped only if it names a variant that was not run.
const (
	Passed  = "passed"
	Failed  = "failed"
	Skipped = "skipped"
)

// expectation is a comparison, such as "links.packets < 0.5 * flooding/links.packets".
type expectation struct {
	item        yamlfile.Deferred
	text        string
	left, right formula
	holds       func(a, b float64) bool
}

// formula is numbers and metrics with one of + - * / between each two.
type formula []string

var errNotRun = errors.New("that variant was not run")

func comparison(word string) func(a, b float64) bool {
	return map[string]func(a, b float64) bool{
		"==": func(a, b float64) bool { return a == b }, "!=": func(a, b float64) bool { return a != b },
		"<": func(a, b float64) bool { return a < b }, "<=": func(a, b float64) bool { return a <= b },
		">": func(a, b float64) bool { return a > b }, ">=": func(a, b float64) bool { return a >= b },
	}[word]
}

func (p *Plan) readExpectations() error {
	for _, item := range p.Expect {
		e := expectation{item: item}
		if _, err := item.Decode(&e.text, p.scope.expand); err != nil {
			return err
		}
		words := strings.Fields(e.text)
		i := slices.IndexFunc(words, func(word string) bool { return comparison(word) != nil })
		if i < 0 || !formula(words[:i]).valid() || !formula(words[i+1:]).valid() {
			return item.Errorf("%q is not a comparison; write one like apps.consumer.loss <= 0.01, with spaces around each sign", e.text)
		}
		e.left, e.holds, e.right = words[:i], comparison(words[i]), words[i+1:]
		p.expectations = append(p.expectations, e)
	}
	return nil
}

func (f formula) valid() bool {
	for i, word := range f {
		if isSign := len(word) == 1 && strings.Contains("+-*/", word); isSign != (i%2 == 1) || comparison(word) != nil {
			return false
		}
	}
	return len(f)%2 == 1
}

// evaluate multiplies and divides before it adds and subtracts.
func (f formula) evaluate(metric func(string) (float64, error)) (float64, error) {
	sum, product, sign := 0.0, 0.0, "+"
	for i := 0; i < len(f); i += 2 {
		value, err := strconv.ParseFloat(f[i], 64)
		if err != nil {
			value, err = metric(f[i])
			if err != nil {
				return 0, err
			}
		}
		if i > 0 {
			sign = f[i-1]
		}
		switch sign {
		case "+":
			sum, product = sum+product, value
		case "-":
			sum, product = sum+product, -value
		case "*":
			product *= value
		case "/":
			product /= value
		}
	}
	sum += product
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return 0, fmt.Errorf("%s has no finite value", strings.Join(f, " "))
	}
	return sum, nil
}

func (e expectation) judge(metric func(string) (float64, error)) Verdict {
	left, errLeft := e.left.evaluate(metric)
	right, errRight := e.right.evaluate(metric)
	switch err := errors.Join(errLeft, errRight); {
	case errors.Is(err, errNotRun):
		return Verdict{Text: e.text, Outcome: Skipped, Reason: errNotRun.Error()}
	case err != nil:
		return Verdict{Text: e.text, Outcome: Failed, Reason: e.item.Errorf("%w", err).Error()}
	case e.holds(left, right):
		return Verdict{Text: e.text, Outcome: Passed, Left: left, Right: right}
	}
	return Verdict{Text: e.text, Outcome: Failed, Left: left, Right: right}
}
