package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Plot is an item of plots.
type Plot struct {
	Title  string   `yaml:"title"`
	Name   string   `yaml:"name"` // of its file
	X      string   `yaml:"x"`    // a swept parameter, or time
	Y      []string `yaml:"y"`    // metrics or formulas
	XLabel string   `yaml:"x_label"`
	YLabel string   `yaml:"y_label"`
	LogX   bool     `yaml:"log_x"`
	LogY   bool     `yaml:"log_y"`
}

// TimeAxis is the X of a plot that follows metrics through each run.
const TimeAxis = "time"

func (p *Plan) readPlots() error {
	for _, text := range p.Show {
		if !formula(strings.Fields(text)).valid() {
			return p.file.root.Errorf("show: %q is neither a metric nor a formula such as links.bytes / seconds", text)
		}
	}
	for i, item := range p.Plots {
		plot := Plot{X: TimeAxis}
		if len(p.file.Sweep) > 0 {
			plot.X = p.file.Sweep[0].Parameter
		}
		k, err := p.read(item, &plot, p.scope)
		if err != nil {
			return err
		}
		if plot.X != TimeAxis {
			k.Note("x", p.file.checkParameter(plot.X))
		}
		invalid := func(text string) bool { return !formula(strings.Fields(text)).valid() }
		k.Require("y", len(plot.Y) > 0 && !slices.ContainsFunc(plot.Y, invalid), "write metrics or formulas, such as tables.pit.mean")
		if err := k.Err(); err != nil {
			return err
		}
		plot.Name = FileName(cmp.Or(plot.Name, fmt.Sprint("plot-", i+1)))
		p.plots = append(p.plots, plot)
	}
	return nil
}
