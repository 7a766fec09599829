package peers

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// python is Debian's, which has Mininet. PYTHONPATH may lead it to the rest.
const python = "/usr/bin/python3"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func needModule(t *testing.T, project, module string) {
	if exec.Command(python, "-c", "import "+module).Run() != nil {
		t.Skipf("this test runs when %s can import %s", python, project)
	}
}

func script(name string) string { return filepath.Join(rig.Root(), "test/peers/testdata", name) }

func TestPythonNDN(t *testing.T) {
	needModule(t, "python-ndn", "ndn.appv2")
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	producer := d.Spawn(python, script("python_ndn.py"), "serve")
	d.AwaitRoute("/python")
	reply, err := d.Client.Express(t.Context(), client.Interest{Name: client.MustName("/python/hello"), MustBeFresh: true})
	check(t, err)
	rig.Contains(t, string(reply.Content), "from python")
	rig.Contains(t, d.Run(python, script("python_ndn.py"), "routes"), "/python")

	content := rig.Content(200_000)
	d.Put("/ours", content)
	if d.Run(python, script("python_ndn.py"), "fetch", "/ours") != string(content) {
		t.Error("its segment fetcher got something else")
	}
	producer.Kill()
	rig.Eventually(t, "its route has gone with it", func() bool { return !d.HasRoute("/python") })
}

// nfdSample returns NFD's nfd.conf.sample, from beside the nfdc that is on PATH.
func nfdSample(t *testing.T) string {
	nfdc, _ := exec.LookPath("nfdc")
	for _, path := range []string{filepath.Join(nfdc, "../../etc/ndn/nfd.conf.sample"), "/etc/ndn/nfd.conf.sample"} {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	t.Skip("this test runs when NFD's nfd.conf.sample is installed")
	return ""
}

// inPrivate gives Mini-NDN the sample where it looks for it, and a /run of its own.
const inPrivate = `
sample=$1 dir=$2
shift 2
cp "$sample" "$dir/nfd.conf.sample"
mount -t tmpfs tmpfs /run
mount -t tmpfs tmpfs /usr/local/etc
mkdir /run/nfd /usr/local/etc/ndn
cp "$dir/nfd.conf.sample" /usr/local/etc/ndn/
exec "$@" --work-dir "$dir/work"
`

func TestMiniNDN(t *testing.T) {
	rig.NeedPeers(t, "nfdc", "ndnping", "ndnpingserver", "ndnsec", "infoconv")
	needModule(t, "Mini-NDN", "minindn.apps.nfd")
	rig.NeedRoot(t)
	t.Parallel()
	dir := rig.TempDir(t)
	check(t, os.Symlink(rig.Binary(t), filepath.Join(dir, "nfd")))
	cmd := exec.CommandContext(t.Context(), "timeout", "--signal=KILL", "300", "unshare", "--mount", "--net", "--pid", "--mount-proc", "--kill-child",
		"sh", "-euc", inPrivate, "sh", nfdSample(t), dir, python, script("mini_ndn.py"))
	cmd.Env = append(os.Environ(), "PATH="+dir+":"+os.Getenv("PATH"), "HOME="+dir)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	const all = " 3 packets transmitted, 3 received"
	rig.Contains(t, string(output), "a version=fwd-", "c version=fwd-", "udp"+all, "tcp"+all, "ether"+all)
}

func TestPropagationSignsWithNDNSecsKeys(t *testing.T) {
	rig.NeedPeers(t, "ndnsec", "nfd")
	t.Parallel()
	for _, kind := range []string{"e", "r"} { // ECDSA and RSA
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			here, there := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
			home := rig.TempDir(t)
			ndnsec := func(args ...string) string {
				cmd := exec.Command("ndnsec", args...)
				cmd.Env = append(os.Environ(), "HOME="+home)
				return rig.Run(t, cmd)
			}
			ndnsec("key-gen", "/site/host")
			anchor := rig.WriteFile(t, "anchor", []byte(ndnsec("key-gen", "-t", kind, "/site/host"))) // the default from now on
			ndnsec("key-gen", "/other")
			gateway := startOnConf(t, there.Host, rig.TempDir(t), "nfd", fmt.Sprintf(`localhop_security {
				rule { id all for interest
				  checker { type customized sig-type %s-sha256 key-locator { type name name /site relation is-prefix-of } } }
				trust-anchor { type file file-name %s } }`, map[string]string{"e": "ecdsa", "r": "rsa"}[kind], anchor))
			ours := startOnConf(t, here.Host, home, rig.Binary(t), "auto_prefix_propagate { }", "run")
			face, err := ours.Command(t.Context(), "faces/create", client.Parameters{URI: "udp4://" + there.IPv4 + ":6363"})
			check(t, err)
			for prefix, id := range map[string]*uint64{"/localhop/nfd": face.FaceID, "/site/host/app": nil} {
				_, err = ours.Command(t.Context(), "rib/register", client.Parameters{Name: client.MustName(prefix), FaceID: id})
				check(t, err)
			}
			rig.Eventually(t, "NFD has a route to the identity", func() bool {
				routes, _ := gateway.Routes(t.Context())
				return strings.Contains(fmt.Sprint(routes), "{/site/host ")
			})
		})
	}
}

func startOnConf(t *testing.T, host *rig.Host, home, program, rib string, args ...string) *client.Client {
	socket := filepath.Join(home, "nfd.sock")
	conf := fmt.Sprintf(`face_system { unix { path %s } udp { mcast no } }
		authorizations { authorize { certfile any privileges { faces "" fib "" } } }
		rib { localhost_security { trust-anchor { type any } }
		  %s }`, socket, rib)
	cmd := host.Command(program, append(args, "--config", rig.WriteFile(t, "nfd.conf", []byte(conf)))...)
	cmd.Env = append(os.Environ(), "HOME="+home)
	c, err := rig.Spawn(t, cmd).Connect(t.Context(), socket)
	check(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}
