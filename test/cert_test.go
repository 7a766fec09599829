package test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"ndnfwd/test/rig"
)

// keyring is a folder in which fwd cert and ndnsec work.
type keyring struct {
	t   *testing.T
	dir string
}

func newKeyring(t *testing.T) keyring { return keyring{t, rig.TempDir(t)} }

func (k keyring) path(name string) string { return filepath.Join(k.dir, name) }

func (k keyring) command(program, args string) *exec.Cmd {
	cmd := exec.Command(program, strings.Fields(args)...)
	cmd.Dir, cmd.Env = k.dir, append(os.Environ(), "HOME="+k.dir)
	return cmd
}

func (k keyring) cert(args string) string {
	k.t.Helper()
	return rig.Run(k.t, k.command(rig.Binary(k.t), "cert "+args))
}

func (k keyring) ndnsec(args string) string {
	k.t.Helper()
	return rig.Run(k.t, k.command("ndnsec", args))
}

func (k keyring) write(name, content string) {
	k.t.Helper()
	if err := os.WriteFile(k.path(name), []byte(content), 0o644); err != nil {
		k.t.Fatal(err)
	}
}

func TestCertCommands(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	rig.Contains(t, k.cert("authority /campus"), "campus.key", "campus.cert", "itself")
	k.cert("authority /campus -o impostor")
	k.cert("issue /video --authority campus.key --type rsa")
	k.cert("issue /video/live --authority video.key --type ed25519 --valid-for 90d")
	k.cert("issue /bank --authority video.key")
	k.cert("issue / --authority campus.key --not-before 2001-01-01")
	k.write("password", "secret\r\n")
	k.write("wrong", "guess")
	k.write("bag", k.cert("export video-live.key --password-file password"))
	k.cert("import bag --password-file password -o copy")
	for _, name := range []string{"campus.key", "video-live.key", "copy.key"} {
		if info, err := os.Stat(k.path(name)); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s is not owner-only: %v %v", name, info, err)
		}
	}
	rig.Contains(t, k.cert("show copy.cert --json"), `"prefix": "/video/live"`, `"key_type": "ed25519"`)
	rig.Contains(t, k.cert("show root.cert --json"), `"prefix": "/"`, `"not_after": "2002-01-01T00:00:00Z"`)
	rig.Contains(t, k.cert("verify copy.cert video.cert --anchor campus.cert --prefix /video/live/1"), "valid")
	rig.Contains(t, k.cert("verify campus.cert --anchor campus.cert --json"), `"valid": true`)
	if err := os.Chmod(k.path("bank.key"), 0o644); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"verify video-live.cert --anchor campus.cert":           "no certificate for /video/KEY",
		"verify video.cert --anchor impostor.cert":              "trust anchor",
		"verify video.cert --anchor campus.cert --prefix /bank": "may not sign",
		"verify bank.cert video.cert --anchor campus.cert":      "may not sign",
		"verify root.cert --anchor campus.cert":                 "validity period",
		"authority /campus":                                     "--force",
		"authority /x --type dsa":                               "choose from",
		"authority /x --valid-for 0d":                           "--valid-for",
		"authority /x --valid-for 9000y":                        "--valid-for",
		"authority /x -o missing/x":                             "cannot write missing/x.key",
		"issue /x":                                              "--authority",
		"issue /x --authority bank.key":                         "chmod 600",
		"issue /x --authority campus.cert":                      "does not hold a private key",
		"show campus.key":                                       "does not hold an NDN certificate",
		"import bag --password-file wrong":                      "password is wrong",
	} {
		rig.Contains(t, rig.Fail(t, k.command(rig.Binary(t), "cert "+args)), want)
	}
	k.cert("issue --request root.cert --authority campus.key --force")
	k.cert("verify root.cert --anchor campus.cert --prefix /anything")
	k.cert("issue /renewed --authority root.key")
}

func TestNDNSecReadsAndWritesOurCertificates(t *testing.T) {
	t.Parallel()
	rig.NeedPeers(t, "ndnsec")
	k := newKeyring(t)
	k.write("password", "secret")
	for _, kind := range []string{"ecdsa", "rsa"} {
		k.cert("authority /ours --force --type " + kind)
		rig.Contains(t, k.ndnsec("cert-dump -p -f ours.cert"), "/ours/KEY/", "Self-Signed: yes")

		k.write("request", k.ndnsec("key-gen -t "+kind[:1]+" /theirs/"+kind))
		k.cert("issue --request request --authority ours.key -o theirs --force")
		k.ndnsec("cert-install -f theirs.cert")
		k.write("bag", k.ndnsec("export -P secret /theirs/"+kind))
		rig.Contains(t, k.cert("import bag --password-file password -o imported --force"), kind)
		k.cert("issue /theirs/" + kind + "/below --authority imported.key -o below --force")
		k.cert("verify below.cert theirs.cert --anchor ours.cert")

		k.write("bag", k.cert("export ours.key --password-file password"))
		k.ndnsec("import -P secret bag")
		k.write("issued.cert", k.ndnsec("cert-gen -S 20200101000000 -E 21000101000000 -s /ours request"))
		k.cert("verify issued.cert --anchor ours.cert")
		k.ndnsec("delete /ours")
	}
}

func TestARenewedCertificateIsTakenOnReload(t *testing.T) {
	t.Parallel()
	k := newKeyring(t)
	k.cert("authority /campus")
	k.cert("issue /a --authority campus.key --not-before 2001-01-01")
	d := rig.Start(t, rig.Options{Config: "trust: {signers: [{key: " + k.path("a.key") + "}]}"})
	d.Expect("expired at")
	k.cert("issue --request a.cert --authority campus.key --force")
	if err := d.Cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	d.Expect("reloaded")
	if expiry := d.Metrics().Sum("fwd_trust_signer_expiry_timestamp_seconds"); expiry < float64(time.Now().Unix()) {
		t.Errorf("the signer still expired at %v", expiry)
	}
}
