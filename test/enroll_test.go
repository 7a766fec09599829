package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

func TestEnrolmentAndRevocationRefuseMistakes(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	command := func(line string) *exec.Cmd {
		cmd := exec.Command(rig.Binary(t), strings.Fields(line)...)
		cmd.Dir = dir
		return cmd
	}
	for _, line := range []string{"cert authority /net", "cert authority /other", "cert issue /net/site --authority net.key",
		"cert enroll /net/site/a --authority net-site.key --anchor net.cert --out a --prefix /net/site/video --neighbor udp://127.0.0.1:1",
		"cert enroll /net/b --authority net.key --out b --valid-for 1h", "cert revoke a/host.cert --authority net-site.key"} {
		rig.Run(t, command(line))
	}
	if got := rig.Run(t, command("config check a/fwd.yaml")); got != "a/fwd.yaml is valid\n" {
		t.Errorf("config check says %q", got)
	}
	rig.Contains(t, rig.Run(t, command("config check b/fwd.yaml")), "warning", "expires at", "fwd cert issue --request")
	rig.Contains(t, rig.Run(t, command("cert show a/host.revoked")), "revoked", "/net/site/a/KEY")
	if info, err := os.Stat(filepath.Join(dir, "a/prefix1.key")); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the prefix's key is %v (%v)", info, err)
	}
	for line, want := range map[string]string{
		"cert enroll /net/b --authority net.key --out b":                        "--force",
		"cert enroll /net/c --authority net-site.key --out c":                   "--anchor",
		"cert enroll /elsewhere --authority net-site.key --anchor net.cert":     "would refuse",
		"cert enroll /net/c --authority net.key --out c --prefix /localhost/x":  "not routed",
		"cert revoke b/host.cert --authority other.key":                         "only its issuer",
		"cert revoke a/host.cert --authority net-site.key --out a/host.revoked": "--force",
	} {
		rig.Contains(t, rig.Fail(t, command(line)), want)
	}
	if _, err := os.Stat(filepath.Join(dir, "c")); err == nil {
		t.Error("a refused enrolment left its folder")
	}
}

func TestEnrollingAgainLosesNoSetting(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	run := func(line string) (warnings string) {
		cmd := exec.Command(rig.Binary(t), strings.Fields(line)...)
		cmd.Dir = dir
		_, warnings, err := rig.Try(cmd)
		if err != nil {
			t.Fatal(err, warnings)
		}
		return warnings
	}
	read := func(name string) string {
		content, _ := os.ReadFile(filepath.Join(dir, "a", name))
		return string(content)
	}
	const enroll, added = "cert enroll /net/a --authority net.key --out a --force", "  quic: {listen: [127.0.0.1], only: true}\n"
	run("cert authority /net")
	run(enroll)
	overwrite(t, filepath.Join(dir, "a/fwd.yaml"), read("fwd.yaml")+added)
	run(enroll)
	rig.Contains(t, read("fwd.yaml"), added)
	rig.Contains(t, run(enroll+" --prefix /video"), "fwd.yaml.old")
	rig.Contains(t, read("fwd.yaml"), "/video")
	rig.Contains(t, read("fwd.yaml.old"), added)
}

func TestTrustDemo(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	if err := os.Chmod(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	demo := exec.Command(rig.Binary(t), "demo", "trust")
	demo.Dir, demo.Env = dir, []string{"TMPDIR=" + dir}
	output := rig.Run(t, rig.Unprivileged(t, demo))
	rig.Contains(t, output, "/other/stranger is not trusted", "pings was lost", "the certificate is revoked", "The demo passed.")
}
