package nfdconf_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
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
	"ndnfwd/internal/ndn/cert/validator"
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
		"tables { strategy_choice { /a" + strategy + "asf/v=5/measurements-lifetime~99999999999 } }":                                           "tables { strategy_choice { /a" + strategy + "asf/v=5/measurements-lifetime~31536000000 } }",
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

// oldCertificate is a self-signed one, of an RSA key of any size, for a period that has ended.
func oldCertificate(t *testing.T, identity string, bits int) (*rsa.PrivateKey, *ndn.Data) {
	t.Setenv("GODEBUG", "rsa1024min=0")
	private, err := rsa.GenerateKey(rand.Reader, bits)
	if err != nil {
		t.Fatal(err)
	}
	public, _ := x509.MarshalPKIXPublicKey(private.Public())
	data := &ndn.Data{Name: ndn.MustName(identity + "/KEY/1/self/v=1"), ContentType: ndn.ContentKey, Freshness: time.Hour, Content: public}
	if _, err := data.Encode(rsaSigner{private, data.Name}); err != nil {
		t.Fatal(err)
	}
	return private, data
}

type rsaSigner struct {
	private *rsa.PrivateKey
	name    ndn.Name
}

func (s rsaSigner) SignatureInfo() ndn.SignatureInfo {
	const notBefore, notAfter = 254, 255
	return ndn.SignatureInfo{Type: ndn.SignatureRSA, KeyName: s.name,
		Validity: append(ndn.TLV(notBefore, []byte("20100101T000000")), ndn.TLV(notAfter, []byte("20110101T000000"))...)}
}

func (s rsaSigner) Sign(signed []byte) ([]byte, error) {
	digest := sha256.Sum256(signed)
	return s.private.Sign(nil, digest[:], crypto.SHA256)
}

func TestOldAnchors(t *testing.T) {
	for bits, trusted := range map[int]bool{512: false, 1024: true} {
		private, anchor := oldCertificate(t, "/net", bits)
		file := filepath.Join(t.TempDir(), "anchor")
		if err := os.WriteFile(file, cert.EncodeFile(anchor.Wire), 0o600); err != nil {
			t.Fatal(err)
		}
		data := ndn.Data{Name: ndn.MustName("/net/a")}
		_, _ = data.Encode(rsaSigner{private, anchor.Name})
		for _, source := range []string{"file file-name " + file, "base64 base64-string " + base64.StdEncoding.EncodeToString(anchor.Wire)} {
			cfg, err := load(t, `authorizations { authorize { certfile `+file+` privileges { cs } } }
			  rib { localhop_security { rule { id a for data checker { type hierarchical sig-type rsa-sha256 } } trust-anchor { type `+source+` } } }`)
			if err != nil {
				t.Fatal(err)
			}
			access := cfg.Authorization.Access
			err = access.Localhop.Schema.Verify(cert.SignedData(&data), nil, time.Now())
			if (err == nil) != trusted || (len(access.Managers) == 1) != trusted || (len(cfg.Ignored) == 0) != trusted {
				t.Errorf("%d bits: %v, with %d managers, ignoring %v", bits, err, len(access.Managers), cfg.Ignored)
			}
		}
	}
}

func TestAWeakKeyIsNoLinkInFwdsOwnChains(t *testing.T) {
	_, data := oldCertificate(t, "/net/weak", 1024)
	weak, err := cert.ParseLeniently(data.Wire)
	if err != nil {
		t.Fatal(err)
	}
	own, _ := cert.NewSchema([]*cert.Certificate{trusttest.NewAuthority("/net").Certificate}, nil)
	for schema, passes := range map[*cert.Schema]bool{own: false, cert.NewJudgedSchema(nil, validator.Rules{}, ""): true} {
		if err := (&cert.Chain{Schema: schema}).Extend(weak, weak.NotBefore); (err == nil) != passes {
			t.Errorf("got %v where passing is %v", err, passes)
		}
	}
}

func TestAWrongExpansionPassesNobody(t *testing.T) {
	cfg, err := load(t, strings.Replace(validatorConf("type dir dir ."), `\\1<open>`, `\\2`, 1))
	if err != nil {
		t.Fatal(err)
	}
	if got := cfg.Authorization.Announce.Validator.Rules[0].Checkers[1]; got.Test != validator.Impassable().Test || len(cfg.Ignored) != 1 {
		t.Errorf("the checker is %+v, ignoring %v", got, cfg.Ignored)
	}
}
