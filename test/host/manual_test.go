package host

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ndnfwd/test/rig"
)

// step is a shell block of the manual, with the text block after it, if that comes before the next shell block or heading.
type step struct {
	host, commands, output string
}

// steps reads a page. A block runs on alice, unless its first line is "# on bob".
func steps(page string) (all []step) {
	open := false
	for _, block := range regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```|^#+ ").FindAllStringSubmatch(page, -1) {
		switch kind, text := block[1], block[2]; {
		case kind == "sh" && strings.HasPrefix(text, "# on bob\n"):
			all, open = append(all, step{host: "bob", commands: text}), true
		case kind == "sh":
			all, open = append(all, step{host: "alice", commands: text}), true
		case kind == "text" && open:
			all[len(all)-1].output, open = text, false
		default:
			open = false
		}
	}
	return all
}

// outputPattern matches a text block's lines in order. "..." stands for anything, and
// a number for any other, unless it is a whole number of one or two digits that stands alone.
func outputPattern(block string) *regexp.Regexp {
	pieces := regexp.MustCompile(`\.\.\.|\s+|[\d.]*\d ?([kMG]?(B|bit/s)|[mµ]?s)\b|[\d.]*\d|.`)
	var pattern strings.Builder
	for line := range strings.Lines(block) {
		line = " " + strings.TrimSpace(line) + " "
		pattern.WriteString(`(?s:.*)`)
		for _, at := range pieces.FindAllStringIndex(line, -1) {
			switch piece := line[at[0]:at[1]]; {
			case at[0] == 0 || at[1] == len(line):
			case piece == "...":
				pattern.WriteString(`.*`)
			case strings.TrimSpace(piece) == "":
				pattern.WriteString(`[ \t]+`)
			case !strings.ContainsAny(piece, "0123456789"):
				pattern.WriteString(regexp.QuoteMeta(piece))
			case len(piece) <= 2 && line[at[0]-1] == ' ' && line[at[1]] == ' ' && !strings.HasSuffix(piece, "s"):
				pattern.WriteString(piece)
			default:
				pattern.WriteString(`[\d.]+( ?([kMG]?(B|bit/s)|[mµ]?s))?`)
			}
		}
	}
	return regexp.MustCompile(pattern.String())
}

// login makes a terminal's host: a name, an empty /run, /tmp and /usr/local/bin, and an ordinary user who may
// use sudo. All of it lies in namespaces that end with the shell. The home folder, given as $1, becomes /mnt.
const login = `set -e
hostname "$2"
mount --bind "$1" /mnt
for folder in /run /tmp /usr/local/bin /etc/sudoers.d; do mount -t tmpfs tmpfs $folder; done
chmod 755 /run /usr/local/bin /etc/sudoers.d
printf 'Defaults !fqdn\nnobody ALL=(ALL) NOPASSWD: ALL\n' >/etc/sudoers.d/user
echo "127.0.0.1 localhost $2" >/run/hosts
mount --bind /run/hosts /etc/hosts
[ -z "$3" ] || install /mnt/.tools/built /usr/local/bin/fwd
cd /mnt
exec setpriv --reuid nobody --regid nogroup --clear-groups env -i HOME=/mnt PATH=/mnt/.tools:/usr/local/bin:/usr/bin:/bin bash
`

// goCommand stands in for Go in the user's make: this run has built the program, and is the tests.
const goCommand = `#!/bin/sh
case "$*" in
"build "*"-o bin/fwd ./cmd/fwd") install -D /mnt/.tools/built bin/fwd ;;
"test "*) ;;
*) exit 1 ;;
esac
`

// newHome returns a folder with as much of the checkout as the manual uses.
func newHome(t *testing.T) string {
	home := rig.TempDir(t)
	rig.Run(t, exec.Command("cp", "-r", inCheckout("Makefile"), inCheckout("README.md"), inCheckout("configs"), inCheckout("deploy"), home))
	rig.Run(t, exec.Command("install", "-D", rig.Binary(t), filepath.Join(home, ".tools/built")))
	rig.Run(t, exec.Command("install", rig.WriteFile(t, "go", []byte(goCommand)), filepath.Join(home, ".tools/go")))
	rig.Run(t, exec.Command("chown", "-R", "nobody:nogroup", home))
	return home
}

// terminal is a user's shell.
type terminal struct {
	*rig.Process
	t        *testing.T
	keyboard io.Writer
	blocks   int
	read     int // how much of the output belongs to earlier blocks
}

func openTerminal(t *testing.T, host *rig.Host, name, home string, installed bool) *terminal {
	args := []string{"--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc", "sh", "-c", "(" + login + ")", "login", home, name}
	if installed {
		args = append(args, "installed")
	}
	cmd := host.Command("unshare", args...)
	keyboard, err := cmd.StdinPipe()
	check(t, err)
	return &terminal{Process: rig.Spawn(t, cmd), t: t, keyboard: keyboard}
}

// enter pastes a block, and waits for its end and its output. Only one whose output shows an error may fail.
func (term *terminal) enter(s step) {
	term.t.Helper()
	term.blocks++
	end := fmt.Sprintf("[end of block %d]", term.blocks)
	_, err := fmt.Fprintf(term.keyboard, "trap 'echo \"[failed: $BASH_COMMAND]\"' ERR\n{\n%s} </dev/null\necho '%s'\n", s.commands, end)
	check(term.t, err)
	term.Expect(end)
	printed := func() string { return term.Output()[term.read:] }
	if failed := strings.Contains(printed(), "[failed: "); failed != strings.Contains("\n"+s.output, "\nfwd: ") {
		term.t.Fatalf("on %s, failure is %t for:\n%s\nwhich printed:\n%s", s.host, failed, s.commands, printed())
	}
	pattern := outputPattern(s.output)
	if term.Until(term.t.Context(), func() bool { return pattern.MatchString(printed()) }) != nil {
		term.t.Fatalf("on %s:\n%s\nprinted:\n%s\nbut the manual says:\n%s", s.host, s.commands, printed(), s.output)
	}
	term.t.Logf("%s$ %s%s", s.host, s.commands, printed())
	term.read = len(term.Output())
}

// The two hosts share a home folder, which stands for the reader's copying of files between them.
func TestTheManualsCommandsWork(t *testing.T) {
	t.Parallel()
	// The first two begin with installing, and run whole. Of the others, the opening example runs.
	for page, installed := range map[string]bool{"README.md": false, "docs/tutorial.md": false, "docs/routing.md": true} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			rig.NeedTools(t, "sudo", "unshare", "setpriv", "make", "curl", "prometheus")
			alice, bob := rig.Connect(rig.NewHost(t), rig.NewHost(t), 1)
			for address, end := range map[string]rig.Interface{"192.0.2.1/24": alice, "192.0.2.2/24": bob} {
				rig.Run(t, end.Host.Command("ip", "-4", "address", "flush", "dev", end.Name))
				rig.Run(t, end.Host.Command("ip", "address", "add", address, "dev", end.Name))
			}
			home := newHome(t)
			terminals := map[string]*terminal{"alice": openTerminal(t, alice.Host, "alice", home, installed), "bob": openTerminal(t, bob.Host, "bob", home, true)}
			text, err := os.ReadFile(inCheckout(page))
			check(t, err)
			all := steps(string(text))
			if len(all) == 0 {
				t.Fatal("the page has no shell block")
			}
			if installed {
				all = all[:1]
			}
			for _, s := range all {
				terminals[s.host].enter(s)
			}
		})
	}
}

func TestOutputPattern(t *testing.T) {
	pattern := outputPattern("3 sent, 3 received in 0.412 ms\n...\nface 260  /a/KEY/... is up\n")
	for printed, want := range map[string]bool{
		"x\n3 sent, 3 received in 1.2 s\nx\nface 7\t/a/KEY/%01 is up": true,
		"3 sent, 0 received in 0.412 ms\nface 260 /a/KEY/%01 is up":   false,
		"3 sent, 3 received in 0.412 ms\nface 260 /a/KEY/%01 is down": false,
		"face 260 /a/KEY/%01 is up\n3 sent, 3 received in 0.412 ms":   false,
	} {
		if pattern.MatchString(printed) != want {
			t.Errorf("the match of %q is not %t", printed, want)
		}
	}
}

// linkExists reports whether a link from a folder of the checkout leads to a file, and to a heading if it names one.
func linkExists(from, link string) bool {
	path, section, _ := strings.Cut(link, "#")
	if _, err := os.Stat(inCheckout(filepath.Join(from, path))); err != nil || section == "" {
		return err == nil
	}
	text, _ := os.ReadFile(inCheckout(filepath.Join(from, path)))
	punctuation := regexp.MustCompile(`[^\pL\pN_ -]`)
	return slices.ContainsFunc(regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(string(text), -1), func(heading []string) bool {
		return strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-") == section
	})
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, err := fs.Glob(os.DirFS(rig.Root()), "docs/*.md")
	check(t, err)
	for _, page := range append(pages, "README.md") {
		if page != "README.md" && !strings.Contains(readCheckout(t, "README.md"), "("+page+")") {
			t.Errorf("the README does not list %s", page)
		}
		prose := regexp.MustCompile("(?s)```.*?```").ReplaceAllString(readCheckout(t, page), "")
		for _, match := range regexp.MustCompile(`\]\(([^):\s]+)\)`).FindAllStringSubmatch(prose, -1) {
			link := match[1]
			if strings.HasPrefix(link, "#") {
				link = filepath.Base(page) + link
			}
			if !linkExists(filepath.Dir(page), link) {
				t.Errorf("%s links to %s, which does not exist", page, match[1])
			}
		}
	}
}
