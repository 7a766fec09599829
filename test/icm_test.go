package test

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"ndnfwd/client"
	"ndnfwd/test/rig"
)

// startICMLine starts /a - /b - /c on loopback, and waits until they have met.
func startICMLine(t *testing.T, scheme string) (a, b, c *rig.Daemon) {
	const patientBFD = "bfd: {interval: 100ms, timeout: 5s}"
	b = rig.Start(t, rig.Options{Args: routerArgs("/b"), Config: patientBFD})
	a = rig.Start(t, rig.Options{Args: routerArgs("/a", "--neighbor", scheme+b.Address), Config: patientBFD})
	c = rig.Start(t, rig.Options{Args: routerArgs("/c", "--neighbor", scheme+b.Address), Config: patientBFD})
	rig.Eventually(t, "b has two neighbors", func() bool { return strings.Count(b.Fwd("route", "neighbors"), "up for") == 2 })
	return a, b, c
}

func publishText(t *testing.T, d *rig.Daemon, input []byte, args ...string) {
	t.Helper()
	cmd := d.Command("fwd", append([]string{"pub"}, args...)...)
	cmd.Stdin = bytes.NewReader(input)
	rig.Run(t, cmd)
}

func TestPubAndSubPickICMByTheGroupsName(t *testing.T) {
	t.Parallel()
	a, b, c := startICMLine(t, "udp://")
	for _, group := range []string{"/icm/sim/chat", "/icm/rim/chat"} {
		sub := c.Spawn("fwd", "sub", group, "--show-source")
		sub.Expect("subscribed")
		rig.Contains(t, c.Fwd("group", group), "icm-"+group[5:8], "role", "receiver")
		publishText(t, a, []byte("one\ntwo\n"), group, "--source", "alice", "--wait")
		sub.Expect("alice: one\nalice: two\n")
		publishText(t, b, []byte("three\n"), group, "--source", "bob", "--wait")
		sub.Expect("bob: three\n")
		publishText(t, a, []byte("four\n"), group, "--source", "alice", "--wait")
		sub.Expect("alice: four\n")

		sub.Kill()
		rig.Eventually(t, "the group ends with its members' faces", func() bool {
			return len(rig.JSON[[]client.Group](a, "group", group))+len(rig.JSON[[]client.Group](c, "group", group)) == 0
		})
	}
	if pushed := b.Metrics().Sum("fwd_icm_objects_total"); pushed < 8 {
		t.Errorf("b counts %v objects", pushed)
	}
}

func TestAStoppedReceiverDoesNotHoldUpTheRest(t *testing.T) {
	t.Parallel()
	a, _, c := startICMLine(t, "tcp://")
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	group := client.MustName("/icm/rim/bulk")
	stopped := c.Spawn("fwd", "sub", group.String())
	stopped.Expect("subscribed")
	if err := stopped.Cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	defer stopped.Kill()
	in, err := c.Client.Subscribe(ctx, group, client.SubscribeOptions{})
	if err != nil {
		t.Fatal(err)
	}
	out, err := a.Client.NewPublisher(ctx, group, client.PublisherOptions{Wait: true})
	if err != nil {
		t.Fatal(err)
	}
	// More than the stopped receiver's queue holds.
	content := rig.Content(out.MaxObjectSize())
	for sent := uint64(0); sent < 3000; {
		for range 100 {
			if _, err := out.Publish(ctx, content); err != nil {
				t.Fatal(err)
			}
		}
		for range 100 {
			got, err := in.Next(ctx)
			sent++
			if err != nil || got.Sequence != sent || !bytes.Equal(got.Content, content) {
				t.Fatalf("object %d came as %d (%v)", sent, got.Sequence, err)
			}
		}
	}
	if c.Metrics().Sum("fwd_drops_total", `reason="send_queue_full"`) == 0 {
		t.Error("the stopped receiver's queue never filled")
	}
}

func TestOneClientMayHoldSeveralMemberships(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{Args: routerArgs("/a")})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	group := client.MustName("/icm/sim/chat")
	first, err := d.Client.Subscribe(ctx, group, client.SubscribeOptions{})
	must(err)
	second, err := d.Client.Subscribe(ctx, group, client.SubscribeOptions{})
	must(err)
	out, err := d.Client.NewPublisher(ctx, group, client.PublisherOptions{Source: "me"})
	must(err)
	must(first.Close(ctx))
	_, err = out.Publish(ctx, []byte("hello"))
	must(err)
	must(out.End(ctx))
	var got []string
	for range 2 {
		object, err := second.Next(ctx)
		must(err)
		got = append(got, fmt.Sprintf("%v %s %v", object.Source, object.Content, object.End))
	}
	must(second.Close(ctx))
	if groups, err := d.Client.Groups(ctx); err != nil || len(groups) != 0 || !slices.Equal(got, []string{"/me hello false", "/me  true"}) {
		t.Errorf("got %q, and %+v is left (%v)", got, groups, err)
	}
}

func TestICMSaysThatItNeedsRouting(t *testing.T) {
	t.Parallel()
	d := rig.Start(t, rig.Options{})
	rig.Contains(t, d.FwdFails("sub", "/icm/sim/chat"), "--router")
	rig.Contains(t, d.FwdFails("strategy", "set", "/chat", "icm-rim"), "--router")
}
