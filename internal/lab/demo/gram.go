package demo

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"strconv"

	"ndnfwd/client"
	"ndnfwd/internal/lab/launch"
)

const (
	gramGroup      = "/demo/video"
	gramObjects    = 2400
	gramObjectSize = 4096
)

// gramTree is the demo's daemons.
type gramTree struct{ source, hub, left, right *Node }

func playGram(ctx context.Context, stage *Stage) error {
	stage.Say("Four daemons on loopback, joined by UDP:  source --- hub --+-- left\n%59s+-- right", "")
	tree, err := startGramTree(ctx, stage)
	if err != nil {
		return err
	}
	video := make([]byte, gramObjects*gramObjectSize)
	rand.Read(video)
	if err := os.WriteFile(stage.Path("video"), video, 0o600); err != nil {
		return err
	}

	stage.Say("Subscribe at left, then stream %d objects of 4 KB from the source at 25 Mbit/s.", gramObjects)
	early, err := tree.left.Pipe(ctx, "", "left.out", "subscribed", "sub", gramGroup, "--stream")
	if err != nil {
		return err
	}
	publisher, err := tree.source.Pipe(ctx, "video", "", "publishing", "pub", gramGroup, "--stream", "--rate", "25M", "--wait")
	if err != nil {
		return err
	}
	if err := awaitFile(ctx, publisher, stage.Path("left.out"), len(video)/8); err != nil {
		return err
	}

	stage.Say("Join late at right: a file is sent from its first byte. The hub keeps one entry for the group, however fast Interests come.")
	late, err := tree.right.Pipe(ctx, "", "right.out", "subscribed", "sub", gramGroup, "--stream")
	if err != nil {
		return err
	}
	if err := awaitFile(ctx, late, stage.Path("right.out"), 1); err != nil {
		return err
	}
	if err := tree.hub.Run(ctx, "group"); err != nil {
		return err
	}
	if err := checkNoPendingInterests(ctx, tree.hub); err != nil {
		return err
	}
	for _, receiver := range []*launch.Process{early, late} {
		defer context.AfterFunc(ctx, receiver.Kill)()
		if err := receiver.Wait(); err != nil {
			return fmt.Errorf("fwd sub: %w\n%s", err, receiver.Output())
		}
	}
	return checkGramOutcome(ctx, tree, video)
}

func startGramTree(ctx context.Context, stage *Stage) (tree gramTree, err error) {
	branches := []struct {
		name           string
		node, upstream **Node
		distance       int
	}{{"source", &tree.source, nil, 0}, {"hub", &tree.hub, &tree.source, 1}, {"left", &tree.left, &tree.hub, 2}, {"right", &tree.right, &tree.hub, 2}}
	for _, b := range branches {
		*b.node, err = stage.StartNode(ctx, b.name, "--strategy", "/demo=gram")
		if err != nil {
			return tree, err
		}
	}
	stage.Say("Route /demo towards the source. Each route's cost is its distance, which keeps Interests from looping.")
	for _, b := range branches[1:] {
		if err := (*b.node).Run(ctx, "route", "add", "/demo", "udp://"+(*b.upstream).Address, "--cost", strconv.Itoa(b.distance)); err != nil {
			return tree, err
		}
	}
	return tree, nil
}

func awaitFile(ctx context.Context, writer *launch.Process, path string, size int) error {
	return writer.Until(ctx, func() bool {
		info, err := os.Stat(path)
		return err == nil && info.Size() >= int64(size)
	})
}

func checkNoPendingInterests(ctx context.Context, node *Node) error {
	status, err := node.Client.Status(ctx)
	if err == nil && status.PITEntries > 1 {
		err = fmt.Errorf("the PIT of %s has %d entries", node.Name, status.PITEntries)
	}
	if err == nil {
		node.stage.Say("The PIT of %s holds nothing but the request for its status.", node.Name)
	}
	return err
}

func checkGramOutcome(ctx context.Context, tree gramTree, video []byte) error {
	stage := tree.hub.stage
	left, _ := os.ReadFile(stage.Path("left.out"))
	right, _ := os.ReadFile(stage.Path("right.out"))
	if !bytes.Equal(left, video) || !bytes.Equal(right, video) {
		return fmt.Errorf("what the receivers wrote (%d and %d bytes) differs from the stream", len(left), len(right))
	}
	stage.Say("left and right both have the whole file, byte for byte.")
	faces, err := tree.source.Client.Faces(ctx, client.FaceQueryFilter{})
	var sent uint64
	for _, f := range faces {
		if f.Scope == client.NonLocal {
			sent += f.OutData
		}
	}
	// On a busy machine, a receiver may ask again for an object that was only late.
	if err == nil && (sent <= gramObjects || sent > gramObjects*11/10) {
		err = fmt.Errorf("the source's link carried %d packets for %d objects", sent, gramObjects)
	}
	if err == nil {
		stage.Say("For both, the source's link carried %d Data packets: the stream is %d objects and its end.", sent, gramObjects)
	}
	return err
}
