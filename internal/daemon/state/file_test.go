package state

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"testing"
)

// version1 is a file as the first version wrote it. Every later program must read it.
const version1 = `{"version":1,"faces":[{"remote":"ether://[02:00:00:00:00:01]","interface":"eth0","made":true,
"settings":{"flags":2,"mask":2,"persistency":"permanent","mtu":1200},
"routes":[{"command":"fib/remove-nexthop","name":"/"},
{"command":"rib/register","name":"/a/v=1","origin":"static","cost":7,"expiration_ns":1000000000,"until":"2030-01-01T00:00:00Z"}],
"imported":{"file":"imported-1","number":256}}],
"strategies":[{"prefix":"/","strategy":"/localhost/nfd/strategy/asf"},{"prefix":"/b","configured":"multicast"}]}`

func rewrite(t *testing.T, doc document) []byte {
	var written bytes.Buffer
	if err := newLedger(doc).write(&written); err != nil {
		t.Fatal(err)
	}
	return bytes.Join(bytes.Fields(written.Bytes()), nil)
}

func TestVersion1IsReadWhole(t *testing.T) {
	doc, err := parse([]byte(version1))
	if err != nil {
		t.Fatal(err)
	}
	if got := rewrite(t, doc); !bytes.Equal(got, bytes.Join(bytes.Fields([]byte(version1)), nil)) {
		t.Errorf("it became %s", got)
	}
}

func packed(content string) []byte {
	var file bytes.Buffer
	out := gzip.NewWriter(&file)
	_, _ = out.Write([]byte(content))
	out.Close()
	return file.Bytes()
}

func TestDamageToImportedRoutesIsNoticed(t *testing.T) {
	read := func(file []byte) error { return readImports(bytes.NewReader(file), func([]byte) error { return nil }) }
	file := packed("\x06\x01\x00\x03\x08\x01a")
	if err := read(file); err != nil {
		t.Fatal(err)
	}
	for size := range file {
		if read(file[:size]) == nil {
			t.Errorf("the first %d bytes pass for the whole", size)
		}
	}
	if read(packed("\x06\x01")) == nil || read(packed("\xff\xff\xff\xff\x0f")) == nil {
		t.Error("a record that is cut short, or huge, passes")
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(version1))
	f.Fuzz(func(t *testing.T, content []byte) {
		_ = readImports(bytes.NewReader(packed(string(content))), func([]byte) error { return nil })
		if doc, err := parse(content); err == nil {
			if _, err := parse(rewrite(t, doc)); err != nil {
				t.Errorf("what was written cannot be read: %v", err)
			}
		}
	})
}

func TestAByteOrderMarkIsNoDamage(t *testing.T) {
	path := filepath.Join(t.TempDir(), fileName)
	if err := os.WriteFile(path, []byte("\uFEFF"+`{"version": 1, "strategies": [{"prefix": "/a"}]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	if doc, err := load(path); err != nil || len(doc.Strategies) != 1 {
		t.Errorf("got %+v, %v", doc, err)
	}
}
