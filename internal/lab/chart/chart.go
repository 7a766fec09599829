// Package chart draws line plots for reports and documentation.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Chart is a line plot of one or more series.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
	Marks  []Mark
}

// Axis describes one axis. A linear Y axis always includes zero.
type Axis struct {
	Label string
	Log   bool
}

// Series is one line. It is in the legend if it has a name.
type Series struct {
	Name   string
	Points []Point
}

// Point is one measurement. One that its axes cannot show (NaN, an infinity, or
// not positive on a log scale) is left out.
type Point struct{ X, Y float64 }

const (
	width, height = 20 * vg.Centimeter, 11 * vg.Centimeter
	// Markers on a longer series would hide its line.
	maxMarkedPoints = 40
)

// Okabe and Ito's colours, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// Add appends a point to the series of that name, which it creates if need be.
func (c *Chart) Add(series string, x, y float64) {
	for i := range c.Series {
		if c.Series[i].Name == series {
			c.Series[i].Points = append(c.Series[i].Points, Point{x, y})
			return
		}
	}
	c.Series = append(c.Series, Series{series, []Point{{x, y}}})
}

// SVG returns the chart as an SVG document.
func (c *Chart) SVG() ([]byte, error) { return c.render("svg") }

// Save writes the chart to a file whose name ends in .svg or .png.
func (c *Chart) Save(path string) error {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if format != "svg" && format != "png" {
		return fmt.Errorf("cannot save a chart as %q: end the file name in .svg or .png", path)
	}
	image, err := c.render(format)
	if err != nil {
		return err
	}
	return os.WriteFile(path, image, 0o644)
}

func (c *Chart) render(format string) ([]byte, error) {
	p, err := c.plot()
	if err != nil {
		return nil, fmt.Errorf("chart %q: %w", c.Title, err)
	}
	if format == "svg" {
		return drawSVG(p)
	}
	canvas := vgimg.PngCanvas{Canvas: vgimg.New(width, height)}
	drawBesideLegend(p, draw.New(canvas))
	var image bytes.Buffer
	_, err = canvas.WriteTo(&image)
	return image.Bytes(), err
}

// drawBesideLegend gives the legend its own column, where it covers no line.
func drawBesideLegend(p *plot.Plot, area draw.Canvas) {
	const margin = 3 * vg.Millimeter
	area.SetColor(color.White)
	area.Fill(area.Path())
	area = draw.Crop(area, margin, -margin, margin, -margin)
	legend := p.Legend
	p.Legend = plot.NewLegend()
	column := min(1.25*legend.Rectangle(area).Size().X, width/2)
	drawWithYLabel(p, draw.Crop(area, 0, -column-margin, 0, 0))
	legend.Top, legend.Left = true, true
	legend.Draw(draw.Crop(area, area.Size().X-column, 0, 0, -3*margin))
}

// drawWithYLabel draws that label itself. On a log scale the library takes it to be near the top, and shrinks the plot for it.
func drawWithYLabel(p *plot.Plot, area draw.Canvas) {
	label, style := p.Y.Label.Text, p.Y.Label.TextStyle
	p.Y.Label.Text = " "
	p.Draw(area)
	data := p.DataCanvas(area)
	style.Rotation = math.Pi / 2
	area.FillText(style, vg.Point{X: area.Min.X + style.Height(" ") - style.FontExtents().Descent, Y: data.Center().Y}, label)
}

func (c *Chart) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.Title.Padding = c.Title, 2*vg.Millimeter
	p.Legend.Padding = vg.Millimeter
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{225}, color.Gray{225}
	p.Add(grid)
	for i, series := range c.Series {
		var shown plotter.XYs
		for _, point := range series.Points {
			if c.X.shows(point.X) && c.Y.shows(point.Y) {
				shown = append(shown, plotter.XY(point))
			}
		}
		if len(shown) == 0 {
			continue
		}
		line, markers, err := plotter.NewLinePoints(shown)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = palette[i%len(palette)], vg.Points(1.5)
		line.Dashes = plotutil.Dashes(i / len(palette))
		markers.Color, markers.Shape = line.Color, plotutil.Shape(i)
		p.Add(line)
		key := []plot.Thumbnailer{line}
		if len(shown) <= maxMarkedPoints {
			p.Add(markers)
			key = append(key, markers)
		}
		if series.Name != "" {
			p.Legend.Add(series.Name, key...)
		}
	}
	if len(c.Marks) > 0 {
		p.Add(marks(c.Marks))
	}
	if !c.Y.Log {
		p.Y.Min = min(p.Y.Min, 0)
	}
	c.X.apply(&p.X)
	c.Y.apply(&p.Y)
	return p, nil
}

func (a Axis) shows(v float64) bool {
	return !math.IsNaN(v) && !math.IsInf(v, 0) && (v > 0 || !a.Log)
}

func (a Axis) apply(axis *plot.Axis) {
	axis.Label.Text = a.Label
	if axis.Min > axis.Max { // no points
		axis.Min, axis.Max = 1, 10
	}
	if a.Log {
		// Whole decades, so that there are always two labelled ticks.
		low := math.Floor(math.Log10(axis.Min))
		axis.Min, axis.Max = math.Pow(10, low), math.Pow(10, max(low+1, math.Ceil(math.Log10(axis.Max))))
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, decadeTicks{}
		return
	}
	if axis.Min == axis.Max {
		axis.Min, axis.Max = min(axis.Min, 0), max(axis.Max, 1)
	}
	step := roundStep(axis.Max - axis.Min)
	axis.Min, axis.Max = step*math.Floor(axis.Min/step+tolerance), step*math.Ceil(axis.Max/step-tolerance)
	axis.Tick.Marker = roundTicks(step)
}
