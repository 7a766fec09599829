package host

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/goccy/go-yaml"

	"ndnfwd/test/rig"
)

// isConfiguration goes by a block's first key too, so that none escapes under another label. One that names nodes or a topology is a scenario.
func isConfiguration(label, block string) bool {
	if regexp.MustCompile(`(?m)^(topology|nodes|apps|events|sweep|expect|engine):`).MatchString(block) {
		return false
	}
	return label == "yaml" || label == "nfdconf" ||
		regexp.MustCompile(`^(faces|neighbors|routes|strategies|tables|trust|routing|authorization|readvertise|self_learning|bfd|log):`).MatchString(block)
}

// examples returns every configuration that users are shown: the files, and the blocks of the manual.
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
			for i, block := range regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```").FindAllStringSubmatch(text, -1) {
				if isConfiguration(block[1], block[2]) {
					all[fmt.Sprint(path, "#", i+1)] = block[2]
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

// provideFiles makes the files that an example names, in dir. A key may sign any name, and a certificate
// with no key is their authority's. It returns the example with only the folders of its paths changed.
func provideFiles(t *testing.T, dir, example string) string {
	run := func(program string, args ...string) {
		cmd := exec.Command(program, args...)
		cmd.Dir = dir
		rig.Run(t, cmd)
	}
	authority := sync.OnceValue(func() string {
		run(rig.Binary(t), "cert", "authority", "/", "--out", "root-authority")
		return "root-authority"
	})
	example = regexp.MustCompile(`(?m)(^|\s)#.*`).ReplaceAllString(example, "")
	named := regexp.MustCompile(`[\w./-]+\.(key|cert|crt|txt|revocation|revoked)\b`)
	example = named.ReplaceAllStringFunc(example, filepath.Base)
	for _, file := range named.FindAllString(example, -1) {
		stem, kind, _ := strings.Cut(file, ".")
		switch _, err := os.Stat(filepath.Join(dir, file)); {
		case err == nil:
		case kind == "txt":
			check(t, os.WriteFile(filepath.Join(dir, file), []byte("/example udp://192.0.2.1\n"), 0o644))
		case strings.Contains(example, stem+".crt"):
			run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=test",
				"-keyout", stem+".key", "-out", stem+".crt")
		case strings.HasPrefix(kind, "revo"):
			run(rig.Binary(t), "cert", "issue", "/lost", "--authority", authority()+".key", "--out", stem+"-lost")
			run(rig.Binary(t), "cert", "revoke", stem+"-lost.cert", "--authority", authority()+".key", "--out", file)
		case strings.Contains(example, stem+".key"):
			run(rig.Binary(t), "cert", "issue", "/", "--authority", authority()+".key", "--out", stem)
		default:
			run("cp", authority()+".cert", file)
		}
	}
	return example
}

func TestEveryExampleStartsADaemon(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "openssl")
	for name, example := range examples(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			end, _ := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
			rig.Run(t, end.Host.Command("ip", "address", "add", "192.0.2.2/24", "dev", end.Name))
			dir := rig.TempDir(t)
			file := filepath.Join(dir, "fwd.yaml")
			check(t, os.WriteFile(file, []byte(provideFiles(t, dir, example)), 0o644))
			d := rig.Start(t, rig.Options{Host: end.Host, Args: []string{"--config", file}})
			rig.Contains(t, d.Fwd("config", "check", file), "is valid")
		})
	}
}
