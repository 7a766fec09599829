package scenario

import (
	"math"
	"strconv"
)

// FormatNumber writes a whole number in full, and any other to about four digits.
func FormatNumber(x float64) string {
	if x != math.Trunc(x) {
		scale := math.Pow(10, max(0, 3-math.Floor(math.Log10(math.Abs(x)))))
		x = math.Round(x*scale) / scale
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// Detail says what was compared, or why nothing was.
func (v Verdict) Detail() string {
	if v.Reason != "" {
		return v.Reason
	}
	if v.Unbreakable != "" {
		return "no run could break this: " + v.Unbreakable
	}
	return FormatNumber(v.Left) + " against " + FormatNumber(v.Right)
}

// Table returns a row of headings and a row for each run, with the values of
// metrics or formulas. If there are several runs, a row begins with its label.
func (o *Outcome) Table(formulas []string) [][]string {
	rows := [][]string{append([]string{"run"}, formulas...)}
	for _, run := range o.Runs {
		row := []string{run.Label}
		for _, text := range formulas {
			if value, err := o.Evaluate(run, text); err == nil {
				row = append(row, FormatNumber(value))
			} else {
				row = append(row, "-")
			}
		}
		rows = append(rows, row)
	}
	if len(o.Runs) == 1 {
		rows[0], rows[1] = rows[0][1:], rows[1][1:]
	}
	return rows
}

// Counts returns how many expectations had each outcome.
func (o *Outcome) Counts() map[string]int {
	counts := map[string]int{}
	for _, run := range o.Runs {
		for _, v := range run.Expectations {
			counts[v.Outcome]++
		}
	}
	return counts
}
