package publish

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"ndnfwd/internal/lab/chart"
	"ndnfwd/internal/lab/scenario"
)

// figure is a chart, and the name of its file.
type figure struct {
	name string
	*chart.Chart
}

// Plots writes an SVG file of each of the scenario's plots into a folder; if it
// has none and no sweep, of the first run's own.
func Plots(folder string, o *scenario.Outcome) error {
	figures, err := scenarioFigures(o)
	if err != nil {
		return err
	}
	if len(figures) == 0 {
		figures = runFigures(o.Runs[0])
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	for _, f := range figures {
		if err := f.Save(filepath.Join(folder, f.name+".svg")); err != nil {
			return err
		}
	}
	return nil
}

// scenarioFigures draws the file's plots, or else the summary along the sweep.
func scenarioFigures(o *scenario.Outcome) (figures []figure, err error) {
	plots := o.Plots
	if len(plots) == 0 && len(o.Sweep) > 0 {
		for _, name := range o.Headline() {
			plots = append(plots, scenario.Plot{Name: scenario.FileName(name), X: o.Sweep[0].Parameter, Y: []string{name}})
		}
	}
	for _, plot := range plots {
		metrics := strings.Join(plot.Y, ", ")
		c := &chart.Chart{Title: cmp.Or(plot.Title, metrics), X: chart.Axis{Label: cmp.Or(plot.XLabel, plot.X), Log: plot.LogX},
			Y: chart.Axis{Label: cmp.Or(plot.YLabel, unitOf(plot)), Log: plot.LogY}}
		if plot.X == scenario.TimeAxis {
			c.X.Label = cmp.Or(plot.XLabel, timeLabel)
			err = addTimeSeries(c, o, plot)
		} else {
			err = addSweep(c, o, plot)
		}
		if err != nil && len(o.Plots) > 0 {
			return nil, fmt.Errorf("plot %q: %w", c.Title, err)
		}
		figures = append(figures, figure{plot.Name, c})
	}
	return figures, nil
}

// seriesName tells a line from the others of its plot.
func seriesName(plot scenario.Plot, metric string, words ...string) string {
	if len(plot.Y) > 1 {
		words = append(words, metric)
	}
	return strings.TrimSpace(strings.Join(words, " "))
}

func addTimeSeries(c *chart.Chart, o *scenario.Outcome, plot scenario.Plot) error {
	for _, metric := range plot.Y {
		for _, run := range o.Runs {
			addPoints(c, seriesName(plot, metric, run.Label), run.Series[metric])
			markEvents(c, run)
		}
	}
	if len(c.Series) == 0 {
		return fmt.Errorf("it names nothing that is followed over time: %s", strings.Join(slices.Sorted(maps.Keys(o.Runs[0].Series)), ", "))
	}
	return nil
}

func markEvents(c *chart.Chart, run *scenario.Result) {
	for _, e := range run.Events {
		if !slices.ContainsFunc(c.Marks, func(m chart.Mark) bool { return m.X == e.Seconds }) {
			c.Marks = append(c.Marks, chart.Mark{X: e.Seconds, Label: e.Text})
		}
	}
}

func addPoints(c *chart.Chart, name string, points [][2]float64) {
	for _, point := range points {
		c.Add(name, point[0], point[1])
	}
}

// addSweep draws a line for each variant and each value of the other swept parameters. Seeds are averaged.
func addSweep(c *chart.Chart, o *scenario.Outcome, plot scenario.Plot) (failure error) {
	position := positions(c, o, plot.X)
	for _, metric := range plot.Y {
		for _, run := range o.Runs {
			value, err := o.Evaluate(run, metric)
			if err != nil {
				failure = err // another variant may have the metric
				continue
			}
			words := []string{run.Variant}
			for _, axis := range o.Sweep {
				if axis.Parameter != plot.X && axis.Parameter != "seed" {
					words = append(words, axis.Parameter+"="+run.Parameters[axis.Parameter])
				}
			}
			c.Add(seriesName(plot, metric, words...), position[run.Parameters[plot.X]], value)
		}
	}
	if len(c.Series) == 0 {
		return failure
	}
	for i := range c.Series {
		c.Series[i].Points = meansByX(c.Series[i].Points)
	}
	return nil
}

// positions places a parameter's values on the X axis: as numbers, or else in turn.
func positions(c *chart.Chart, o *scenario.Outcome, parameter string) map[string]float64 {
	var values []string
	for _, run := range o.Runs {
		if !slices.Contains(values, run.Parameters[parameter]) {
			values = append(values, run.Parameters[parameter])
		}
	}
	// Numbers may have a unit, if it is the same for all.
	position := map[string]float64{}
	unit := strings.TrimLeft(values[0], "0123456789.")
	for _, value := range values {
		if x, err := strconv.ParseFloat(strings.TrimSuffix(value, unit), 64); err == nil && strings.HasSuffix(value, unit) {
			position[value] = x
		}
	}
	if len(position) == len(values) {
		if unit != "" && c.X.Label == parameter {
			c.X.Label += " (" + unit + ")"
		}
		return position
	}
	for i, value := range values {
		position[value], values[i] = float64(i+1), fmt.Sprintf("%d: %s", i+1, value)
	}
	c.X.Label += " (" + strings.Join(values, ", ") + ")"
	return position
}

func meansByX(points []chart.Point) (means []chart.Point) {
	byX := map[float64][]float64{}
	for _, point := range points {
		byX[point.X] = append(byX[point.X], point.Y)
	}
	for _, x := range slices.Sorted(maps.Keys(byX)) {
		sum := 0.0
		for _, y := range byX[x] {
			sum += y
		}
		means = append(means, chart.Point{X: x, Y: sum / float64(len(byX[x]))})
	}
	return means
}

const timeLabel = "time (s)"

// runFigures follows one run's tables, delay, loss and packets over time.
func runFigures(run *scenario.Result) (figures []figure) {
	for _, f := range []struct {
		name, title, unit, prefix, suffix string
		leftOut                           []string
	}{
		{"tables", "Table sizes, mean over nodes", "entries", "tables.", ".mean",
			[]string{"dead_nonces", "rib", "registered_routes", "strategy_choice", "connections", "dataset_snapshots"}},
		{"delay", "Delay, mean", "ms", "apps.", ".delay_mean_ms", nil},
		{"loss", "Loss, when requests are given up", "share of requests", "apps.", ".loss", nil},
		{"packets", "Packets sent on links", "packets a second", "links.", "", []string{"bytes", "packets"}},
	} {
		c := &chart.Chart{Title: f.title, X: chart.Axis{Label: timeLabel}, Y: chart.Axis{Label: f.unit, Log: f.name == "tables"}}
		for _, metric := range slices.Sorted(maps.Keys(run.Series)) {
			name := strings.TrimSuffix(strings.TrimPrefix(metric, f.prefix), f.suffix)
			unused := c.Y.Log && !slices.ContainsFunc(run.Series[metric], func(point [2]float64) bool { return point[1] > 0 })
			if f.prefix+name+f.suffix == metric && !slices.Contains(f.leftOut, name) && !unused {
				addPoints(c, name, run.Series[metric])
			}
		}
		markEvents(c, run)
		figures = append(figures, figure{f.name, c})
	}
	return figures
}
