package chart

import (
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

func TestTicksAreRound(t *testing.T) {
	for want, span := range map[string][2]float64{
		"0 500,000 1,000,000 1,500,000 2,000,000 2,500,000": {0, 2496450},
		"0.0 0.1 0.2 0.3 0.4 0.5 0.6 0.7":                   {0, 0.7},
		"0 10 20 30 40 50 60 70":                            {1, 65},
		"-2 -1 0 1 2 3":                                     {-1.5, 3},
	} {
		axis := plot.Axis{Min: span[0], Max: span[1]}
		Axis{}.apply(&axis)
		var labels []string
		for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != want {
			t.Errorf("%v: got %s, want %s", span, got, want)
		}
	}
}
