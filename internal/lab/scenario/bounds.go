package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// ceiling is the most that a metric could have been in a run, and why.
type ceiling struct {
	value  float64
	reason string
}

func (g *group) reportCeilings(result *Result) {
	prefix := "apps." + g.name + "."
	result.ceilings[prefix+"loss"] = ceiling{1, "loss is a share, at most 1"}
	if !g.tracksLoss || result.Metrics[prefix+"nacks"]+result.Metrics[prefix+"bogus"] > 0 {
		return
	}
	result.ceilings[prefix+"lost"] = ceiling{g.losable, fmt.Sprintf("only %v requests of %s have time to be given up", g.losable, g.name)}
	if g.losable == 0 {
		none := ceiling{0, "no request of " + g.name + " has time to be given up; shorten lifetime and retries, or run longer"}
		for _, metric := range []string{"lost", "loss", "failed", "files_failed"} {
			result.ceilings[prefix+metric] = none
		}
	}
}

// span is the values that a formula could take.
type span struct{ least, most float64 }

func (a span) plus(b span) span { return span{a.least + b.least, a.most + b.most} }
func (a span) negated() span    { return span{-a.most, -a.least} }

func (a span) times(b span) span {
	var corners []float64
	for _, x := range []float64{a.least, a.most} {
		for _, y := range []float64{b.least, b.most} {
			if x == 0 || y == 0 { // even if the other has no bound
				corners = append(corners, 0)
			} else {
				corners = append(corners, x*y)
			}
		}
	}
	return span{slices.Min(corners), slices.Max(corners)}
}

// inverse is for a number or a metric, which does not span 0.
func (a span) inverse() span { return span{1 / a.most, 1 / a.least} }

// span takes no metric to be negative. It adds the reasons of the ceilings that it uses.
func (f formula) span(ceilingOf func(metric string) (ceiling, bool), reasons *[]string) (sum span) {
	product, sign := span{}, "+"
	for i := 0; i < len(f); i += 2 {
		value := span{0, math.Inf(1)}
		if number, err := strconv.ParseFloat(f[i], 64); err == nil {
			value = span{number, number}
		} else if c, ok := ceilingOf(f[i]); ok {
			value.most = c.value
			*reasons = append(*reasons, c.reason)
		}
		if i > 0 {
			sign = f[i-1]
		}
		switch sign {
		case "+":
			sum, product = sum.plus(product), value
		case "-":
			sum, product = sum.plus(product), value.negated()
		case "*":
			product = product.times(value)
		case "/":
			product = product.times(value.inverse())
		}
	}
	return sum.plus(product)
}

// unbreakable says why an expectation that is met would be met whatever the network did, or returns "".
func (e expectation) unbreakable(ceilingOf func(metric string) (ceiling, bool)) string {
	if slices.Equal(e.left, e.right) {
		return "both sides are the same"
	}
	var reasons []string
	gap := e.left.span(ceilingOf, &reasons).plus(e.right.span(ceilingOf, &reasons).negated())
	mayTie := gap.least <= 0 && gap.most >= 0
	if !e.holds(gap.least, 0) || !e.holds(gap.most, 0) || mayTie && !e.holds(0, 0) {
		return ""
	}
	return cmp.Or(strings.Join(slices.Compact(reasons), "; "), "it holds for any values of 0 or more")
}
