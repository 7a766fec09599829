package host

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

// build runs a command that may compile for longer than the rig waits.
func build(t *testing.T, dir string, command ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, output)
	}
	return string(output)
}

// inOverlay installs, uses and removes the package on a throwaway layer over this system's files.
const inOverlay = `
deb=$1 layer=$2
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs "$layer"
for dir in etc usr var; do
	mkdir "$layer/$dir" "$layer/$dir.work"
	mount -t overlay overlay -o "lowerdir=/$dir,upperdir=$layer/$dir,workdir=$layer/$dir.work" "/$dir"
done
[ -L /lib ] || { echo "/lib must lead into /usr"; exit 1; }
ip link set lo up
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/nonexistent
cd /

dpkg --install "$deb"
systemd-analyze verify --man=no /lib/systemd/system/fwd.service
setpriv --reuid nobody --regid nogroup --clear-groups fwd demo

# The unit's command, with the unit's user and capabilities.
install -d -o fwd /run/nfd
setpriv --reuid fwd --regid fwd --init-groups --no-new-privs --bounding-set -all,+net_raw --inh-caps +net_raw --ambient-caps +net_raw \
	fwd run --config /etc/fwd/fwd.yaml &
daemon=$!
until [ -S /run/nfd/nfd.sock ]; do kill -0 $daemon; sleep 0.05; done
ip link add name eth0 up type veth peer name eth1
until fwd face channels | grep dev://eth0; do kill -0 $daemon; sleep 0.05; done
setpriv --reuid nobody --regid nogroup --groups fwd fwd strategy set /member asf
kill $daemon
wait $daemon

dpkg --purge fwd
[ ! -e /usr/bin/fwd ] && [ ! -e /etc/fwd ] && echo purged
`

func TestThePackageInstalls(t *testing.T) {
	t.Parallel()
	rig.NeedRoot(t)
	rig.NeedTools(t, "make", "dpkg", "unshare", "setpriv", "systemd-analyze", "ip", "lintian")
	dist := rig.TempDir(t)
	build(t, rig.Root(), "make", "package", "DIST="+dist, "ARCHES="+runtime.GOARCH, "VERSION=v1.2.3-4-gabcdef")
	name := "fwd_1.2.3+4+gabcdef_" + runtime.GOARCH
	build(t, dist, "sha256sum", "--check", "SHA256SUMS")
	build(t, dist, "tar", "xf", name+".tar.gz")
	rig.Contains(t, build(t, dist, filepath.Join(dist, name, "bin/fwd"), "version"), "fwd v1.2.3-4-gabcdef")
	manual := filepath.Join(dist, name, "share/man/man1")
	rig.Contains(t, build(t, manual, "zcat", "fwd.1.gz", "fwd-route-add.1.gz"), "fwd-reload(1)", "--cost")

	// Which licence the project has is its owner's choice.
	build(t, dist, "lintian", "--allow-root", "--fail-on", "error", "--suppress-tags", "no-copyright-file", name+".deb")

	output := build(t, "/", "timeout", "180", "unshare", "--mount", "--net", "--pid", "--mount-proc", "--kill-child",
		"sh", "-euc", inOverlay, "sh", filepath.Join(dist, name+".deb"), rig.TempDir(t))
	rig.Contains(t, output, "Setting up fwd (1.2.3+4+gabcdef)", "dev://eth0", "/member", "purged")
	if strings.Contains(output, "fwd.service:") {
		t.Errorf("systemd has remarks on the unit:\n%s", output)
	}
}

func TestPackageVersionsSortInReleaseOrder(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "git", "dpkg")
	repository := rig.TempDir(t)
	git := func(args ...string) string {
		settings := []string{"git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false", "-c", "tag.gpgsign=false"}
		return strings.TrimSpace(build(t, repository, append(settings, args...)...))
	}
	previous := "0.0.0+fffffff" // as the first packages were numbered
	expectLater := func(description string) {
		version := strings.TrimSpace(build(t, repository, inCheckout("deploy/package/version.sh"), description))
		build(t, repository, "dpkg", "--validate-version", version)
		build(t, repository, "dpkg", "--compare-versions", previous, "lt", version)
		previous = version
	}
	git("init")
	for _, tag := range []string{"", "", "", "", "v0.1.0-alpha", "v0.1.0-rc.2", "", "v0.1.0-rc.10", "v0.1.0", "", "", "v0.1.1", "v0.10.0"} {
		git("commit", "--allow-empty", "--message", "Change")
		if tag != "" {
			git("tag", tag)
		}
		description := git("describe", "--tags", "--always")
		expectLater(description)
		expectLater(description + "-dirty")
	}
}

func TestACloneInstalls(t *testing.T) {
	t.Parallel()
	rig.NeedTools(t, "make", "git")
	if _, err := os.Stat(inCheckout(".git")); err != nil {
		rig.Unavailable(t, "this test needs a git checkout")
	}
	clone, prefix := rig.TempDir(t), rig.TempDir(t)
	build(t, clone, "git", "clone", "--quiet", "--depth", "1", "file://"+rig.Root(), ".")
	build(t, clone, "make", "install", "PREFIX="+prefix)
	version := strings.TrimSpace(build(t, clone, "git", "describe", "--tags", "--always"))
	check(t, os.RemoveAll(clone))
	rig.Contains(t, build(t, "/", filepath.Join(prefix, "bin/fwd"), "version"), "fwd "+version+" ")
	build(t, "/", filepath.Join(prefix, "bin/fwd"), "demo")
}
