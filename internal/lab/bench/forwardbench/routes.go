package forwardbench

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"

	"ndnfwd/client"
	"ndnfwd/internal/base/sockpath"
	"ndnfwd/internal/lab/launch"
	"ndnfwd/internal/ndn"
)

// maxRegistered is the most routes that are added a command at a time.
const maxRegistered = 10_000

// addRoutes leads the load's prefix to the producer, by NFD's management protocol.
func addRoutes(ctx context.Context, forwarder *launch.Process, w Workload) error {
	c, err := forwarder.Connect(ctx, sockpath.Default)
	if err != nil {
		return fmt.Errorf("no answer on %s: %w", sockpath.Default, err)
	}
	defer c.Close()
	if err := checkListener(forwarder.Cmd.Process.Pid); err != nil {
		return err
	}
	wanted := client.Parameters{URI: "udp4://" + loopback(producerPort).String()}
	uri := wanted.URI
	if w.Link == Ether {
		wanted = client.Parameters{URI: fmt.Sprintf("ether://[%s]", producerWire.loadMAC()), LocalURI: "dev://" + producerWire.name}
		uri = wanted.URI + "/" + producerWire.name
	}
	face, err := c.Command(ctx, "faces/create", wanted)
	if err != nil {
		return fmt.Errorf("creating a face to %s: %w", wanted.URI, err)
	}
	switch {
	case w.Learned:
		_, err = c.Command(ctx, "strategy-choice/set", client.Parameters{Name: prefix, Strategy: ndn.MustName("/localhost/nfd/strategy/self-learning")})
	case w.Routes > maxRegistered:
		err = importRoutes(ctx, uri, w.Routes)
	case w.Routes > 0:
		err = registerRoutes(ctx, c, face.FaceID, w.Routes)
	default:
		_, err = c.Command(ctx, "rib/register", client.Parameters{Name: prefix, FaceID: face.FaceID})
	}
	if err != nil {
		return fmt.Errorf("adding routes: %w", err)
	}
	return nil
}

func registerRoutes(ctx context.Context, c *client.Client, face *uint64, count int) error {
	for i := range count {
		if _, err := c.Command(ctx, "rib/register", client.Parameters{Name: routePrefix(nil, uint32(i)), FaceID: face}); err != nil {
			return err
		}
	}
	return nil
}

// importRoutes feeds a generated route file to this program's own fwd route import.
func importRoutes(ctx context.Context, uri string, count int) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	text, w := io.Pipe()
	defer text.Close()
	go func() {
		lines := bufio.NewWriter(w)
		for i := range count {
			if _, err := fmt.Fprintln(lines, routePrefix(nil, uint32(i)), uri); err != nil {
				break
			}
		}
		w.CloseWithError(lines.Flush())
	}()
	importer := exec.CommandContext(ctx, self, "route", "import", "--socket", sockpath.Default, "-")
	importer.Stdin = text
	if output, err := importer.CombinedOutput(); err != nil {
		return fmt.Errorf("%s (more than %d need fwd's route import)", bytes.TrimSpace(output), maxRegistered)
	}
	return nil
}
