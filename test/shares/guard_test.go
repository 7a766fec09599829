package shares

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

const root = "../.."

// inSources returns what a pattern's first group matches in the project's Go files, of tests or not.
func inSources(t *testing.T, tests bool, pattern string) map[string]bool {
	found, search := map[string]bool{}, regexp.MustCompile(pattern)
	for _, folder := range []string{"internal", "test"} {
		err := filepath.WalkDir(filepath.Join(root, folder), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") != tests {
				return err
			}
			text, err := os.ReadFile(path)
			for _, match := range search.FindAllSubmatch(text, -1) {
				found[string(match[1])] = true
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return found
}

// documentedShares returns the column Share of docs/limits.md, by table.
func documentedShares(t *testing.T) map[string]string {
	page, err := os.ReadFile(filepath.Join(root, "docs/limits.md"))
	if err != nil {
		t.Fatal(err)
	}
	shares := map[string]string{}
	for line := range strings.Lines(string(page)) {
		if cells := strings.Split(line, "|"); len(cells) == 8 {
			for _, name := range regexp.MustCompile("`([a-z_]+)`").FindAllStringSubmatch(cells[1], -1) {
				shares[name[1]] = strings.TrimSpace(cells[5])
			}
		}
	}
	return shares
}

func isByOwner(share string) bool { return strings.HasPrefix(share, "By owner") }

func TestEveryTableHasAShareOrAReason(t *testing.T) {
	tables, tests := inSources(t, false, `\.Table\("(\w+)"`), inSources(t, true, `(?m)^func (Test\w+)`)
	shares := documentedShares(t)
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		_, flooded := floods[name]
		switch share := shares[name]; {
		case !isByOwner(share) && !strings.HasPrefix(share, "None: "):
			t.Errorf(`%s needs a row in docs/limits.md whose share begins "By owner", or "None: " and a reason`, name)
		case isByOwner(share) && !flooded && !tests[floodedElsewhere[name]]:
			t.Errorf("%s needs a flood in this package, or a test in floodedElsewhere", name)
		}
	}
	for name := range shares {
		if !tables[name] {
			t.Errorf("docs/limits.md has %s, which nothing reports", name)
		}
	}
}

func TestEveryTableOfTheEngineSaysHowItIsShared(t *testing.T) {
	tr := newTrial(t, 1, func(c *config.Engine) { c.Trust.Any, c.Routing.Router = true, ndn.MustName("/router") })
	tr.node.Control(func(c plane.Exclusive) {
		for _, name := range []string{"asf", "access", "self-learning", "diversion", "gram"} {
			tr.must(tr.node.Forwarder.ChooseStrategy(c, "/"+name, name))
		}
	})
	shares := documentedShares(t)
	for _, usage := range tr.node.Report().Tables {
		byOwner := usage.Sharing == table.ByOwner || usage.Sharing == table.LargestGiveWay
		if usage.Sharing == "" || byOwner != isByOwner(shares[usage.Name]) {
			t.Errorf("%s reports its sharing as %q, and docs/limits.md as %q", usage.Name, usage.Sharing, shares[usage.Name])
		}
	}
}
