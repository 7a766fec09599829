package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Mark is an upright line where something happened.
type Mark struct {
	X     float64
	Label string
}

type marks []Mark

// Plot leaves out a label that would cover another.
func (all marks) Plot(area draw.Canvas, p *plot.Plot) {
	line := draw.LineStyle{Color: color.Gray{110}, Width: vg.Points(0.7), Dashes: []vg.Length{vg.Points(3), vg.Points(3)}}
	text := p.X.Tick.Label
	text.Color, text.Rotation, text.XAlign, text.YAlign = color.Gray{70}, math.Pi/2, draw.XRight, draw.YBottom
	toX, _ := p.Transforms(&area)
	var labelled []vg.Length
	for _, mark := range all {
		if mark.X < p.X.Min || mark.X > p.X.Max {
			continue
		}
		x, free := toX(mark.X), true
		area.StrokeLine2(line, x, area.Min.Y, x, area.Max.Y)
		for _, other := range labelled {
			free = free && math.Abs(float64(x-other)) > float64(text.Font.Size)
		}
		if free {
			area.FillText(text, vg.Point{X: x - vg.Points(1), Y: area.Max.Y}, mark.Label)
			labelled = append(labelled, x)
		}
	}
}

// DataRange widens the X axis to show every mark that it can.
func (all marks) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax = math.Inf(1), math.Inf(-1)
	for _, mark := range all {
		if mark.X > 0 {
			xMin, xMax = min(xMin, mark.X), max(xMax, mark.X)
		}
	}
	return xMin, xMax, math.Inf(1), math.Inf(-1)
}
