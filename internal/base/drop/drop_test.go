package drop

import (
	"os"
	"strings"
	"testing"
)

func TestEveryReasonHasItsOwnDocumentedLabel(t *testing.T) {
	page, err := os.ReadFile("../../../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{"": true}
	for reason := None + 1; reason < Count; reason++ {
		if label := reason.String(); seen[label] || !strings.Contains(string(page), "`"+label+"`") {
			t.Errorf("reason %d has the label %q, which is taken or undocumented", reason, label)
		}
		seen[reason.String()] = true
	}
}
