package publish

import (
	"cmp"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"maps"
	"slices"

	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/topology"
)

//go:embed report.html
var reportTemplate string

const (
	// A long sweep would otherwise make a page that no browser can open.
	maxDetailedRuns = 24
	maxDrawnLinks   = 100_000 // in all
	maxRows         = 200
)

type page struct {
	*scenario.Outcome
	Counts  map[string]int
	Summary [][]string
	Images  []image
	Details []runView
}

type image struct {
	Title string
	URL   template.URL
}

type runView struct {
	*scenario.Result
	Drawing  *drawing
	Images   []image
	Sections []sectionView
	Tables   []tableView
}

type sectionView struct {
	scenario.Section
	Drawing *drawing
	Table   [][]string
}

type tableView struct {
	Title string
	Rows  [][]string
}

// HTML writes a report that needs no other file, and runs no script.
func HTML(w io.Writer, o *scenario.Outcome) error {
	t, err := template.New("report").Parse(reportTemplate)
	if err != nil {
		return err
	}
	figures, err := scenarioFigures(o)
	if err != nil {
		return err
	}
	p := page{Outcome: o, Counts: o.Counts(), Summary: o.Table(o.Headline())}
	p.Images, err = embedded(figures)
	if err != nil {
		return err
	}
	placed, drawn := map[*topology.Topology][]topology.Point{}, 0
	for _, run := range o.Runs {
		if len(p.Details) == maxDetailedRuns || drawn > maxDrawnLinks {
			break
		}
		drawn += len(run.Links)
		if placed[run.Topology] == nil {
			placed[run.Topology] = place(run.Topology)
		}
		view, err := viewRun(run, placed[run.Topology])
		if err != nil {
			return err
		}
		p.Details = append(p.Details, view)
	}
	return t.Execute(w, p)
}

// embedded makes images of charts. In an image, a browser runs nothing that a name might smuggle into the SVG.
func embedded(figures []figure) (images []image, err error) {
	for _, f := range figures {
		svg, err := f.SVG()
		if err != nil {
			return nil, err
		}
		images = append(images, image{f.Title, template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))})
	}
	return images, nil
}

func viewRun(run *scenario.Result, points []topology.Point) (view runView, err error) {
	view = runView{Result: run, Drawing: draw(run, points, nil),
		Tables: []tableView{{"Nodes, the busiest first", nodeRows(run)}, {"Links, the busiest first", linkRows(run)}, {"All metrics", metricRows(run)}}}
	for _, section := range run.Sections {
		s := sectionView{Section: section}
		if len(section.Links)+len(section.Nodes) > 0 {
			s.Drawing = draw(run, points, &section)
		}
		if len(section.Rows) > 0 {
			s.Table = append([][]string{section.Columns}, section.Rows...)
		}
		view.Sections = append(view.Sections, s)
	}
	view.Images, err = embedded(runFigures(run))
	return view, err
}

type namedMetrics struct {
	name    string
	metrics scenario.Metrics
}

// busiest lists those that have the most of the first metric.
func busiest(heading string, all []namedMetrics, metrics ...string) [][]string {
	slices.SortStableFunc(all, func(a, b namedMetrics) int { return cmp.Compare(b.metrics[metrics[0]], a.metrics[metrics[0]]) })
	rows := [][]string{append([]string{heading}, metrics...)}
	for _, one := range all[:min(len(all), maxRows)] {
		row := []string{one.name}
		for _, metric := range metrics {
			row = append(row, scenario.FormatNumber(one.metrics[metric]))
		}
		rows = append(rows, row)
	}
	return rows
}

func nodeRows(run *scenario.Result) [][]string {
	var all []namedMetrics
	for _, node := range run.Nodes {
		all = append(all, namedMetrics{node.Name, node.Metrics})
	}
	return busiest("node", all, "counters.packets_total.in", "counters.drops_total", "counters.cs_hits_total", "tables.pit.mean", "tables.cs.final")
}

func linkRows(run *scenario.Result) [][]string {
	var all []namedMetrics
	for i, link := range run.Topology.Links {
		a, b := run.Nodes[link.A].Name, run.Nodes[link.B].Name
		all = append(all, namedMetrics{a + " → " + b, run.Links[i].Sent[0].Metrics()}, namedMetrics{b + " → " + a, run.Links[i].Sent[1].Metrics()})
	}
	return busiest("direction", all, "links.frames", "links.bytes", "links.interests", "links.data", "links.nacks")
}

func metricRows(run *scenario.Result) [][]string {
	rows := [][]string{{"metric", "value"}}
	for _, name := range slices.Sorted(maps.Keys(run.Metrics)) {
		rows = append(rows, []string{name, scenario.FormatNumber(run.Metrics[name])})
	}
	return rows
}
