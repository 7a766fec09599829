// Package display prints results: tables, JSON, quantities and progress.
package display

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"
)

// WithJSON gives a command and its subcommands the --json flag.
func WithJSON(cmd *cobra.Command) *cobra.Command {
	cmd.PersistentFlags().Bool("json", false, "print JSON")
	return cmd
}

// AcceptJSONAnywhere lets --json stand before a command's name too. A command
// that prints JSON has a flag of its own, which hides this one; any other refuses it.
func AcceptJSONAnywhere(root *cobra.Command) {
	flag := WithJSON(root).PersistentFlags().Lookup("json")
	flag.Hidden = true
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if flag.Changed {
			return fmt.Errorf("%s prints no JSON; leave out --json", cmd.CommandPath())
		}
		return nil
	}
}

func WantsJSON(cmd *cobra.Command) bool {
	on, _ := cmd.Flags().GetBool("json")
	return on
}

// Report prints value under --json, and otherwise calls text.
func Report(cmd *cobra.Command, value any, text func(w io.Writer)) error {
	out := bufio.NewWriter(cmd.OutOrStdout())
	if WantsJSON(cmd) {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		if err := encoder.Encode(value); err != nil {
			return err
		}
	} else {
		text(out)
	}
	return out.Flush()
}

// Table prints rows in aligned columns once flushed.
type Table struct{ w *tabwriter.Writer }

// NewTable starts a table, with a heading row unless there are no headings.
func NewTable(w io.Writer, headings ...any) Table {
	t := Table{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	if len(headings) > 0 {
		t.Row(headings...)
	}
	return t
}

func (t Table) Row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = Printable(fmt.Sprint(cell))
	}
	fmt.Fprintln(t.w, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
}

func (t Table) Flush() { _ = t.w.Flush() }

// Printable keeps text from the network from steering the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

// PrintableLines is printable for text that has lines and indentation.
func PrintableLines(text string) string {
	lines := strings.Split(strings.ReplaceAll(strings.TrimSpace(text), "\t", "  "), "\n")
	for i, line := range lines {
		lines[i] = Printable(line)
	}
	return strings.Join(lines, "\n")
}
