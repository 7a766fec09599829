package publish

import (
	"slices"
	"strconv"
	"strings"

	"ndnfwd/internal/lab/scenario"
)

// unitOf returns what a plot's Y axis counts, as far as its metrics' names tell.
func unitOf(plot scenario.Plot) string {
	var units []string
	for _, formula := range plot.Y {
		if unit := formulaUnit(formula, plot.X == scenario.TimeAxis); !slices.Contains(units, unit) {
			units = append(units, unit)
		}
	}
	return strings.Join(units, ", ")
}

// formulaUnit is that of the first term with a metric. A formula that scales one is its own label.
func formulaUnit(formula string, overTime bool) string {
	words := strings.Fields(formula)
	if len(words) > 2 && words[0] == "1" && words[1] == "-" {
		words = words[2:]
	}
	if end := slices.IndexFunc(words, func(word string) bool { return word == "+" || word == "-" }); end >= 0 {
		words = words[:end]
	}
	isNumber := func(word string) bool {
		_, err := strconv.ParseFloat(word, 64)
		return err == nil
	}
	switch {
	case slices.ContainsFunc(words, isNumber):
	case len(words) == 1:
		return metricUnit(words[0], overTime)
	case len(words) == 3 && words[1] == "/":
		above, below := metricUnit(words[0], false), metricUnit(words[2], false)
		if above == below {
			return "ratio"
		}
		return above + " / " + below
	}
	return formula
}

func metricUnit(metric string, overTime bool) string {
	metric, _, _ = strings.Cut(metric[strings.Index(metric, "/")+1:], "@")
	last := metric[strings.LastIndex(metric, ".")+1:]
	unit := strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(metric, "counters."), "_total"), "_", " ")
	switch {
	case strings.HasSuffix(last, "_ms"):
		return "ms"
	case strings.HasSuffix(last, "seconds"):
		return "s"
	case last == "loss":
		return "share of requests"
	case strings.Contains(metric, "bytes"):
		unit = "bytes"
	case strings.HasPrefix(metric, "tables."):
		return "entries"
	case strings.HasPrefix(metric, "links.") && last != "frames":
		unit = "packets"
	case strings.HasPrefix(last, "files_"):
		unit = "files"
	case strings.HasPrefix(metric, "apps."):
		unit = "requests"
	case last == "frames" || last == "hops":
		unit = "frames"
	}
	if overTime {
		return unit + " a second"
	}
	return unit
}
