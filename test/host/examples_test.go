package host

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"ndnfwd/test/rig"
)

// examples returns every configuration that users are shown: the files, and each
// yaml block of the manual. A block that names nodes or a topology is a scenario.
func examples(t *testing.T) map[string]string {
	all := map[string]string{"deploy/package/fwd.yaml": strings.Replace(readCheckout(t, "deploy/package/fwd.yaml"), "group: fwd", "group: root", 1)}
	for _, pattern := range []string{"configs/*.yaml", "README.md", "docs/*.md"} {
		paths, err := fs.Glob(os.DirFS(rig.Root()), pattern)
		check(t, err)
		for _, path := range paths {
			text := readCheckout(t, path)
			if filepath.Ext(path) == ".yaml" {
				all[path] = text
			}
			for i, block := range regexp.MustCompile("(?ms)^```(?:yaml|nfdconf)\n(.*?)^```").FindAllStringSubmatch(text, -1) {
				if !regexp.MustCompile(`(?m)^(topology|nodes|apps|events|sweep|expect):`).MatchString(block[1]) {
					all[fmt.Sprint(path, "#", i+1)] = block[1]
				}
			}
		}
	}
	var configMap struct{ Data map[string]string }
	check(t, yaml.Unmarshal([]byte(strings.Split(readCheckout(t, "deploy/kubernetes/daemonset.yaml"), "\n---")[0]), &configMap))
	all["DaemonSet"] = configMap.Data["fwd.yaml"]
	if all["DaemonSet"] == "" || len(all) < 8 {
		t.Fatalf("found only %d examples", len(all))
	}
	return all
}

// provideFiles makes the keys, certificates and route files that an example names. It returns the example with its paths in dir.
func provideFiles(t *testing.T, dir, example string) string {
	fwd := func(args ...string) {
		cmd := exec.Command(rig.Binary(t), args...)
		cmd.Dir = dir
		rig.Run(t, cmd)
	}
	named := regexp.MustCompile(`[\w./-]+\.(key|cert|txt)\b`)
	return named.ReplaceAllStringFunc(regexp.MustCompile(`(?m)(^|\s)#.*`).ReplaceAllString(example, ""), func(path string) string {
		file := filepath.Base(path)
		stem := strings.TrimSuffix(file, filepath.Ext(file))
		if _, err := os.Stat(filepath.Join(dir, file)); err == nil {
			return file
		}
		if filepath.Ext(file) == ".txt" {
			check(t, os.WriteFile(filepath.Join(dir, file), []byte("/example udp://192.0.2.1\n"), 0o644))
		} else {
			fwd("cert", "authority", "/"+stem, "--out", stem)
		}
		return file
	})
}

func TestEveryExampleStartsADaemon(t *testing.T) {
	t.Parallel()
	for name, example := range examples(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			end, _ := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
			rig.Run(t, end.Host.Command("ip", "address", "add", "192.0.2.2/24", "dev", end.Name))
			dir := rig.TempDir(t)
			file := filepath.Join(dir, "fwd.yaml")
			// The host has no name server, and a block of the manual may take an earlier one's trust for granted.
			example := regexp.MustCompile(`(udp|tcp)://[\w.-]*example\.(com|net|org)`).ReplaceAllString(example, "$1://192.0.2.1")
			if strings.Contains(name, "#") && strings.Contains(example, "self_learning:") && !strings.Contains(example, "trust:") {
				example += "trust: {any: true}\n"
			}
			check(t, os.WriteFile(file, []byte(provideFiles(t, dir, example)), 0o644))
			d := rig.Start(t, rig.Options{Host: end.Host, Args: []string{"--config", file}})
			rig.Contains(t, d.Fwd("config", "check", file), "is valid")
		})
	}
}
