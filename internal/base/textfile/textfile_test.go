package textfile

import (
	"strings"
	"testing"
)

func TestLatin1IsReadInCommentsAlone(t *testing.T) {
	text, err := ReadAll("f", strings.NewReader("é # caf\xe9\n; \xfcber\n"))
	if err != nil || string(text) != "é # café\n; über\n" {
		t.Errorf("got %q (%v)", text, err)
	}
	if _, err := ReadAll("f", strings.NewReader("\n/caf\xe9 # note\n")); err == nil || !strings.HasPrefix(err.Error(), "f:2:") {
		t.Errorf("got %v", err)
	}
}
