package demo

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"

	"ndnfwd/client"
)

const (
	transferName     = "/demo/file/v=1"
	transferSegments = 2500
)

func playTransfer(ctx context.Context, stage *Stage) error {
	stage.Say("Three daemons on loopback:  a ---UDP--- b ---TCP--- c")
	var a, b, c *Node
	for i, node := range []**Node{&a, &b, &c} {
		var err error
		*node, err = stage.StartNode(ctx, string(rune('a'+i)))
		if err != nil {
			return err
		}
	}
	stage.Say("Route /demo from a towards c.")
	if err := cmp.Or(a.Run(ctx, "route", "add", "/demo", "udp://"+b.Address), b.Run(ctx, "route", "add", "/demo", "tcp://"+c.Address)); err != nil {
		return err
	}

	stage.Say("Offer a file at c, and fetch it at a.")
	original := make([]byte, transferSegments*client.DefaultSegmentSize)
	rand.Read(original)
	if err := os.WriteFile(stage.Path("original"), original, 0o600); err != nil {
		return err
	}
	producer, err := c.Spawn(ctx, "serving", "put", transferName, "original")
	if err != nil {
		return err
	}
	if err := fetchAndCompare(ctx, a, "copy", original); err != nil {
		return err
	}

	stage.Say("Stop the producer, and fetch the file at b, which cached it on its way through.")
	if err := producer.Stop(); err != nil {
		return err
	}
	return fetchFromCache(ctx, b, original)
}

func fetchFromCache(ctx context.Context, node *Node, original []byte) error {
	before, err := node.Client.ContentStore(ctx)
	if err != nil {
		return err
	}
	if err := fetchAndCompare(ctx, node, "cached", original); err != nil {
		return err
	}
	after, err := node.Client.ContentStore(ctx)
	if err != nil {
		return err
	}
	hits := after.Hits - before.Hits
	if hits < transferSegments {
		return fmt.Errorf("only %d of %d segments were cache hits", hits, transferSegments)
	}
	node.stage.Say("%s answered with %d cache hits for the file's %d segments.", node.Name, hits, transferSegments)
	return nil
}

func fetchAndCompare(ctx context.Context, node *Node, file string, original []byte) error {
	if err := node.Run(ctx, "get", transferName, "-o", file); err != nil {
		return err
	}
	fetched, err := os.ReadFile(node.stage.Path(file))
	if err != nil {
		return err
	}
	if !bytes.Equal(fetched, original) {
		return fmt.Errorf("the file fetched at %s differs from the original", node.Name)
	}
	digest := sha256.Sum256(fetched)
	node.stage.Say("The file at %s is identical to the original (SHA-256 %x...).", node.Name, digest[:8])
	return nil
}
