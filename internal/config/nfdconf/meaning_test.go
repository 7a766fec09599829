package nfdconf_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/node"
	"ndnfwd/internal/trust/trusttest"
)

// Each file is one that NFD starts with. It must mean what the plainer one beside it does.
func TestFilesMeanWhatTheyMeanInNFD(t *testing.T) {
	const strategy = " /localhost/nfd/strategy/"
	for odd, plain := range map[string]string{
		"tables { cs_max_packets 5\ncs_max_packets 7 }":                                                                                        "tables { cs_max_packets 5 }",
		"tables { cs_max_packets 5 }\ntables { cs_max_packets +7 }":                                                                            "tables { cs_max_packets 7 }",
		"tables { cs_max_packets 5\ncs_policy priority_fifo }\ntables { }":                                                                     "tables { cs_policy priority_fifo }",
		"tables { cs_max_packets 18446744073709551615 }":                                                                                       "tables { cs_max_packets 1073741824 }",
		"tables { CS_MAX_PACKETS 5\ncs_size 1 }":                                                                                               "tables { }",
		"tables { network_region { /a } }\ntables { network_region { /b /c } }":                                                                "tables { network_region { /b } }",
		"tables { strategy_choice { /a" + strategy + "asf/%FD%05/other~1 } }":                                                                  "tables { strategy_choice { /a" + strategy + "asf/%FD%05 } }",
		"tables { strategy_choice { /a" + strategy + "asf\n/b" + strategy + "asf } }\ntables { strategy_choice { /b" + strategy + "random } }": "tables { strategy_choice { /a" + strategy + "asf\n/b" + strategy + "random } }",
		"tables { network_region { /a%zz%41 } }":                                                                                               "tables { network_region { /a%25zzA } }",
		"face_system { tcp { local { whitelist { subnet 10.1.2.3/08 } } } }":                                                                   "face_system { tcp { local { whitelist { subnet 10.0.0.0/8 } } } }",
		"general { user a\nuser b\nother c }\ngeneral { group d }":                                                                             "general { user b\ngroup d }",
		"log { default_level WARN\ndefault_level DEBUG }":                                                                                      "log { default_level WARN }",
		"log { default_level WARN }\nlog { }":                                                                                                  "log { }",
		"forwarder { default_hop_limit 1\ndefault_hop_limit 2 }":                                                                               "forwarder { default_hop_limit 2 }",
		"face_system { udp { port 1\nport 2 { note } } }":                                                                                      "face_system { udp { port 2 } }",
		"\"face_system\" { unix { path \"/a\\'b\" } }":                                                                                         "face_system { unix { path /a'b } }",
		"face_system { udp { } ether { } }\nface_system { tcp { } }":                                                                           "face_system { udp { mcast no } tcp { } }",
		"face_system { tcp { local { blacklist { * } } } }":                                                                                    "face_system { tcp { local { whitelist { * } blacklist { * } } } }",
		"face_system { ether { mcast_group 1-0-5e-0-17-a } }":                                                                                  "face_system { ether { mcast_group 01:00:5e:00:17:0a } }",
		"rib { readvertise_nlsr yes }\nrib { }":                                                                                                "rib { }",
		"rib { localhop_security { trust-anchor { type ANY } } }\nrib { }":                                                                     "rib { localhop_security { trust-anchor { type any } } }",
		"rib { auto_prefix_propagate { cost x\nother 1 } }":                                                                                    "rib { auto_prefix_propagate { cost 15\nrefresh_interval 25 } }",
		"authorizations { authorize { certfile any keytype rsa privileges { cs } } }":                                                          "authorizations { authorize { certfile any privileges { cs } } }",
		"authorizations { authorize { certfile any privileges { fib } } }\nauthorizations { authorize { certfile any privileges { cs } } }":    "authorizations { authorize { certfile any privileges { cs } } }",
	} {
		got, err := load(t, odd)
		want, errWant := load(t, plain)
		if err != nil || errWant != nil {
			t.Errorf("%q: %v, %v", odd, err, errWant)
		} else if changes := got.Changes(want); len(changes) > 0 {
			t.Errorf("%q differs from %q in %v", odd, plain, changes)
		}
	}
}

func TestFaceSystemsAddTheirChannels(t *testing.T) {
	cfg, err := load(t, "face_system { unix { path /a } tcp { enable_v6 no } }\nface_system { unix { path /b } tcp { enable_v6 no port 7 } }")
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(cfg.Faces.Unix.Path, cfg.MoreSockets, cfg.Faces.TCP.Listen); got != "/a[/b] [0.0.0.0:6363 0.0.0.0:7]" {
		t.Error(got)
	}
}

func TestSelfLearningStartsWithAnyValidator(t *testing.T) {
	for rib, anyone := range map[string]bool{"": false, "prefix_announcement_validation { trust-anchor { type any } }": true,
		"prefix_announcement_validation { trust-anchor { type dir dir none } }": false} {
		cfg, err := load(t, "tables { strategy_choice { / /localhost/nfd/strategy/self-learning } }\nrib { "+rib+" }")
		if err == nil {
			err = node.Check(&cfg.Engine, new(config.Checker), time.Now())
		}
		if err != nil || cfg.Trust.Any != anyone {
			t.Errorf("%q: %v, or it trusts the wrong ones", rib, err)
		}
	}
}

// validatorConf lets /net sign only under /net/open, by a digest or by a key.
func validatorConf(anchor string) string {
	return `rib { prefix_announcement_validation {
	  rule { ID "the \"open\" part" FOR Data
	    filter { type name name /net/open relation is-strict-prefix-of }
	    checker { type customized sig-type sha256 }
	    checker { type customized key-locator { type name
	      hyper-relation { k-regex ^(<>*)<KEY><>*$ k-expand \\1<open> h-relation equal p-regex ^(<><>) p-expand \\1 } } } }
	  trust-anchor { ` + anchor + ` } } }`
}

func TestAnchorsAndRules(t *testing.T) {
	private, _ := cert.GenerateKey("ecdsa")
	request, _ := cert.NewRequest(ndn.MustName("/net"), private.Public(), cert.Always(), time.Now())
	key, err := cert.SelfSign(private, request)
	if err != nil {
		t.Fatal(err)
	}
	signed := func(name string, signer ndn.Signer) cert.Signed {
		data := ndn.Data{Name: ndn.MustName(name)}
		if _, err := data.Encode(signer); err != nil {
			t.Fatal(err)
		}
		return cert.SignedData(&data)
	}
	dir, text := t.TempDir(), cert.EncodeFile(key.Certificate.Wire)
	for name, content := range map[string][]byte{"root": text, "README": []byte("Anchors go here."),
		"other": cert.EncodeFile(trusttest.NewAuthority("/other").Certificate.Wire)} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for anchor, trusted := range map[string]bool{
		"type dir dir " + dir: true, "type file file-name " + dir + "/root refresh 0s": true,
		"type base64 base64-string " + base64.StdEncoding.EncodeToString(key.Certificate.Wire):      true,
		`type base64 base64-string "` + strings.ReplaceAll(string(text), "\n", "\\n\"\\\n\"") + `"`: true,
		"type dir dir " + t.TempDir(): false, "type dir dir missing": false, "type file file-name " + dir + "/README": false,
	} {
		cfg, err := load(t, validatorConf(anchor))
		if err != nil {
			t.Fatalf("%s: %v", anchor, err)
		}
		schema := cfg.Authorization.Access.Announce.Schema
		if err := schema.Verify(signed("/net/open/a", key), nil, time.Now()); (err == nil) != trusted {
			t.Errorf("%s: %v", anchor, err)
		}
		if schema.Verify(signed("/net/shut/a", key), nil, time.Now()) == nil || schema.AcceptsDigest(signed("/net/open", ndn.DigestSigner{})) {
			t.Errorf("%s: a name outside the rule passes", anchor)
		}
		digested := signed("/net/open/a", ndn.DigestSigner{})
		right := schema.AcceptsDigest(digested)
		digested.Signature[0]++
		if !right || schema.AcceptsDigest(digested) {
			t.Errorf("%s: a right digest fails, or a wrong one passes", anchor)
		}
	}
}
