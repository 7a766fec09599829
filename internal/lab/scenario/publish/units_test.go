package publish

import (
	"strings"
	"testing"

	"ndnfwd/internal/lab/scenario"
)

func TestAPlotHasItsUnitAndAMarkAtEachEvent(t *testing.T) {
	file, err := scenario.Parse("s.yaml", []byte(`
duration: 3s
topology: {links: "a:b delay=1ms"}
routes: {compute: hops}
apps: [{kind: producer, on: b, prefix: /p}, {kind: consumer, on: a, prefix: /p, count: 2, rate: 0.6}]
events: [{at: 1s, mute: b->a}, {at: 2s, restore: "a:b", reroute: true}]
plots: [{y: links.interests}, {y: apps.consumer.delay_mean_ms}]`))
	if err != nil {
		t.Fatal(err)
	}
	o, err := file.Run(t.Context(), 1, scenario.RunOptions{Requests: true})
	if err != nil {
		t.Fatal(err)
	}
	figures, err := scenarioFigures(o)
	if err != nil {
		t.Fatal(err)
	}
	for i, unit := range []string{">packets a second<", ">ms<"} {
		svg, _ := figures[i].SVG()
		for _, want := range []string{unit, ">time (s)<", ">mute b-&gt;a<", ">restore a:b, reroute<"} {
			if !strings.Contains(string(svg), want) {
				t.Errorf("plot %d lacks %s", i, want)
			}
		}
	}

	var rows strings.Builder
	err = RequestsCSV(&rows, o)
	if want := `variant,seed,app,node,seconds,name,outcome,delay_ms,attempts,bytes
,1,consumer,a,0,/p/0,received,2,1,1024
,1,consumer,a,1.666666667,/p/1,pending,,1,0
`; err != nil || rows.String() != want {
		t.Errorf("got %s (%v)", &rows, err)
	}
}
