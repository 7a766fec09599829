package routefile

import (
	"bytes"
	"strings"
	"testing"

	"ndnfwd/internal/ndn"
)

// rewrite reads a file, packs and unpacks its routes, and writes them again.
func rewrite(text string) (string, error) {
	var batch, out []byte
	var uris []string
	err := Read("routes", strings.NewReader(text), func(_ int, route Route) error {
		if route.Face == len(uris) {
			uris = append(uris, route.URI)
		}
		batch = AppendToBatch(batch, route.Prefix, uint64(route.Face), route.Cost)
		return nil
	})
	if err == nil {
		err = EachInBatch(batch, func(prefix ndn.Name, face, cost uint64) error {
			out = AppendLine(out, prefix, uris[face], cost)
			return nil
		})
	}
	return string(out), err
}

const clean = "/ udp://192.0.2.1 0\n/a%20b/v=3/... tcp://[::1]:7 18446744073709551615\n/c%23 udp://192.0.2.1 0\n"

func TestUntidyFilesReadAsCleanOnes(t *testing.T) {
	untidy := "\ufeff# routes\r\n\r\n  /\tudp://192.0.2.1  \r\nndn:/a%20b/v=3/.../ tcp://[::1]:7\u00a018446744073709551615 # far\r/c# udp://192.0.2.1"
	for _, text := range []string{clean, untidy} {
		if got, err := rewrite(text); err != nil || got != clean {
			t.Errorf("%q became %q, %v", text, got, err)
		}
	}
}

func TestABadLineIsReportedByNumber(t *testing.T) {
	for line, want := range map[string]string{
		"/a":                                    "expected PREFIX FACE-URI [COST]",
		"a udp://h":                             "must start with /",
		"/a%zz udp://h":                         "hexadecimal",
		"/a 192.0.2.1":                          "not a face URI",
		"/a udp://h -1":                         "not a whole number",
		"/a udp://h 1 2":                        `unexpected "2"`,
		"/caf\xe9 udp://h":                      "not UTF-8",
		strings.Repeat("/...", 33) + " udp://h": "cannot exceed 32 components",
	} {
		if _, err := rewrite(clean + line); err == nil || !strings.HasPrefix(err.Error(), "routes:4: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", line, err, want)
		}
	}
}

func FuzzRouteFile(f *testing.F) {
	f.Add([]byte(clean))
	f.Fuzz(func(t *testing.T, text []byte) {
		_ = EachInBatch(text, func(prefix ndn.Name, _, _ uint64) error {
			if !bytes.Contains(text, prefix) {
				t.Fatal("a batch gave a prefix that it does not hold")
			}
			return nil
		})
		if first, err := rewrite(string(text)); err == nil {
			if second, err := rewrite(first); err != nil || second != first {
				t.Fatalf("%q was written as %q, and then as %q, %v", text, first, second, err)
			}
		}
	})
}
