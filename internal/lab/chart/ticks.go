package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// tolerance, in steps, keeps an error of rounding from adding or losing a tick.
const tolerance = 1e-6

// roundStep returns 1, 2 or 5 times a power of ten, so that about 4 to 8 steps cover a span.
func roundStep(span float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(span/8)))
	for _, factor := range []float64{1, 2, 5} {
		if span/(factor*power) <= 8 {
			return factor * power
		}
	}
	return 10 * power
}

// roundTicks are the multiples of a step.
type roundTicks float64

func (r roundTicks) Ticks(least, most float64) (ticks []plot.Tick) {
	const mostTicks = 12
	step := float64(r)
	first, decimals := math.Ceil(least/step-tolerance), max(0, -int(math.Floor(math.Log10(step)+tolerance)))
	for i := range mostTicks {
		if value := (first + float64(i)) * step; value <= most+tolerance*step {
			ticks = append(ticks, plot.Tick{Value: min(max(value, least), most), Label: tickLabel(value, decimals)})
		}
	}
	return ticks
}

// decadeTicks are for a log scale of whole decades: a number at each, and marks between.
type decadeTicks struct{}

func (decadeTicks) Ticks(least, most float64) (ticks []plot.Tick) {
	first, last := int(math.Round(math.Log10(least))), int(math.Round(math.Log10(most)))
	for power := first; power <= last; power++ {
		decade := min(max(math.Pow10(power), least), most)
		ticks = append(ticks, plot.Tick{Value: decade, Label: tickLabel(decade, max(0, -power))})
		for multiple := 2.0; multiple < 10 && power < last; multiple++ {
			ticks = append(ticks, plot.Tick{Value: multiple * decade})
		}
	}
	return ticks
}

// tickLabel puts commas between thousands.
func tickLabel(value float64, decimals int) string {
	if math.Abs(value) >= 1e15 || decimals > 9 {
		return strconv.FormatFloat(value, 'g', 6, 64)
	}
	label := strconv.FormatFloat(math.Abs(value), 'f', decimals, 64)
	for i := strings.IndexByte(label+".", '.') - 3; i > 0; i -= 3 {
		label = label[:i] + "," + label[i:]
	}
	if value < 0 {
		return "-" + label
	}
	return label
}
