package host

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

func TestAReloadTightensWhoMayRegister(t *testing.T) {
	t.Parallel()
	dir := rig.TempDir(t)
	for _, args := range []string{"authority /site", "authority /other", "issue /site/a -o under --authority site.key",
		"issue /elsewhere -o outside --authority site.key", "issue /site/b -o ed25519 --type ed25519 --authority site.key"} {
		cmd := exec.Command(rig.Binary(t), append([]string{"cert"}, strings.Fields(args)...)...)
		cmd.Dir = dir
		rig.Run(t, cmd)
	}
	config := func(anchor, strict string) string {
		return "trust: {certificates: " + dir + "}\nauthorization: {localhost: {anchors: " + filepath.Join(dir, anchor) + ", any_prefix: true, strict: " + strict + "}}"
	}
	d := startReloading(t, config("site.cert", "false"))
	accepted := func() (names []string) {
		for _, name := range []string{"under", "outside", "ed25519"} {
			key, err := client.ReadKey(filepath.Join(dir, name+".key"), "")
			check(t, err)
			app, err := client.Dial(t.Context(), "tcp://"+d.Address) // which has no credentials
			check(t, err)
			app.SetSigner(key)
			if _, err := app.Command(t.Context(), "rib/register", client.Parameters{Name: client.MustName("/any")}); err == nil {
				names = append(names, name)
			}
			app.Close()
		}
		return names
	}
	for _, step := range [][3]string{{"site.cert", "false", "under outside ed25519"}, {"site.cert", "true", "under"}, {"other.cert", "false", ""}} {
		d.reload(config(step[0], step[1]))
		if got := strings.Join(accepted(), " "); got != step[2] {
			t.Errorf("anchor %s, strict %s: accepted %q, want %q", step[0], step[1], got, step[2])
		}
	}
}
