package nfdconf_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/config/nfdconf"
)

func load(t *testing.T, text string) (*config.Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nfd.conf")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return config.Load(path)
}

func sample(t testing.TB) string {
	text, err := os.ReadFile("testdata/nfd.conf")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

const sampleAsYAML = `
log: {level: warn}
default_hop_limit: 9
tables: {cs: {packets: 1000, bytes: 10MiB, bytes_per_packet: 10KiB, policy: fifo, unsolicited: admit-local}}
strategies: {/: /localhost/nfd/strategy/asf/v=5, /sync: /localhost/nfd/strategy/multicast}
regions: /example/campus
only_listed_strategies: true
faces:
  congestion_marking: false
  tcp: {listen: "0.0.0.0:6363"}
  udp:
    listen: ["0.0.0.0:6364", "[::]:6364"]
    on_demand: false
    idle_timeout: 30s
    mtu: 1452
    multicast:
      enabled: true
      groups: ["224.0.23.171:5000", "[ff02::99]:5001"]
      ad_hoc: true
      exclude: [wl*, "02:00:00:00:00:0a", 192.0.2.0/24]
  ethernet: {idle_timeout: 40s, group: "01:00:5e:00:17:ab", multicast_on: {interfaces: eth*}}
  websocket: {listen: "0.0.0.0:9696"}
authorization:
  managers: [{certificate: any, privileges: [faces, strategy-choice]}]
  localhost: {any: true}
  announce: {any: true}
readvertise: {nlsr: true, gateway: {enabled: true, keychain: true, cost: 3, timeout: 500ms, refresh: 1m}}
`

const always = "only_listed_strategies: true\ntables: {cs: {bytes_per_packet: 10KiB}}\n"

func TestEverySettingArrives(t *testing.T) {
	text := sample(t)
	for name, test := range map[string][2]string{
		"sample":        {text, sampleAsYAML},
		"from Windows":  {"\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), sampleAsYAML},
		"other comment": {"# it's \"ours\n" + text, sampleAsYAML},
		"joined string": {strings.Replace(text, `/nfd.sock"`, "\" \\\n \"/nfd.sock\"", 1), sampleAsYAML},
		"empty values": {strings.NewReplacer("general\n{\n}", `general ""`, " *\n", " * \"\"\n", "faces\n", "faces \"\"\n").
			Replace(text[strings.Index(text, "general"):]), sampleAsYAML},
		"no sections, no faces": {"face_system {\n}", always + "faces: {unix: {path: off}, tcp: {listen: []}, udp: {listen: []}, ethernet: {enabled: false}}"},
		"Latin-1":               {"; r\xe9union\n" + text, sampleAsYAML},
	} {
		got, err := load(t, test[0])
		want, errWant := load(t, test[1])
		if err != nil || errWant != nil {
			t.Fatalf("%s: %v, %v", name, err, errWant)
		}
		if changes := got.Changes(want); len(changes) > 0 {
			t.Errorf("%s: these differ: %v\n%s", name, changes, got.Translated)
		}
	}
}

func TestIgnoredSettingsAreNamedOnce(t *testing.T) {
	cfg, err := load(t, "log {\nForwarder DEBUG\nForwarder INFO\n}\nface_system { netdev_bound {\nrule { remote x }\nrule { remote y } } }")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, i := range cfg.Ignored {
		got = append(got, fmt.Sprint(i.Line, " ", i.Setting))
	}
	if want := "2 log.Forwarder,6 face_system.netdev_bound.rule"; strings.Join(got, ",") != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestMistakesStopTheStart(t *testing.T) {
	for text, want := range map[string]string{
		"rib { localhop_security {\nrule { for interest } } }":                                                             "nfd.conf:2: rib.localhop_security.rule: this needs id",
		"rib { localhop_security {\ntrust-anchor { type base64 base64-string x } } }":                                      "authorization.localhop.validator.certificates.0:",
		"rib { localhop_security { trust-anchor { type dir dir d\nrefresh 1d } } }":                                        `nfd.conf:2: rib.localhop_security.trust-anchor.refresh: "1d" is not a period`,
		"rib { localhop_security {\nrule { id a for data filter { type name regex a } checker { type hierarchical } } } }": `nfd.conf:2: rib.localhop_security.rule: rule "a": regex "a"`,
		"log {\n" + strings.Repeat("a {\n", 40):                                                                            "nested at most 32 deep",
		"log {\n" + strings.Repeat("a b\n", 100_001):                                                                       "at most 100000 settings",
		"log { }\n" + strings.Repeat("; filler\n", 1<<20):                                                                  "at most 4 MiB",
		"log {\n" + strings.Repeat("a", 1<<20):                                                                             "nfd.conf:2: a line or a string may have at most 256 KiB",
		"authorizations { authorize {\ncertfile gone.cert privileges { cs } } }":                                           "nfd.conf:2: authorization.managers.0.certificate:",
		"authorizations { authorize { certfile any privileges {\nface } } }":                                               `nfd.conf:2: authorizations.authorize.privileges.face: NFD has no such setting; the nearest is "faces"`,
		"rib {\nlocalhop_securty { } }":                                                                                    `the nearest is "localhop_security"`,
		"tables {\ncs_max_packets -1 }":                                                                                    "nfd.conf:2: tables.cs_max_packets: \"-1\" is not a whole number",
		"face_system { tcp {\nlisten maybe } }":                                                                            `nfd.conf:2: face_system.tcp.listen: "maybe" is not one of yes, no`,
		"face_system { udp {\n\nunicast_mtu 3 } }":                                                                         "nfd.conf:3: faces.udp.mtu: 3 is not from 64",
		"face_system { tcp { }\ntcp { } }":                                                                                 "nfd.conf:2: face_system.tcp: this is already set at line 1",
		"log { }\ntables {":                                                                                                `nfd.conf:2: the section "tables" is never closed`,
		"log { }\n}":                                                                                                       "nfd.conf:2: this } closes no section",
		"log {\na \"b }":                                                                                                   "nfd.conf:2: this string lacks its closing quote",
		"#include \"nfd.conf\"":                                                                                            "does one include itself?",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %s", text, err, want)
		}
	}
}

func TestYAMLIsNotTakenForNFDs(t *testing.T) {
	for _, text := range []string{"", "# a; b\nlog: {level: warn}", "{workers: 1}", "---\nlog:\n  {level: warn}", "#include more\nworkers: 1"} {
		if nfdconf.Detect([]byte(text)) {
			t.Errorf("%q was", text)
		}
	}
}

func FuzzTranslate(f *testing.F) {
	f.Add([]byte(sample(f)))
	f.Add([]byte("face_system { unix { path \"a: #b\" \\\n\"c\" } ether { whitelist { ifname null } } }"))
	f.Add([]byte(validatorConf("type dir dir d refresh 1m")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, _, err := nfdconf.Read(bytes.NewReader(raw))
		if err != nil || bytes.Contains(text, []byte("include")) {
			return
		}
		if translation, err := nfdconf.Translate("f", text); err == nil {
			if _, err := yamlfile.Decode("yaml", translation.YAML, config.Default()); err != nil {
				t.Errorf("%v in\n%s", err, translation.YAML)
			}
		}
	})
}
