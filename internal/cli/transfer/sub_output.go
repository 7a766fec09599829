package transfer

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"unicode"

	"github.com/spf13/cobra"

	"ndnfwd/client"
	"ndnfwd/internal/cli/display"
)

func objectWriter(cmd *cobra.Command, out io.Writer, flags *subFlags) func(*client.Object) error {
	terminal := display.IsTerminal(os.Stdout)
	if display.WantsJSON(cmd) {
		encoder := json.NewEncoder(out)
		return func(o *client.Object) error {
			return encoder.Encode(struct {
				Source    client.Name `json:"source,omitempty"`
				Sequence  uint64      `json:"sequence"`
				Missed    uint64      `json:"missed,omitzero"`
				Skipped   uint64      `json:"skipped,omitzero"`
				Restarted bool        `json:"restarted,omitzero"`
				Content   []byte      `json:"content"`
			}{o.Source, o.Sequence, o.Missed, o.Skipped, o.Restarted, o.Content})
		}
	}
	if flags.stream && !terminal {
		return func(o *client.Object) error {
			_, err := out.Write(o.Content)
			return err
		}
	}
	var buffer []byte
	return func(o *client.Object) error {
		buffer = buffer[:0]
		if flags.showSource && len(o.Source) > 0 {
			buffer = append(append(buffer, display.Printable(string(o.Source.At(0).Value))...), ": "...)
		}
		buffer = append(buffer, o.Content...)
		if terminal {
			buffer = printableText(buffer)
		}
		if !flags.stream {
			buffer = append(buffer, '\n')
		}
		_, err := out.Write(buffer)
		return err
	}
}

// printableText is printable for content, whose newlines and tabs stay.
func printableText(content []byte) []byte {
	return bytes.Map(func(r rune) rune {
		if unicode.IsPrint(r) || r == '\n' || r == '\t' {
			return r
		}
		return unicode.ReplacementChar
	}, content)
}
