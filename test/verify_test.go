package test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

func TestGetVerifiesAcrossARouteThatDoesNotCoverTheKey(t *testing.T) {
	t.Parallel()
	keys, content := newLinkKeys(t), rig.Content(100_000)
	file := func(name string) string { return filepath.Join(keys.dir, name) }
	keys.cert("issue", "/a/video", "--authority", "a.key", "--out", "video")
	config := rig.WriteFile(t, "fwd.yaml", []byte(keys.config("b", "")))
	producer, consumer := rig.Start(t, rig.Options{}), rig.Start(t, rig.Options{Args: []string{"--config", config}})
	consumer.Link("/a/video/files", "udp://"+producer.Address)
	producer.Put("/a/video/files/signed", content, "--key", file("video.key"))
	producer.Put("/a/video/files/stray", content, "--key", file("b.key"))
	producer.Put("/a/video/files/plain", content)
	consumer.ExpectGet("/a/video/files/signed", content, "--anchor", file("net.cert"))

	refuses := func(name, anchor, cause string) {
		t.Helper()
		copied := filepath.Join(consumer.Dir, "copy")
		rig.Contains(t, consumer.FwdFails("get", name, "--anchor", file(anchor), "-o", copied), cause)
		if _, err := os.Stat(copied); err == nil {
			t.Errorf("%s was written", name)
		}
	}
	refuses("/a/video/files/stray", "net.cert", "may not sign")
	refuses("/a/video/files/plain", "net.cert", "trust anchor")
	refuses("/a/video/files/signed", "other.cert", "trust anchor")
	keys.cert("revoke", "a.cert", "--authority", "net.key", "--out", "a.revoked")
	rewrite(t, config, keys.config("b", "")+"  revocations: ["+file("a.revoked")+"]\n")
	consumer.Fwd("reload")
	refuses("/a/video/files/signed", "net.cert", "revoked")
}

func TestSignaturesAgreeWithNDNCXX(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "ndnsec", "ndnserve", "pkg-config", "g++")
	d, content := rig.Start(t, rig.Options{}), rig.Content(50_000)
	for _, kind := range []string{"e", "r"} {
		anchor := rig.WriteFile(t, "anchor.cert", []byte(d.Run("ndnsec", "key-gen", "-t", kind, "/theirs/"+kind)))
		serve := d.Command("ndnserve", "-S", "id:/theirs/"+kind, "/theirs/"+kind+"/file")
		serve.Stdin = bytes.NewReader(content)
		rig.Spawn(t, serve)
		d.AwaitRoute("/theirs/" + kind + "/file")
		d.ExpectGet("/theirs/"+kind+"/file", content, "--anchor", anchor)
	}

	flags, err := exec.Command("pkg-config", "--cflags", "--libs", "libndn-cxx").Output()
	if err != nil {
		t.Skip("the other direction runs when pkg-config finds libndn-cxx")
	}
	validate := filepath.Join(d.Dir, "validate")
	if output, err := exec.Command("g++", append([]string{"-std=c++17", "-o", validate, "testdata/validate.cpp"}, strings.Fields(string(flags))...)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	keys := newLinkKeys(t)
	keys.cert("issue", "/net/ours", "--authority", "net.key", "--out", "ours")
	d.Put("/net/ours/file", content, "--key", filepath.Join(keys.dir, "ours.key"))
	d.Run(validate, "/net/ours/file", filepath.Join(keys.dir, "net.cert"))
	rig.Fail(t, d.Command(validate, "/net/ours/file", filepath.Join(keys.dir, "other.cert")))
}

func TestProducersOutlastTheirDaemon(t *testing.T) {
	t.Parallel()
	first, content := rig.Start(t, rig.Options{}), rig.Content(50_000)
	producers := []*rig.Process{first.Put("/file", content), first.Spawn("fwd", "pingserver", "/ping", "-q")}
	producers[1].Expect("answering")
	first.Kill()
	second := rig.Start(t, rig.Options{Socket: first.Socket})
	for _, producer := range producers {
		producer.Expect("connected to the forwarder again")
	}
	second.ExpectGet("/file", content)
	rig.Contains(t, second.Fwd("ping", "/ping", "-c", "1"), "1 received")
}
