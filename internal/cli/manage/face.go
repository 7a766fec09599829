package manage

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/command"
	"ndnfwd/internal/cli/display"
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
				printReasons(w, faces)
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
				if f.Reason != "" {
					t.Row("reason", display.Printable(f.Reason))
				}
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
