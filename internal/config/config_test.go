package config

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"ndnfwd/internal/base/textfile"
	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/ndn"
)

func load(t *testing.T, text string) (*Config, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := os.WriteFile("fwd.yaml", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load("fwd.yaml")
}

// flatten lists every setting that has a value, so that an empty list equals none.
func flatten(v reflect.Value, path string, into map[string]any) {
	switch {
	case v.Kind() == reflect.Struct && v.NumField() > 0 && v.Type().Field(0).Tag.Get("yaml") != "":
		for i := range v.NumField() {
			if key := v.Type().Field(i).Tag.Get("yaml"); key != "" && key != "-" {
				flatten(v.Field(i), path+"."+key, into)
			}
		}
	case v.IsZero(), (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0:
	default:
		into[path] = v.Interface()
	}
}

func requireSame(t *testing.T, got, want *Config) {
	t.Helper()
	a, b := map[string]any{}, map[string]any{}
	flatten(reflect.ValueOf(*got), "", a)
	flatten(reflect.ValueOf(*want), "", b)
	for _, keys := range []map[string]any{a, b} {
		for key := range keys {
			if !reflect.DeepEqual(a[key], b[key]) {
				t.Errorf("%s is %v, want %v", key, a[key], b[key])
			}
		}
	}
}

func TestTheCommentedFileHoldsTheDefaults(t *testing.T) {
	got, err := Load(filepath.Join("..", "..", "configs", "fwd.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	requireSame(t, got, Default())
}

const sample = `workers: 2
faces:
  udp:
    listen: 127.0.0.1:7000
    idle_timeout: 30s
routes:
  - prefix: /Café
    via: udp://192.0.2.1
    cost: 7
tables:
  cs: {bytes: 1.5MiB, policy: fifo}
`

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := Default()
	want.Workers, want.Faces.UDP.IdleTimeout = 2, 30*time.Second
	want.Faces.UDP.Listen = make([]Address, 1)
	if err := want.Faces.UDP.Listen[0].UnmarshalText([]byte("127.0.0.1:7000")); err != nil {
		t.Fatal(err)
	}
	want.Routes = []Route{{Prefix: ndn.MustName("/Caf%C3%A9"), Via: "udp://192.0.2.1", Cost: 7}}
	want.Tables.CS.Bytes, want.Tables.CS.Policy = 3<<19, "fifo"

	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, _ := unicode.UTF16(order, mark).NewEncoder().String(sample)
		return text
	}
	for name, text := range map[string]string{
		"clean":            sample,
		"byte-order mark":  "\ufeff" + sample,
		"UTF-16LE":         utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":         utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no mark":  utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"CRLF":             strings.ReplaceAll(sample, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(sample, "\n", "\r"),
		"no final newline": strings.TrimSpace(sample),
		"tabs":             strings.NewReplacer("\n    via", "\n\t  via", "\n    cost", "\n\t  cost", "\n    ", "\n\t\t", "\n  ", "\n\t", ": ", ":\t").Replace(sample),
		"no-break spaces":  strings.ReplaceAll(sample, " ", "\u00a0"),
		"trailing space":   strings.ReplaceAll(sample, "\n", " \t\n"),
		"comments":         strings.ReplaceAll(sample, "\n", " # note\n\n"),
		"letter case":      strings.NewReplacer("workers", "Workers", "idle_timeout", "IDLE-TIMEOUT", "fifo", "FIFO").Replace(sample),
		"document marks":   "---\n" + sample + "...\n",
	} {
		t.Run(name, func(t *testing.T) {
			got, err := load(t, text)
			if err != nil {
				t.Fatal(err)
			}
			requireSame(t, got, want)
		})
	}
}

func TestMistakesNameFileLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"log:\n  lvel: info":                         `fwd.yaml:2: log: unknown key "lvel"; the nearest valid key is "level"`,
		"\n\nstratgies: {}":                          `fwd.yaml:3: unknown key "stratgies"; the nearest valid key is "strategies"`,
		"workers: many":                              `fwd.yaml:1: workers: "many" is not a whole number`,
		"workers: -1":                                `fwd.yaml:1: workers: "-1" is not a whole number`,
		"\nworkers: 1000":                            "fwd.yaml:2: workers: 1000 is not from 0 to 64",
		"default_hop_limit: 256":                     "from 0 to 255",
		"workers: 1\nWorkers: 2":                     `fwd.yaml:2: "workers" is set twice`,
		"faces:\n  udp:\n    idle_timeout: 30":       `fwd.yaml:3: faces.udp.idle_timeout: "30" is not a period`,
		"faces:\n  udp:\n    listen: [nowhere]":      "fwd.yaml:3: faces.udp.listen.0:",
		"faces: 3":                                   "fwd.yaml:1: faces: expected lines of the form key: value",
		"tables:\n  cs:\n    policy: random":         `fwd.yaml:3: tables.cs.policy: "random" is not one of lru, fifo`,
		"tables:\n  cs:\n    bytes: 12 furlongs":     "fwd.yaml:3: tables.cs.bytes:",
		"routes:\n- prefix: /a\n  via: smtp://b":     "fwd.yaml:3: routes.0.via:",
		"routes:\n- via: udp://b":                    "fwd.yaml:2: routes.0: a route needs a prefix",
		"regions: [/a%zz]":                           "fwd.yaml:1: regions.0: name",
		"metrics: {listen: 9363}":                    "fwd.yaml:1: metrics.listen:",
		"log:\n  level: [info":                       "fwd.yaml:2:",
		"workers: 1\n---\nworkers: 2":                "fwd.yaml:3: a second YAML document",
		"workers: 1\nmanagement: {group: caf\xe9}":   "fwd.yaml:2: this is not UTF-8",
		"log:\n\tlevel: info\n  format: json":        "line 2 is indented with a tab and others with spaces",
		"faces:\n  ethernet:\n    interfaces: *eth0": "put quotes around",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestListeningOnLoopbackTurnsLinksOff(t *testing.T) {
	for address, wantEthernet := range map[string]bool{"127.0.0.1:1": false, "[::1]:1": false, "localhost:1": false, ":6363": true, "192.0.2.1": true} {
		cfg, at := Default(), Address{}
		if err := at.UnmarshalText([]byte(address)); err != nil {
			t.Fatal(err)
		}
		cfg.Faces.ListenOn([]Address{at})
		if cfg.Faces.Ethernet.Enabled != wantEthernet {
			t.Errorf("%s: Ethernet is %v", address, !wantEthernet)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte("a: &a [*a]\nregions: &r [/a, *r]\nlog: {<<: &l {level: warn}}"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		cfg := Default()
		text, err := textfile.ReadAll("f", bytes.NewReader(raw))
		if err == nil {
			cfg.Source, err = yamlfile.Decode("f", text, cfg)
		}
		if err == nil {
			err = cfg.Check()
		}
		if err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
