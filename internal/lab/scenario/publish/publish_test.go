package publish

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"html"
	"io"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ndnfwd/internal/lab/chart"
	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/lab/topology"
)

// hostile has markup or a formula wherever a user may write a name.
const hostile = `
title: </title><script>a</script>
description: <img src=x onerror=a>
parameters: {"@p": "+SUM(1)", count: 0}
sweep: {count: [2, 4], seed: 1..2}
variants: {"=<script>v": {}}
topology: {links: "=cmd|x:<script>n delay=1ms"}
routes: {compute: hops}
apps:
  - {kind: producer, on: "=cmd|x", prefix: /p}
  - {kind: consumer, name: <script>c, on: <script>n, prefix: /p, count: $count}
expect: <script>e == 0
plots: {title: <script>t, y: [links.data, apps.<script>c.sent * 2]}
`

func run(t *testing.T, text string) *scenario.Outcome {
	t.Helper()
	file, err := scenario.Parse("s.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	o, err := file.Run(t.Context(), 1, scenario.RunOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestNamesStayTextInCSV(t *testing.T) {
	o := run(t, hostile)
	for _, sheet := range []struct {
		write func(io.Writer, *scenario.Outcome) error
		row   []string // the start of one
	}{
		{CSV, []string{"'=<script>v", "'+SUM(1)", "4", "2"}},
		{DetailCSV, []string{"'=<script>v", "'+SUM(1)", "4", "1", "'=cmd|x", "<script>n", "", "links.data", "4"}},
	} {
		var out bytes.Buffer
		err := sheet.write(&out, o)
		rows, errRead := csv.NewReader(&out).ReadAll()
		if err := errors.Join(err, errRead); err != nil {
			t.Fatal(err)
		}
		if i := slices.IndexFunc(slices.Concat(rows...), func(cell string) bool { return strings.IndexAny(cell, "=+-@") == 0 }); i >= 0 {
			t.Errorf("the cell %q is a formula", slices.Concat(rows...)[i])
		}
		if !slices.ContainsFunc(rows, func(row []string) bool { return slices.Equal(row[:len(sheet.row)], sheet.row) }) {
			t.Errorf("no row starts with %q", sheet.row)
		}
	}
}

func TestTheReportIsSelfContainedAndNamesStayText(t *testing.T) {
	o := run(t, hostile)
	o.Runs[0].Sections = []scenario.Section{{Title: "<script>s", Links: []int{0}, Nodes: map[int]string{0: "<script>m"}}}
	var out strings.Builder
	if err := HTML(&out, o); err != nil {
		t.Fatal(err)
	}
	page := out.String()
	if found := regexp.MustCompile(`<script|<img src|<link|href=|src="[^d]`).FindString(page); found != "" {
		t.Errorf("the page has %q", found)
	}
	for _, name := range "avncetsm" {
		if !strings.Contains(page, "&lt;script&gt;"+string(name)) {
			t.Errorf("the page lacks the name <script>%c", name)
		}
	}
	images := regexp.MustCompile(`base64,([^"]*)`).FindAllStringSubmatch(html.UnescapeString(page), -1)
	if len(images) != 1+4*len(o.Runs) {
		t.Errorf("got %d plots", len(images))
	}
	for _, image := range images {
		svg, err := base64.StdEncoding.DecodeString(image[1])
		if err := errors.Join(err, xml.Unmarshal(svg, new(struct{}))); err != nil || bytes.Contains(svg, []byte("<script")) {
			t.Errorf("a plot is not plain SVG: %v", err)
		}
	}
}

func TestASweepIsPlottedWithSeedsAveraged(t *testing.T) {
	o := run(t, hostile)
	o.Runs[0].Metrics["links.data"] = 3
	figures, err := scenarioFigures(o)
	want := []chart.Series{{Name: "=<script>v links.data", Points: []chart.Point{{X: 2, Y: 2.5}, {X: 4, Y: 4}}},
		{Name: "=<script>v apps.<script>c.sent * 2", Points: []chart.Point{{X: 2, Y: 4}, {X: 4, Y: 8}}}}
	if err != nil || !reflect.DeepEqual(figures[0].Series, want) {
		t.Errorf("got %+v, %v", figures[0].Series, err)
	}
	o.Plots[0].Y = []string{"links.dat"}
	if _, err := scenarioFigures(o); err == nil || !strings.Contains(err.Error(), `the nearest is "links.data"`) {
		t.Errorf("a mistyped metric gave %v", err)
	}
}

func TestNodesAreDrawnApart(t *testing.T) {
	campus, err := topology.Load("../../../../configs/sim/campus.conf", topology.Options{})
	if err != nil {
		t.Fatal(err)
	}
	points := place(campus)
	for i, p := range points {
		for j, q := range points[:i] {
			if apart := math.Hypot(p.X-q.X, p.Y-q.Y); !(apart > 0.1 && apart < math.Sqrt2) {
				t.Errorf("nodes %d and %d are %v apart", i, j, apart)
			}
		}
	}
}
