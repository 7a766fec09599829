package test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"ndnfwd/test/rig"
)

// inEachKindOfGroup gives a test two routers, with its own group under each multicast strategy.
func inEachKindOfGroup(t *testing.T, run func(t *testing.T, near, far *rig.Daemon, group string)) {
	t.Parallel()
	for _, group := range []string{"/tv/g", "/icm/sim/g", "/icm/rim/g"} {
		t.Run(strings.ReplaceAll(group[1:], "/", "-"), func(t *testing.T) {
			t.Parallel()
			near := rig.Start(t, multicastRouter("/near"))
			far := rig.Start(t, multicastRouter("/far", "--neighbor", "udp://"+near.Address))
			rig.Eventually(t, "the routers have met", func() bool { return strings.Contains(far.Fwd("route", "neighbors"), "up for") })
			run(t, near, far, group)
		})
	}
}

func multicastRouter(name string, args ...string) rig.Options {
	return rig.Options{Args: routerArgs(name, append(args, "--strategy", "/tv=gram")...),
		Config: "bfd: {interval: 100ms, timeout: 5s}\ntables: {cs: {packets: 20}}"}
}

func publishFile(t *testing.T, d *rig.Daemon, path string, args ...string) *rig.Process {
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	cmd := d.Command("fwd", append([]string{"pub"}, args...)...)
	cmd.Stdin = file
	return rig.Spawn(t, cmd)
}

func (o groupOutput) expectWhole(t *testing.T, content string) {
	t.Helper()
	if err := o.Wait(); err != nil || o.text() != content {
		t.Fatalf("fwd sub wrote %d bytes for %d: %v\n%s", len(o.text()), len(content), err, o.Output())
	}
}

func (o groupOutput) expectFailure(t *testing.T, causes ...string) {
	t.Helper()
	if o.Wait() == nil {
		t.Fatalf("fwd sub succeeded:\n%s", o.Output())
	}
	rig.Contains(t, o.Output(), causes...)
}

func TestAFileArrivesWholeUntilItChanges(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		content := rig.Content(300_001)
		path := rig.WriteFile(t, "file", content)
		early := subscribe(t, far, group, "--stream")
		publishFile(t, near, path, group, "--size", "100", "--history", "10", "--wait", "--linger", "1m")
		early.expectWhole(t, string(content))
		subscribe(t, far, group, "--stream").expectWhole(t, string(content))

		content[1000]++
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		subscribe(t, far, group, "--stream").expectFailure(t, "gap: objects 11 to 11")
	})
}

func TestAFailedOrRestartedSourceFailsItsReceivers(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		begin := func(text string) (groupOutput, *rig.Process, io.Writer) {
			sub := subscribe(t, far, group, "--stream")
			pub, input := publishLive(t, near, group, "--source", "me", "--wait", "--linger", "1ms")
			fmt.Fprintln(input, text)
			sub.await(t, text)
			return sub, pub, input
		}
		follower := subscribe(t, far, group, "--follow", "--count", "4")
		sub, pub, _ := begin("one")
		follower.await(t, "one\n")
		if err := pub.Cmd.Process.Signal(syscall.SIGTERM); err != nil {
			t.Fatal(err)
		}
		sub.expectFailure(t, "the source failed", "interrupted")
		if err := pub.Wait(); err != nil {
			t.Errorf("a signal is the normal end of a live stream, but pub ended with %v", err)
		}

		group += "2"
		sub, _, input := begin("two")
		fmt.Fprintln(input, strings.Repeat("x", 9000))
		sub.expectFailure(t, "the source failed", "line 2 is longer")

		group += "3"
		sub, pub, _ = begin("three")
		pub.Kill()
		_, input = publishLive(t, near, group, "--source", "me", "--wait")
		fmt.Fprintln(input, "spliced")
		sub.expectFailure(t, "started again")

		_, input = publishLive(t, near, strings.TrimSuffix(group, "23"), "--wait")
		fmt.Fprint(input, "a\nb\nc\n")
		follower.expectWhole(t, "one\na\nb\nc\n")
	})
}

func TestPubAndSubOutlastTheirDaemons(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		sub := subscribe(t, far, group, "--stream")
		pub, input := publishLive(t, near, group, "--stream", "--wait")
		fmt.Fprint(input, "before ")
		sub.await(t, "before ")
		near.Kill()
		far.Kill()
		fmt.Fprint(input, "during ")
		for d, options := range map[*rig.Daemon]rig.Options{near: multicastRouter("/near"), far: multicastRouter("/far", "--neighbor", "udp://"+near.Address)} {
			options.Socket, options.Address = d.Socket, d.Address
			rig.Start(t, options)
		}
		sub.await(t, "before during ")
		fmt.Fprint(input, "after")
		input.Close()
		sub.expectWhole(t, "before during after")
		if err := pub.Wait(); err != nil {
			t.Errorf("pub ended with %v", err)
		}
	})
}

func TestSubTakesOnlyWhatChainsToItsAnchor(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		in := func(file string) string { return filepath.Join(near.Dir, file) }
		near.Fwd("cert", "authority", "/ours", "--out", in("ours"))
		near.Fwd("cert", "authority", "/theirs", "--out", in("theirs"))
		near.Fwd("cert", "issue", group, "--authority", in("ours.key"), "--out", in("source"))
		content := rig.Content(200_000)
		trusting := subscribe(t, far, group, "--stream", "--anchor", in("ours.cert"))
		doubting := subscribe(t, far, group, "--stream", "--anchor", in("theirs.cert"), "--timeout", "3s")
		publishFile(t, near, rig.WriteFile(t, "file", content), group, "--stream", "--wait", "--linger", "1m", "--key", in("source.key"))
		trusting.expectWhole(t, string(content))
		doubting.expectFailure(t)
		if doubting.text() != "" {
			t.Errorf("under another authority fwd sub wrote %d bytes", len(doubting.text()))
		}
	})
}

func TestAFileThatIsOverwrittenOnTheWayFailsBothEnds(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		const size = 600_000 // more than pub reads at once
		send := func(group string, change func(file *os.File) error) (groupOutput, *rig.Process) {
			path := rig.WriteFile(t, "file", bytes.Repeat([]byte("a"), size))
			sub := subscribe(t, far, group, "--stream")
			pub := publishFile(t, near, path, group, "--stream", "--rate", "1M", "--wait", "--linger", "1ms")
			rig.Eventually(t, "the file has begun", func() bool { return sub.text() != "" })
			file, err := os.OpenFile(path, os.O_WRONLY, 0)
			if err == nil {
				err = errors.Join(change(file), file.Close())
			}
			if err != nil {
				t.Fatal(err)
			}
			return sub, pub
		}
		torn, pub := send(group, func(file *os.File) error {
			_, err := file.Write(bytes.Repeat([]byte("b"), size))
			return err
		})
		grown, _ := send(group+"2", func(file *os.File) error {
			_, err := file.WriteAt([]byte("more"), size)
			return err
		})
		torn.expectFailure(t, "the input file has changed")
		if pub.Wait() == nil {
			t.Error("pub succeeded")
		}
		grown.expectWhole(t, strings.Repeat("a", size)+"more")
	})
}

func TestAFollowerOwnsUpToAFileThatWasCutShort(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		follower := subscribe(t, far, group, "--stream", "--follow")
		first := publishFile(t, near, rig.WriteFile(t, "first", []byte("ab")), group, "--size", "1", "--interval", "1m", "--wait")
		follower.await(t, "a")
		first.Kill()
		publishFile(t, near, rig.WriteFile(t, "second", []byte("z")), group, "--stream", "--wait")
		follower.await(t, "az")
		follower.Expect("without ending its stream")
		follower.interrupt(t)
		follower.expectFailure(t)
	})
}

func TestSubFailsIfItGetsNoneOfItsStream(t *testing.T) {
	inEachKindOfGroup(t, func(t *testing.T, near, far *rig.Daemon, group string) {
		interrupted := subscribe(t, far, group, "--stream")
		interrupted.interrupt(t)
		interrupted.expectFailure(t, "interrupted")

		beyond, resumed := subscribe(t, far, group, "--stream", "--from", "5000"), subscribe(t, far, group, "--stream", "--from", "4")
		publishFile(t, near, rig.WriteFile(t, "file", []byte("abc")), group, "--size", "1", "--wait", "--linger", "1m")
		beyond.expectFailure(t, "ended with object 3")
		resumed.expectWhole(t, "")
	})
}

func (o groupOutput) interrupt(t *testing.T) {
	if err := o.Cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
}
