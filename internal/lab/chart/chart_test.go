package chart

import (
	"bytes"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestSVGNamesEverything(t *testing.T) {
	c := Chart{Title: "Delay & loss", X: Axis{Label: "load"}, Y: Axis{Label: "delay", Log: true}}
	c.Add("first", 1, 10)
	c.Add("second", 1, 0.1)
	c.Add("first", 2, 300)
	if len(c.Series) != 2 || len(c.Series[0].Points) != 2 {
		t.Fatalf("series = %v", c.Series)
	}
	svg, err := c.SVG()
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"Delay &amp; loss", "load", "delay", "first", "second", "0.1", "1,000"} {
		if !bytes.Contains(svg, []byte(">"+text+"<")) {
			t.Errorf("the SVG lacks %q", text)
		}
	}
}

func TestALongLabelMovesNothingAndKeepsItsWidth(t *testing.T) {
	draw := func(label string) string {
		c := Chart{Y: Axis{Label: label, Log: true}, Series: []Series{{"s", []Point{{1, 1}, {2, 1000}}}}}
		svg, err := c.SVG()
		if err != nil {
			t.Fatal(err)
		}
		return string(svg)
	}
	short, long := draw("mm"), draw(strings.Repeat("m", 20))
	topTick := regexp.MustCompile(`<text [^>]*>1,000<`)
	if got, want := topTick.FindString(long), topTick.FindString(short); got != want || want == "" {
		t.Errorf("the top tick is %s, and with a short label %s", got, want)
	}
	// An m is 7/9 of the 12 points.
	if !regexp.MustCompile(`textLength="186.7"[^>]*>m{20}<`).MatchString(long) {
		t.Error("the label lacks its width")
	}
}

func TestAwkwardPointsStillDraw(t *testing.T) {
	for _, points := range [][]Point{nil, {{1, 1}}, {{0, 0}}, {{1, -1}, {2, math.NaN()}, {math.Inf(1), 3}, {4, 0.5}}} {
		for _, log := range []bool{false, true} {
			c := Chart{X: Axis{Log: log}, Y: Axis{Log: log}, Series: []Series{{"s", points}}}
			if svg, err := c.SVG(); err != nil || bytes.Contains(svg, []byte("NaN")) {
				t.Errorf("points %v, log %v: error %v, or NaN in the drawing", points, log, err)
			}
		}
	}
}

func TestSaveChoosesFormatByName(t *testing.T) {
	c := Chart{Series: []Series{{"s", []Point{{1, 2}, {3, 4}}}}}
	path := filepath.Join(t.TempDir(), "chart.png")
	if err := c.Save(path); err != nil {
		t.Fatal(err)
	}
	image, _ := os.ReadFile(path)
	if _, err := png.Decode(bytes.NewReader(image)); err != nil {
		t.Error(err)
	}
	if c.Save(path+".gif") == nil {
		t.Error("saved in an unknown format")
	}
}
