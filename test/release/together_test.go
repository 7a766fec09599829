package release

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// patientBFD outlasts the pauses of a machine that runs many daemons.
const patientBFD = "bfd: {interval: 100ms, timeout: 2s}\n"

// bfdState is the state of a daemon's BFD sessions, if they agree.
func bfdState(d *rig.Daemon) (state string) {
	for _, face := range rig.JSON[[]struct{ BFD *client.BFDStatus }](d, "face", "list") {
		if face.BFD != nil && state != "" && face.BFD.State != state {
			return "mixed"
		} else if face.BFD != nil {
			state = face.BFD.State
		}
	}
	return state
}

// eachLine runs a test on lines of three daemons, with the source first, in which each version sends to,
// receives from and relays for the other. Their keys and certificates are made by the release.
func eachLine(t *testing.T, args func(place int) []string, test func(t *testing.T, source, middle, sink *rig.Daemon)) {
	t.Parallel()
	released, current := versions(t)
	keys := rig.TempDir(t)
	released.run(t, keys, "cert", "authority", "/net")
	for place := range 3 {
		released.run(t, keys, "cert", "issue", fmt.Sprint("/r", place), "--authority", "net.key")
	}
	for _, programs := range [][]version{{released, current, current}, {current, released, released}, {current, released, current}, {released, current, released}} {
		t.Run(programs[0].name+"-"+programs[1].name+"-"+programs[2].name, func(t *testing.T) {
			t.Parallel()
			var line []*rig.Daemon
			for place, v := range programs {
				config := fmt.Sprintf("trust: {anchors: [%s/net.cert], signers: [{key: %[1]s/r%d.key}]}\n", keys, place)
				options := rig.Options{Program: v.program, Config: patientBFD + config, Args: args(place)}
				if place > 0 {
					options.Args = append(options.Args, "--neighbor", "udp://"+line[place-1].Address)
				}
				line = append(line, rig.Start(t, options))
			}
			test(t, line[0], line[1], line[2])
		})
	}
}

func routers(place int) []string {
	return []string{"--router", fmt.Sprint("/r", place), "--strategy", "/r0/live=gram"}
}

func TestRoutingBesideTheRelease(t *testing.T) {
	eachLine(t, routers, func(t *testing.T, source, _, sink *rig.Daemon) {
		producer := source.Put("/file", rig.Content(100_000))
		sink.Put("/back", rig.Content(50_000))
		sink.AwaitRoute("/file")
		source.AwaitRoute("/back")
		sink.ExpectGet("/file", rig.Content(100_000))
		source.ExpectGet("/back", rig.Content(50_000))
		if routes := rig.JSON[[]client.AnchorRoute](sink, "route", "anchors", "/file"); routes[0].Distance != 2 || routes[0].Anchor.String() != "/r0" {
			t.Errorf("the route is %+v, want /r0 at distance 2", routes)
		}
		producer.Kill()
		rig.Eventually(t, "the route is withdrawn", func() bool { return !sink.HasRoute("/file") })
	})
}

func TestSelfLearningAndBFDBesideTheRelease(t *testing.T) {
	learners := func(int) []string { return []string{"--strategy", "/=self-learning"} }
	eachLine(t, learners, func(t *testing.T, source, middle, sink *rig.Daemon) {
		source.Spawn("fwd", "pingserver", "/r0", "-q").Expect("answering")
		rig.Contains(t, sink.Fwd("ping", "/r0", "-c", "1", "-o", "20s"), "1 received")
		rig.Eventually(t, "the route is learned", func() bool { return strings.Contains(sink.Fwd("route", "list", "/r0"), "prefixann") })
		awaitBFD := func(state string, daemons ...*rig.Daemon) {
			for _, d := range daemons {
				rig.Eventually(t, "BFD is "+state, func() bool { return bfdState(d) == state })
			}
		}
		awaitBFD("up", source, middle, sink)
		signal := func(s os.Signal) {
			if err := middle.Cmd.Process.Signal(s); err != nil {
				t.Fatal(err)
			}
		}
		signal(syscall.SIGSTOP)
		defer signal(syscall.SIGCONT)
		awaitBFD("down", source, sink)
		signal(syscall.SIGCONT)
		awaitBFD("up", source, middle, sink)
		rig.Contains(t, sink.Fwd("ping", "/r0", "-c", "1", "-o", "20s"), "1 received")
	})
}

func TestMulticastBesideTheRelease(t *testing.T) {
	const objects = 40
	var lines strings.Builder
	for n := range objects {
		fmt.Fprintln(&lines, "object", n)
	}
	eachLine(t, routers, func(t *testing.T, source, middle, sink *rig.Daemon) {
		rig.Eventually(t, "the routers have met", func() bool { return strings.Count(middle.Fwd("route", "neighbors"), "up for") == 2 })
		for _, group := range []string{"/r0/live", "/icm/sim/chat", "/icm/rim/chat"} {
			output := must(os.Create(filepath.Join(rig.TempDir(t), "received")))
			defer output.Close()
			cmd := sink.Command("fwd", "sub", group, "--count", fmt.Sprint(objects), "--timeout", "30s")
			if group == "/r0/live" {
				cmd.Args = append(cmd.Args, "--from", "1")
			}
			cmd.Stdout = output
			sub := rig.Spawn(t, cmd)
			sub.Expect("subscribed")
			pub := source.Command("fwd", "pub", group, "--wait", "--interval", "5ms")
			pub.Stdin = strings.NewReader(lines.String())
			rig.Spawn(t, pub)
			err := sub.Wait()
			if got := string(must(os.ReadFile(output.Name()))); err != nil || got != lines.String() {
				t.Errorf("%s: sub wrote %q: %v", group, got, err)
			}
		}
	})
}

// The release cannot stage an import, so the command loads the routes as it reads them.
func TestAnImportIntoTheRelease(t *testing.T) {
	t.Parallel()
	released, current := versions(t)
	d, uri := rig.Start(t, rig.Options{Program: released.program}), "udp4://"+rig.FreeAddress(t)
	var routes strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&routes, "/site/%d %s 7\n", i, uri)
	}
	importing := func(text string) *exec.Cmd {
		return d.Command(current.program, "route", "import", rig.WriteFile(t, "routes", []byte(text)))
	}
	rig.Contains(t, rig.Fail(t, importing(routes.String()+"/b tcp://"+rig.FreeAddress(t)+"\n")), "routes:5001: tcp://")
	if exported, faces := d.Fwd("route", "export"), d.Faces(client.FaceQueryFilter{Scheme: "udp4"}); exported != "" || len(faces) > 0 {
		t.Errorf("a refused import left %d bytes of routes and the faces %v", len(exported), faces)
	}
	rig.Run(t, importing(routes.String()))
	if exported := d.Fwd("route", "export"); len(exported) != routes.Len() || !strings.Contains(exported, "/site/4999 "+uri+" 7\n") {
		t.Errorf("%d bytes of routes came back, of %d", len(exported), routes.Len())
	}
}
