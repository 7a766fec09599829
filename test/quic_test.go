package test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/vishvananda/netlink"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// linkKeys is a folder with the authorities net and other, and keys of net for a and b.
type linkKeys struct {
	t   testing.TB
	dir string
}

func newLinkKeys(t testing.TB) linkKeys {
	k := linkKeys{t, rig.TempDir(t)}
	k.cert("authority", "/net")
	k.cert("authority", "/other")
	k.cert("issue", "/a", "--authority", "net.key")
	k.cert("issue", "/b", "--authority", "net.key")
	return k
}

func (k linkKeys) cert(args ...string) {
	cmd := exec.Command(rig.Binary(k.t), append([]string{"cert"}, args...)...)
	cmd.Dir = k.dir
	rig.Run(k.t, cmd)
}

// config trusts net, signs with a key, and listens for QUIC unless the address is empty.
func (k linkKeys) config(key, address string) string {
	config := fmt.Sprintf("bfd: {interval: 100ms, timeout: 3s}\ntrust:\n  anchors: [%s/net.cert]\n  signers: [{key: %[1]s/%s.key}]\n", k.dir, key)
	if address != "" {
		config = fmt.Sprintf("faces: {quic: {listen: %q}}\n", address) + config
	}
	return config
}

func quicFaces(d *rig.Daemon) []client.FaceStatus {
	return rig.JSON[[]client.FaceStatus](d, "face", "list", "--scheme", "quic4")
}

// tapUDP relays one client's datagrams to a server, and returns its own address and all that it has seen.
func tapUDP(t *testing.T, server string) (address string, seen func() []byte) {
	near, errNear := net.ListenPacket("udp4", "127.0.0.1:0")
	far, errFar := net.Dial("udp4", server)
	if errNear != nil || errFar != nil {
		t.Fatal(errNear, errFar)
	}
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	var lock sync.Mutex
	var captured []byte
	var sender net.Addr
	relay := func(read func([]byte) (int, net.Addr, error), write func([]byte, net.Addr) (int, error)) {
		for buffer := make([]byte, 1<<16); ; {
			n, from, err := read(buffer)
			if err != nil {
				return
			}
			lock.Lock()
			captured = append(captured, buffer[:n]...)
			if from.String() != server {
				sender = from
			}
			_, _ = write(buffer[:n], sender)
			lock.Unlock()
		}
	}
	go relay(near.ReadFrom, func(b []byte, _ net.Addr) (int, error) { return far.Write(b) })
	go relay(far.(*net.UDPConn).ReadFrom, near.WriteTo)
	return near.LocalAddr().String(), func() []byte {
		lock.Lock()
		defer lock.Unlock()
		return bytes.Clone(captured)
	}
}

func TestEveryProtocolRunsOverQUICAndShowsNoName(t *testing.T) {
	t.Parallel()
	keys, address := newLinkKeys(t), rig.FreeAddress(t)
	keys.cert("issue", "/confidential", "--authority", "net.key")
	strategies := []string{"--strategy", "/confidential/live=gram", "--strategy", "/confidential/learned=self-learning"}
	b := rig.Start(t, rig.Options{Config: keys.config("confidential", address) + "routing: {advertise_registered: false}", Race: true,
		Args: append(strategies, "--router", "/confidential", "--advertise", "/confidential/file", "--advertise", "/confidential/live")})
	tap, seen := tapUDP(t, address)
	a := rig.Start(t, rig.Options{Config: keys.config("a", ""), Race: true, Args: append(strategies, "--router", "/a", "--neighbor", "quic://"+tap)})

	content := bytes.Repeat([]byte("confidential "), 20_000)
	b.Put("/confidential/file", content)
	a.AwaitRoute("/confidential/file")
	a.ExpectGet("/confidential/file", content)
	b.Spawn("fwd", "pingserver", "/confidential/learned", "-q").Expect("answering")
	rig.Contains(t, a.Fwd("ping", "/confidential/learned", "-c", "1", "-o", "20s"), "1 received")
	for _, group := range []string{"/confidential/live", "/icm/sim/confidential", "/icm/rim/confidential"} {
		sub := a.Spawn("fwd", "sub", group)
		sub.Expect("subscribed")
		pub := b.Command("fwd", "pub", group, "--wait")
		pub.Stdin = strings.NewReader("over the link\n")
		rig.Spawn(t, pub)
		sub.Expect("over the link")
	}
	rig.Eventually(t, "BFD watches the link", func() bool { return a.Metrics().Sum("fwd_bfd_sessions", `state="up"`) == 1 })
	if captured := seen(); len(captured) < len(content) || bytes.Contains(captured, []byte("confidential")) {
		t.Errorf("%d bytes crossed the link, and the name stands at %d", len(captured), bytes.Index(captured, []byte("confidential")))
	}
}

func TestAPeerThatProvesNothingGetsNoQUICFace(t *testing.T) {
	t.Parallel()
	keys, address := newLinkKeys(t), rig.FreeAddress(t)
	keys.cert("issue", "/stranger", "--authority", "other.key")
	b := rig.Start(t, rig.Options{Config: keys.config("b", address)})
	stranger := rig.Start(t, rig.Options{Config: keys.config("stranger", "")})
	rig.Contains(t, stranger.FwdFails("face", "create", "quic://"+address), "does not trust this forwarder", "authority")
	rig.Contains(t, rig.Start(t, rig.Options{}).FwdFails("face", "create", "quic://"+address), "trust.signers")
	b.Expect("an encrypted link was refused")
	rig.Eventually(t, "its place is free", func() bool { return b.Metrics().Sum("fwd_table_entries", `table="quic_connections"`) == 0 })
	if strings.Contains(b.Output(), "face created") || b.Metrics().Sum("fwd_drops_total", `reason="link_refused"`) != 1 {
		t.Error("the stranger had a face, or was not counted")
	}
}

func TestAQUICLinkEndsWithItsPeersTrust(t *testing.T) {
	t.Parallel()
	for _, ending := range []string{"revoked", "validity"} {
		t.Run(ending, func(t *testing.T) {
			t.Parallel()
			keys, address := newLinkKeys(t), rig.FreeAddress(t)
			config := rig.WriteFile(t, "b.yaml", []byte(keys.config("b", address)))
			b := rig.Start(t, rig.Options{Args: []string{"--config", config}})
			lasting := map[string]string{"revoked": "1h", "validity": "8s"}[ending]
			keys.cert("issue", "/brief", "--authority", "net.key", "--valid-for", lasting)
			a := rig.Start(t, rig.Options{Config: keys.config("brief", ""), Args: []string{"--neighbor", "quic://" + address}})
			rig.Eventually(t, "the link is up", func() bool { return len(quicFaces(b)) == 1 })
			if ending == "revoked" {
				keys.cert("revoke", "brief.cert", "--authority", "net.key", "--out", "brief.revoked")
				rewrite(t, config, keys.config("b", address)+"  revocations: ["+keys.dir+"/brief.revoked]\n")
				b.Fwd("reload")
			}
			b.Expect(ending)
			rig.Eventually(t, "the face has gone", func() bool { return len(quicFaces(b)) == 0 })
			a.Expect("does not trust this forwarder")
			if strings.Count(b.Output(), "face created") != 1 {
				t.Error("the peer came back")
			}
		})
	}
}

func rewrite(t *testing.T, path, content string) {
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestAQUICLinkOutlastsItsFirstKeyAndItsListenersCrash(t *testing.T) {
	t.Parallel()
	keys, address := newLinkKeys(t), rig.FreeAddress(t)
	keys.cert("issue", "/a", "--authority", "net.key", "--out", "a2")
	keys.cert("revoke", "a.cert", "--authority", "net.key", "--out", "a.revoked")
	configA, configB := rig.WriteFile(t, "a.yaml", []byte(keys.config("a", ""))), rig.WriteFile(t, "b.yaml", []byte(keys.config("b", address)))
	b := rig.Start(t, rig.Options{Args: []string{"--config", configB}})
	a := rig.Start(t, rig.Options{Args: []string{"--config", configA}})
	a.Link("/b", "quic://"+address, "--persistency", "permanent")
	b.Spawn("fwd", "pingserver", "/b", "-q").Expect("answering")
	rewrite(t, configA, keys.config("a2", ""))
	a.Fwd("reload")
	rig.Contains(t, a.Fwd("ping", "/b", "-c", "5", "-i", "100ms"), "5 received")
	rewrite(t, configB, keys.config("b", address)+"  revocations: ["+keys.dir+"/a.revoked]\n")
	b.Fwd("reload")
	rig.Contains(t, a.Fwd("ping", "/b", "-c", "5", "-i", "100ms"), "5 received")
	if strings.Contains(b.Output(), "face closed") {
		t.Error("the link ended with the key that it began with")
	}

	b.Kill()
	b = rig.Start(t, rig.Options{Args: []string{"--config", configB}})
	rig.Eventually(t, "the link is back", func() bool { return len(quicFaces(b)) == 1 })
}

func TestAQUICGatewayKeepsItsFaceWhenTheDiallerMoves(t *testing.T) {
	t.Parallel()
	keys, laptop, gateway := newLinkKeys(t), rig.NewHost(t), rig.NewHost(t)
	near, far := rig.Connect(laptop, gateway, 1)
	b := rig.Start(t, rig.Options{Host: gateway, Config: "faces: {quic: {listen: [0.0.0.0, '::'], only: true}}\n" + keys.config("b", "")})
	a := rig.Start(t, rig.Options{Host: laptop, Config: keys.config("a", "")})
	b.Spawn("fwd", "pingserver", "/b", "-q").Expect("answering")
	for _, plain := range []string{"udp://" + far.IPv4, "udp://[" + far.IPv6 + "]", far.Ether() + "/" + near.Name} {
		id := a.Link("/b", plain)
		a.FwdFails("ping", "/b", "-c", "1", "-o", "200ms")
		_, _, _ = rig.Try(a.Command("fwd", "face", "destroy", id)) // an ICMP error may have closed it
	}
	a.FwdFails("face", "create", "tcp://"+far.IPv4)

	a.Link("/b/six", "quic://["+far.IPv6+"]")
	a.Link("/b", "quic://"+far.IPv4, "--persistency", "permanent")
	rig.Contains(t, a.Fwd("ping", "/b", "-c", "1"), "1 received")
	before := quicFaces(b)[0]
	old, _ := netlink.ParseAddr(near.IPv4 + "/24")
	moved, _ := netlink.ParseAddr("10.0.1.77/24")
	errRemoved := laptop.Netlink.AddrDel(near.Link(), old)
	a.FwdFails("ping", "/b", "-c", "1", "-o", "200ms")
	if err := laptop.Netlink.AddrAdd(near.Link(), moved); err != nil || errRemoved != nil {
		t.Fatal(err, errRemoved)
	}
	rig.Eventually(t, "pings pass again", func() bool {
		_, _, err := rig.Try(a.Command("fwd", "ping", "/b", "-c", "1", "-o", "500ms"))
		return err == nil
	})
	rig.Eventually(t, "the same face has the new address", func() bool {
		faces := quicFaces(b)
		return len(faces) == 1 && faces[0].ID == before.ID && strings.Contains(faces[0].URI, "10.0.1.77")
	})
}
