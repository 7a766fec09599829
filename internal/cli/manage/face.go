package manage

import (
	"cmp"
	"context"
	"encoding/json"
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

// NewFaceCommand returns fwd face.
func NewFaceCommand() *cobra.Command {
	return command.NewFamily("face", "List, create, change and destroy faces",
		newFaceListCommand(), newFaceShowCommand(), newFaceCreateCommand(), newFaceUpdateCommand(),
		newFaceDestroyCommand(), newFaceChannelsCommand(), newFaceEventsCommand())
}

func faceFlagWords(flags uint64) string {
	return display.FlagWords(flags, "local-fields", "reliability", "congestion-marking")
}

func newFaceListCommand() *cobra.Command {
	var scheme string
	cmd := &cobra.Command{
		Use:   "list [FACE]",
		Short: "List faces with their counters; FACE is a number or a remote URI",
		Args:  command.Arguments(0, 1),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, args []string) (err error) {
			var filter client.FaceQueryFilter
			if len(args) > 0 {
				filter, err = faceFilter(cmd.Context(), args[0])
				if err != nil {
					return err
				}
			}
			filter.Scheme = scheme
			listed, err := c.Faces(cmd.Context(), filter)
			if err != nil {
				return err
			}
			faces, err := withLinks(cmd.Context(), c, listed...)
			if err != nil {
				return err
			}
			return display.Report(cmd, faces, func(w io.Writer) {
				t := display.NewTable(w, "ID", "REMOTE", "LOCAL", "STATE", "BFD", "PERSISTENCY", "MTU", "IN (INT/DATA/NACK)", "OUT (INT/DATA/NACK)")
				for _, f := range faces {
					t.Row(f.ID, f.URI, f.LocalURI, cmp.Or(f.State, "-"), f.bfdState(), f.Persistency, display.OrDash(f.MTU),
						fmt.Sprintf("%d/%d/%d", f.InInterests, f.InData, f.InNacks), fmt.Sprintf("%d/%d/%d", f.OutInterests, f.OutData, f.OutNacks))
				}
				t.Flush()
			})
		}),
	}
	cmd.Flags().StringVar(&scheme, "scheme", "", "only faces of this scheme, such as udp4 or ether")
	return cmd
}

func newFaceShowCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "show FACE",
		Short: "Show all of one face's settings and counters",
		Args:  command.Arguments(1, 1),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			found, err := findFace(cmd.Context(), c, args[0])
			if err != nil {
				return err
			}
			linked, err := withLinks(cmd.Context(), c, found)
			if err != nil {
				return err
			}
			f := linked[0]
			return display.Report(cmd, f, func(w io.Writer) {
				const counters = "%d Interests, %d Data, %d Nacks, %s"
				t := display.NewTable(w)
				t.Row("id", f.ID)
				t.Row("remote", f.URI)
				t.Row("local", f.LocalURI)
				t.Row("kind", fmt.Sprintf("%v, %v, %v", f.Scope, f.LinkType, f.Persistency))
				t.Row("state", cmp.Or(f.State, "-"))
				t.Row("bfd", f.bfdDetail())
				t.Row("expires", display.Expiry(f.Expiration))
				t.Row("mtu", display.OrDash(f.MTU))
				t.Row("flags", faceFlagWords(f.Flags))
				t.Row("congestion interval", display.OrDash(f.CongestionInterval))
				t.Row("congestion threshold", display.OrDash(f.CongestionThreshold))
				t.Row("in", fmt.Sprintf(counters, f.InInterests, f.InData, f.InNacks, display.WithUnit(float64(f.InBytes), "B")))
				t.Row("out", fmt.Sprintf(counters, f.OutInterests, f.OutData, f.OutNacks, display.WithUnit(float64(f.OutBytes), "B")))
				t.Flush()
			})
		}),
	}
}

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
	cmd.Flags().StringVar(&settings.LocalURI, "local", "", "the local `URI`; for Ethernet, the interface")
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
	face, err = c.Command(ctx, "faces/create", request)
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

func newFaceDestroyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "destroy FACE",
		Short: "Destroy a face and its routes",
		Args:  command.Arguments(1, 1),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			face, err := findFace(cmd.Context(), c, args[0])
			if err != nil {
				return err
			}
			if _, err := c.Command(cmd.Context(), "faces/destroy", client.Parameters{FaceID: &face.ID}); err != nil {
				return fmt.Errorf("cannot destroy face %d: %w", face.ID, err)
			}
			return display.Report(cmd, client.Parameters{FaceID: &face.ID, URI: face.URI, LocalURI: face.LocalURI}, func(w io.Writer) {
				fmt.Fprintf(w, "destroyed face %d to %s\n", face.ID, display.Printable(face.URI))
			})
		}),
	}
}

func newFaceChannelsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "channels",
		Short: "List where the daemon listens",
		Args:  command.Arguments(0, 0),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			channels, err := c.Channels(cmd.Context())
			if err != nil {
				return err
			}
			return display.Report(cmd, channels, func(w io.Writer) {
				for _, channel := range channels {
					fmt.Fprintln(w, display.Printable(channel.LocalURI))
				}
			})
		}),
	}
}

func newFaceEventsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "events",
		Short: "Print a line whenever a face is created or destroyed, or goes up or down",
		Args:  command.Arguments(0, 0),
		RunE: command.Connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			out := cmd.OutOrStdout()
			err := c.WatchFaces(cmd.Context(), func(e client.FaceEvent) {
				if display.WantsJSON(cmd) {
					_ = json.NewEncoder(out).Encode(e)
				} else {
					fmt.Fprintf(out, "%-9v face %d to %s\n", e.Kind, e.ID, display.Printable(e.URI))
				}
			})
			return command.UnlessInterrupted(cmd, err)
		}),
	}
}
