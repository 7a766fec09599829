package scenario

import (
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
)

func plansOf(text string) ([]*Plan, error) {
	file, err := Parse("s.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return file.Plans()
}

func TestMistakesGiveLineAndCause(t *testing.T) {
	const start = "duration: 5s\ntopology: {generate: \"line:3\"}\n"
	for text, want := range map[string]string{
		"":                                             "s.yaml: the scenario is empty",
		"title: x":                                     "topology: a scenario needs one",
		"\ntopology: {file: absent.conf}":              "s.yaml:2: topology.file: open absent.conf",
		"topology:\n  links:\n  - a:b x=1":             "s.yaml:3: topology.links.0: x=1: unknown key",
		start + "aps: []":                              `s.yaml:3: unknown key "aps"; the nearest valid key is "apps"`,
		start + "warmup: 5s":                           "s.yaml:3: warmup:",
		start + "sweep: {rate: [1]}":                   `s.yaml:3: sweep: there is no parameter "rate"`,
		start + "sweep: {seed: 1..99999}":              "more than 10000 runs",
		start + "sweep: {seed: [x]}":                   `"x" is not a whole number`,
		start + "variants:\n  v:\n    duration: 5":     "s.yaml:5: variants.v.duration:",
		start + "engine:\n  strategies:\n    /a: best": "s.yaml:5: engine.strategies for /a:",
		start + "nodes:\n- on: n2\n  engine: {tables: {cs: {policy: x}}}":                                  `s.yaml:5: `,
		start + "nodes:\n- {on: n9}":                                                                       `s.yaml:4: nodes.0.on: there is no node "n9"`,
		start + "routes:\n  static: {on: n1, prefix: /a, via: n3}":                                         `s.yaml:4: routes.static.0.via: "n3" is not a neighbour`,
		start + "apps:\n- {kind: consumers, on: n1}":                                                       `s.yaml:4: apps.0: kind: "consumers" is not one of`,
		start + "apps:\n- {kind: consumer, on: n1}":                                                        "s.yaml:4: apps.0.prefix: this is needed",
		start + "apps:\n- {kind: consumer, prefix: /a}":                                                    "s.yaml:4: apps.0: on: no node is chosen",
		start + "apps:\n- kind: consumer\n  on: n1\n  rat: 1":                                              `s.yaml:6: apps.0: unknown key "rat"`,
		start + "apps:\n- kind: consumer\n  on: n1\n  prefix: /$nod":                                       `s.yaml:6: apps.0.prefix.0: there is no parameter "nod"`,
		start + "apps:\n- {kind: ping, on: all, pick: 4}":                                                  "only 3 nodes",
		start + "apps:\n- {kind: producer, on: n1, prefix: /a, size: 9000}":                                "apps.0.size: 9000 is not from",
		start + "apps: {kind: producer, on: all, prefix: /a, repeat: 900000}":                              "more than 1000000 applications",
		"topology: {generate: \"ring:2001\"}\napps: {kind: ping, on: all}":                                 "more than 2000 nodes",
		"topology: {generate: \"ring:2001\"}\nsweep: {seed: 1..9000}":                                      "more than 10000000 nodes and applications",
		start + "parameters: {a: " + strings.Repeat("a", 2000) + "}\ntitle: " + strings.Repeat("$a", 2000): "longer than 1048576 bytes",
		start + "events:\n- {cut: \"n1:n2\"}":                                                              "s.yaml:4: events.0.at: an event needs its time",
		start + "events:\n- {at: 6s, stop: n1}":                                                            "the run ends at 5s",
		start + "events:\n- {at: 1s}":                                                                      "s.yaml:4: events.0: the event does nothing",
		start + "events:\n- {at: 1s, cut: n1->n2}":                                                         "use mute for one",
		start + "events:\n- {at: 1s, mute: n1->n3}":                                                        "no link joins",
		start + "events:\n- {at: 1s, move: x, to: n1}":                                                     `no application is named "x"`,
		start + "expect:\n- hops<3":                                                                        "s.yaml:4: expect.0: \"hops<3\" is not a comparison",
		start + "plots:\n- {y: hops, x: rate}":                                                             `s.yaml:4: plots.0.x: there is no parameter "rate"`,
	} {
		if _, err := plansOf(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestRunsAreVariantsAtEachPointOfTheSweep(t *testing.T) {
	plans, err := plansOf(`
parameters: {y: 0, x: 0}
sweep: {y: [b, a], x: 1..2}
variants: {second: , first: {}}
topology: {generate: "line:1"}`)
	if err != nil {
		t.Fatal(err)
	}
	var labels []string
	for _, plan := range plans {
		labels = append(labels, plan.Label())
	}
	if want := []string{"second y=b x=1", "first y=b x=1", "second y=b x=2", "first y=b x=2", "second y=a x=1"}; len(labels) != 8 || !slices.Equal(labels[:5], want) {
		t.Errorf("got %q", labels)
	}
}

func TestALayoutGivesADaemonTheSimulatedNodesEngine(t *testing.T) {
	plans, err := plansOf(`
topology: {generate: "line:2"}
engine: &common {strategies: {/of/$node: multicast}, regions: [/a, /b], tables: {cs: {bytes: 3MiB, packets: 0}}}
nodes: {on: n2, engine: {<<: *common, default_hop_limit: 9}}`)
	if err != nil {
		t.Fatal(err)
	}
	for i, node := range plans[0].Layout().Nodes {
		text, _ := json.Marshal(node.Engine)
		got := config.DefaultEngine()
		if _, err := yamlfile.Decode("fwd.yaml", text, &got); err != nil {
			t.Fatal(err)
		}
		got.Check(new(config.Checker))
		if !reflect.DeepEqual(&got, plans[0].engines[i]) || got.Strategies["/of/"+node.Name] == "" {
			t.Errorf("%s gave\n%+v, want\n%+v", text, got, plans[0].engines[i])
		}
	}
}

func FuzzScenario(f *testing.F) {
	f.Add(stream + "events: [{at: 1s, mute: a->b, stop: c}]\nexpect: hops > 2 * seconds")
	f.Add("topology: {generate: \"ring:3\"}\nparameters: {p: 1}\nsweep: {p: 1..2}\nvariants: {v: {seed: $p}}\napps: {kind: ping, on: all}\nplots: {y: hops}")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "file") {
			t.Skip("it might read any file")
		}
		plans, err := plansOf(text)
		if err != nil || len(plans[0].Topology.Nodes) > 100 {
			return
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		layout := plans[0].Layout()
		result, _ := plans[0].Run(ctx, RunOptions{})
		if _, err := json.Marshal([]any{layout, result}); err != nil {
			t.Fatal(err)
		}
	})
}
