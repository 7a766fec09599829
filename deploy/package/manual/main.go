// Command manual writes a man page for each of fwd's commands: manual VERSION FOLDER.
package main

import (
	"log"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"ndnfwd/internal/cli"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: manual VERSION FOLDER")
	}
	root := cli.Commands(os.Args[1])
	root.DisableAutoGenTag = true
	root.Long = root.Short + ". The manual and example configurations are in /usr/share/doc/fwd."
	escape(root)
	if err := doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "fwd " + os.Args[1], Manual: "fwd"}, os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

// escape keeps the help, which is plain text, from being read as Markdown.
func escape(cmd *cobra.Command) {
	cmd.Long = strings.NewReplacer("<", `\<`, "*", `\*`, "_", `\_`).Replace(cmd.Long)
	for _, sub := range cmd.Commands() {
		escape(sub)
	}
}
