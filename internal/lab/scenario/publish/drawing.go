package publish

import (
	"fmt"
	"math"
	"slices"

	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/topology"
)

// drawing is a topology, ready for the template.
type drawing struct {
	Width, Height int
	Lines         []line
	Dots          []dot
	Caption       string
}

type line struct {
	X1, Y1, X2, Y2 int
	Width          string
	Class, Tip     string
}

type dot struct {
	X, Y, Radius      int
	Class, Label, Tip string
}

const (
	drawingWidth, drawingMargin = 1000, 60
	maxLabels                   = 120
	maxTips                     = 2000
)

// draw shows the traffic or, given a section, what that marks.
func draw(run *scenario.Result, points []topology.Point, section *scenario.Section) *drawing {
	t := run.Topology
	d := &drawing{Width: drawingWidth, Height: min(800, 240+90*int(math.Sqrt(float64(len(points)))))}
	at := func(node int) (x, y int) {
		return drawingMargin + int(points[node].X*float64(d.Width-2*drawingMargin)), drawingMargin/2 + int(points[node].Y*float64(d.Height-drawingMargin))
	}
	radius := max(2, min(9, int(70/math.Sqrt(float64(len(points))))))
	frames := func(link int) uint64 { return run.Links[link].Sent[0].Frames + run.Links[link].Sent[1].Frames }
	var busiest uint64
	for i := range t.Links {
		busiest = max(busiest, frames(i))
	}
	for i, link := range t.Links {
		l := line{Width: "1", Class: "idle"}
		l.X1, l.Y1 = at(link.A)
		l.X2, l.Y2 = at(link.B)
		if section != nil && slices.Contains(section.Links, i) {
			l.Width, l.Class = "4", "marked"
		} else if section == nil && frames(i) > 0 {
			l.Width, l.Class = fmt.Sprintf("%.1f", 1+float64(radius-1)*float64(frames(i))/float64(busiest)), "busy"
		}
		if len(t.Links) <= maxTips {
			l.Tip = fmt.Sprintf("%s, delay %v, %d frames", run.Links[i].Name, link.Delay, frames(i))
		}
		d.Lines = append(d.Lines, l)
	}
	for i, node := range t.Nodes {
		o := dot{Radius: radius, Class: string(node.Kind), Tip: node.Name}
		o.X, o.Y = at(i)
		if len(t.Nodes) <= maxLabels {
			o.Label = node.Name
		}
		if section != nil && section.Nodes[i] != "" {
			o.Class, o.Label = "marked", node.Name+" ("+section.Nodes[i]+")"
		}
		d.Dots = append(d.Dots, o)
	}
	if section == nil {
		d.Caption = fmt.Sprintf("%d nodes and %d links. A link's width shows its frames, at most %d; a dashed one carried none.", len(t.Nodes), len(t.Links), busiest)
		if slices.ContainsFunc(t.Nodes, func(n topology.Node) bool { return n.Kind != topology.Host }) {
			d.Caption += " Green nodes are switches that run fwd, and hollow ones plain switches."
		}
	}
	return d
}
