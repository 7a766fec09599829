package main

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
	"ndnfwd/internal/ndn/control"
)

func newFaceCommand() *cobra.Command {
	return newFamily("face", "List, create, change and destroy faces",
		newFaceListCommand(), newFaceShowCommand(), newFaceCreateCommand(), newFaceUpdateCommand(),
		newFaceDestroyCommand(), newFaceChannelsCommand(), newFaceEventsCommand())
}

func faceFlagWords(flags uint64) string {
	return flagWords(flags, "local-fields", "reliability", "congestion-marking")
}

func newFaceListCommand() *cobra.Command {
	var scheme string
	cmd := &cobra.Command{
		Use:   "list [FACE]",
		Short: "List faces with their counters; FACE is a number or a remote URI",
		Args:  arguments(0, 1),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, args []string) (err error) {
			var filter client.FaceQueryFilter
			if len(args) > 0 {
				if filter, err = faceFilter(cmd.Context(), args[0]); err != nil {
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
			return report(cmd, faces, func(w io.Writer) {
				t := newTable(w, "ID", "REMOTE", "LOCAL", "STATE", "BFD", "PERSISTENCY", "MTU", "IN (INT/DATA/NACK)", "OUT (INT/DATA/NACK)")
				for _, f := range faces {
					t.row(f.ID, f.URI, f.LocalURI, cmp.Or(f.State, "-"), f.bfdState(), f.Persistency, orDash(f.MTU),
						fmt.Sprintf("%d/%d/%d", f.InInterests, f.InData, f.InNacks), fmt.Sprintf("%d/%d/%d", f.OutInterests, f.OutData, f.OutNacks))
				}
				t.flush()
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
		Args:  arguments(1, 1),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			found, err := findFace(cmd.Context(), c, args[0])
			if err != nil {
				return err
			}
			linked, err := withLinks(cmd.Context(), c, found)
			if err != nil {
				return err
			}
			f := linked[0]
			return report(cmd, f, func(w io.Writer) {
				const counters = "%d Interests, %d Data, %d Nacks, %s"
				t := newTable(w)
				t.row("id", f.ID)
				t.row("remote", f.URI)
				t.row("local", f.LocalURI)
				t.row("kind", fmt.Sprintf("%v, %v, %v", f.Scope, f.LinkType, f.Persistency))
				t.row("state", cmp.Or(f.State, "-"))
				t.row("bfd", f.bfdDetail())
				t.row("expires", expiry(f.Expiration))
				t.row("mtu", orDash(f.MTU))
				t.row("flags", faceFlagWords(f.Flags))
				t.row("congestion interval", orDash(f.CongestionInterval))
				t.row("congestion threshold", orDash(f.CongestionThreshold))
				t.row("in", fmt.Sprintf(counters, f.InInterests, f.InData, f.InNacks, withUnit(float64(f.InBytes), "B")))
				t.row("out", fmt.Sprintf(counters, f.OutInterests, f.OutData, f.OutNacks, withUnit(float64(f.OutBytes), "B")))
				t.flush()
			})
		}),
	}
}

func addFaceSettings(cmd *cobra.Command, p *client.Parameters) {
	addOptional(cmd, &p.Persistency, "persistency", parseWord[client.Persistency], "a permanent face outlives errors (`persistent|permanent`)")
	completeFlag(cmd, "persistency", "persistent", "permanent")
	addOptional(cmd, &p.MTU, "mtu", parseCount, "the largest frame to send, in `bytes`")
	addBit(cmd, p.SetFlag, client.FaceReliability, "reliability", "retransmit lost frames on the link")
	addBit(cmd, p.SetFlag, client.FaceCongestionMarking, "congestion-marking", "mark packets when the queue is long")
	addOptional(cmd, &p.CongestionInterval, "congestion-interval", parsePeriod, "the first `period` between marks")
	addOptional(cmd, &p.CongestionThreshold, "congestion-threshold", parseCount, "mark when the queue holds this many `bytes`")
}

func newFaceCreateCommand() *cobra.Command {
	var settings client.Parameters
	cmd := &cobra.Command{
		Use:   "create URI",
		Short: "Create a face, or apply the settings to the one that exists",
		Example: `  fwd face create udp://192.0.2.1
  fwd face create tcp://[2001:db8::1]:6363 --persistency permanent
  fwd face create ether://[02:00:00:00:00:01] --local eth0`,
		Args: arguments(1, 1),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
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
	if request.URI, err = canonicalURI(ctx, uri); err != nil {
		return face, false, err
	}
	switch request.LocalURI = cmp.Or(request.LocalURI, interfaceOf(uri)); {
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
	return report(cmd, face, func(w io.Writer) {
		fmt.Fprintf(w, "%s face %v to %s (%v, mtu %v, flags %s)\n", verb, orDash(face.FaceID), printable(face.URI),
			orDash(face.Persistency), orDash(face.MTU), faceFlagWords(control.Or(face.Flags, 0)))
	})
}

func newFaceUpdateCommand() *cobra.Command {
	var settings client.Parameters
	cmd := &cobra.Command{
		Use:   "update FACE",
		Short: "Change a face's settings",
		Args:  arguments(1, 1),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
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
		Args:  arguments(1, 1),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, args []string) error {
			face, err := findFace(cmd.Context(), c, args[0])
			if err != nil {
				return err
			}
			if _, err := c.Command(cmd.Context(), "faces/destroy", client.Parameters{FaceID: &face.ID}); err != nil {
				return fmt.Errorf("cannot destroy face %d: %w", face.ID, err)
			}
			return report(cmd, client.Parameters{FaceID: &face.ID, URI: face.URI, LocalURI: face.LocalURI}, func(w io.Writer) {
				fmt.Fprintf(w, "destroyed face %d to %s\n", face.ID, printable(face.URI))
			})
		}),
	}
}

func newFaceChannelsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "channels",
		Short: "List where the daemon listens",
		Args:  arguments(0, 0),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			channels, err := c.Channels(cmd.Context())
			if err != nil {
				return err
			}
			return report(cmd, channels, func(w io.Writer) {
				for _, channel := range channels {
					fmt.Fprintln(w, printable(channel.LocalURI))
				}
			})
		}),
	}
}

func newFaceEventsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "events",
		Short: "Print a line whenever a face is created or destroyed, or goes up or down",
		Args:  arguments(0, 0),
		RunE: connected(func(cmd *cobra.Command, c *client.Client, _ []string) error {
			out := cmd.OutOrStdout()
			err := c.WatchFaces(cmd.Context(), func(e client.FaceEvent) {
				if wantsJSON(cmd) {
					_ = json.NewEncoder(out).Encode(e)
				} else {
					fmt.Fprintf(out, "%-9v face %d to %s\n", e.Kind, e.ID, printable(e.URI))
				}
			})
			return unlessInterrupted(cmd, err)
		}),
	}
}
