package manage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
	"ndnfwd/internal/ndn/control"
)

func addFaceSettings(cmd *cobra.Command, p *client.Parameters) {
	command.AddOptional(cmd, &p.Persistency, "persistency", command.ParseWord[client.Persistency], "a permanent face outlives errors (`persistent|permanent`)")
	command.CompleteFlag(cmd, "persistency", "persistent", "permanent")
	command.AddOptional(cmd, &p.MTU, "mtu", command.ParseCount, "the largest frame to send, in `bytes`")
	command.AddBit(cmd, p.SetFlag, client.FaceReliability, "reliability", "retransmit lost frames on the link")
	command.AddBit(cmd, p.SetFlag, client.FaceCongestionMarking, "congestion-marking", "mark packets when the queue is long")
	command.AddOptional(cmd, &p.CongestionInterval, "congestion-interval", command.ParsePeriod, "the first `period` between marks")
	command.AddOptional(cmd, &p.CongestionThreshold, "congestion-threshold", command.ParseCount, "mark when the queue holds this many `bytes`")
}

func newFaceCreateCommand() *cobra.Command {
	var settings client.Parameters
	cmd := &cobra.Command{
		Use:   "create URI",
		Short: "Create a face, or apply the settings to the one that exists",
		Example: `  fwd face create udp://192.0.2.1
  fwd face create tcp://[2001:db8::1]:6363 --persistency permanent
  fwd face create ether://[02:00:00:00:00:01] --local eth0`,
		Args: command.Arguments(1, 1),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			face, created, err := createFace(cmd.Context(), c, args[0], settings)
			if err != nil {
				return err
			}
			if created {
				return reportFace(cmd, "created", face)
			}
			return reportFace(cmd, "kept", face)
		}),
	}
	cmd.Flags().StringVar(&settings.LocalURI, "local", "", "the interface to send from, or the local `URI`")
	addFaceSettings(cmd, &settings)
	return cmd
}

func createFace(ctx context.Context, c *client.Client, uri string, settings client.Parameters) (face client.Parameters, created bool, err error) {
	request := settings
	request.URI, err = canonicalURI(ctx, uri)
	if err != nil {
		return face, false, err
	}
	request.LocalURI = cmp.Or(request.LocalURI, interfaceOf(uri))
	switch {
	case request.LocalURI == "" && strings.HasPrefix(request.URI, "ether://"):
		return face, false, fmt.Errorf("an Ethernet face needs an interface: fwd face create %s --local INTERFACE", uri)
	case request.LocalURI != "" && !strings.Contains(request.LocalURI, "://"):
		request.LocalURI = "dev://" + request.LocalURI
	}
	face, err = requestFace(ctx, c, uri, request)
	refusal, refused := errors.AsType[*client.CommandError](err)
	if refused && refusal.Code == control.StatusConflict && refusal.Body != nil && refusal.Body.FaceID != nil {
		existing := *refusal.Body
		if settings.Persistency == nil && control.Or(existing.Persistency, client.Persistent) == client.OnDemand {
			settings.Persistency = new(client.Persistent) // or the face would end when idle, and its routes with it
		}
		face, err = updateFace(ctx, c, *existing.FaceID, settings)
		face.URI, face.LocalURI = existing.URI, existing.LocalURI
	}
	if err != nil {
		return face, false, fmt.Errorf("cannot create a face to %s: %w", request.URI, err)
	}
	return face, !refused, nil
}

// requestFace gives the daemon the host name of a permanent face, which then follows it. NFD takes only addresses.
func requestFace(ctx context.Context, c *client.Client, uri string, request client.Parameters) (client.Parameters, error) {
	if control.Or(request.Persistency, client.Persistent) == client.Permanent && hasHostName(uri) {
		named := request
		named.URI = uri
		if face, err := c.Command(ctx, "faces/create", named); command.RefusalCode(err) != control.StatusMalformed {
			return face, err
		}
	}
	return c.Command(ctx, "faces/create", request)
}

func updateFace(ctx context.Context, c *client.Client, id uint64, settings client.Parameters) (client.Parameters, error) {
	settings.FaceID, settings.LocalURI = &id, ""
	return c.Command(ctx, "faces/update", settings)
}

func reportFace(cmd *cobra.Command, verb string, face client.Parameters) error {
	return display.Report(cmd, face, func(w io.Writer) {
		fmt.Fprintf(w, "%s face %v to %s (%v, mtu %v, flags %s)\n", verb, display.OrDash(face.FaceID), display.Printable(face.URI),
			display.OrDash(face.Persistency), display.OrDash(face.MTU), faceFlagWords(control.Or(face.Flags, 0)))
	})
}

func newFaceUpdateCommand() *cobra.Command {
	var settings client.Parameters
	cmd := &cobra.Command{
		Use:   "update FACE",
		Short: "Change a face's settings",
		Args:  command.Arguments(1, 1),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			face, err := findFace(cmd.Context(), c, args[0])
			if err != nil {
				return err
			}
			updated, err := updateFace(cmd.Context(), c, face.ID, settings)
			if err != nil {
				return fmt.Errorf("cannot update face %d: %w", face.ID, err)
			}
			updated.URI, updated.LocalURI = face.URI, face.LocalURI
			return reportFace(cmd, "updated", updated)
		}),
	}
	addFaceSettings(cmd, &settings)
	return cmd
}
