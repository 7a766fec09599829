package chart

import (
	"bytes"
	"fmt"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// measuringCanvas keeps the width of each text that is drawn.
type measuringCanvas struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (c *measuringCanvas) FillString(face font.Face, at vg.Point, text string) {
	c.widths = append(c.widths, face.Width(text))
	c.Canvas.FillString(face, at, text)
}

// drawSVG gives each text its width, since a viewer without the font would draw it over its neighbours.
func drawSVG(p *plot.Plot) ([]byte, error) {
	canvas := &measuringCanvas{Canvas: vgsvg.New(width, height)}
	drawBesideLegend(p, draw.New(canvas))
	var drawn bytes.Buffer
	if _, err := canvas.WriteTo(&drawn); err != nil {
		return nil, err
	}
	pieces := bytes.SplitAfter(drawn.Bytes(), []byte("<text "))
	svg := bytes.Clone(pieces[0])
	for i, piece := range pieces[1:] {
		svg = fmt.Appendf(svg, `textLength="%.1f" lengthAdjust="spacingAndGlyphs" %s`, canvas.widths[i].Points(), piece)
	}
	return bytes.ReplaceAll(svg, []byte("font-family:Liberation Serif"), []byte("font-family:Liberation Serif,Times New Roman,Times,serif")), nil
}
