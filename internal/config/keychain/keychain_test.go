package keychain

import (
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
	"ndnfwd/internal/trust/trusttest"
)

// makeDatabase has SQLite itself write the file, with small pages so that trees are deep and certificates overflow.
func makeDatabase(t testing.TB, dir, statements string) []byte {
	if _, err := exec.LookPath("python3"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("this test needs python3; install it")
	}
	path := filepath.Join(dir, "pib.db")
	cmd := exec.Command("python3", "-c", "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.stdin.read())", path)
	cmd.Stdin = strings.NewReader(`PRAGMA page_size = 512; BEGIN;
		CREATE TABLE keys(id INTEGER PRIMARY KEY, identity_id, key_name, key_bits, is_default);
		CREATE TABLE certificates(id INTEGER PRIMARY KEY, key_id, certificate_name, certificate_data, is_default);` + statements + "COMMIT;")
	output, errRun := cmd.CombinedOutput()
	file, errRead := os.ReadFile(path)
	if err := errors.Join(errRun, errRead); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return file
}

func TestDefaultKeysAreFound(t *testing.T) {
	home, authority := t.TempDir(), trusttest.NewAuthority("/net")
	dir := filepath.Join(home, ".ndn")
	if err := os.MkdirAll(filepath.Join(dir, "ndnsec-key-file"), 0o700); err != nil {
		t.Fatal(err)
	}
	var statements string
	var want []string
	for i := range 300 {
		identity := fmt.Sprint("/net/", i, strings.Repeat("x", 5*i))
		key, defaultKey, defaultCertificate, hasFile := authority.Issue(identity), i%3 != 1, i%5 != 1, i != 0
		statements += fmt.Sprintf("INSERT INTO keys VALUES(%d, 0, '', '', %t); INSERT INTO certificates VALUES(NULL, %[1]d, '', x'%[3]x', %t);",
			1000+i, defaultKey, key.Certificate.Wire, defaultCertificate)
		if !hasFile {
			continue
		}
		private, _ := x509.MarshalPKCS8PrivateKey(key.Private)
		name := fmt.Sprintf("%X.privkey", sha256.Sum256(ndn.TLV(ndn.TypeName, key.Certificate.KeyName())))
		if err := os.WriteFile(filepath.Join(dir, "ndnsec-key-file", name), cert.EncodeFile(private), 0o400); err != nil {
			t.Fatal(err)
		}
		if defaultKey && defaultCertificate {
			want = append(want, identity)
		}
	}
	makeDatabase(t, dir, statements)
	t.Setenv("HOME", home)
	t.Setenv("NDN_CLIENT_PIB", "pib-sqlite3")
	t.Setenv("NDN_CLIENT_TPM", "tpm-file:"+dir)
	found, err := Find()
	if err != nil {
		t.Fatal(err)
	}
	keys, err := found.Keys()
	var got []string
	for _, key := range keys {
		got = append(got, key.Certificate.Identity().String())
	}
	if fmt.Sprint(got) != fmt.Sprint(want) || err == nil || !strings.Contains(err.Error(), "the key of /net/0:") {
		t.Errorf("got %d keys, want %d; and the error %v, which should name the missing file", len(got), len(want), err)
	}
}

func TestClientConfSaysWhereTheKeychainIs(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("NDN_CLIENT_PIB", "")
	t.Setenv("NDN_CLIENT_TPM", "")
	conf := "; pib=pib-memory\npib = pib-sqlite3:/a\ntpm=tpm-file\n"
	if err := errors.Join(os.Mkdir(home+"/.ndn", 0o700), os.WriteFile(home+"/.ndn/client.conf", []byte(conf), 0o600)); err != nil {
		t.Fatal(err)
	}
	if found, err := Find(); err != nil || found != (Keychain{"/a", home + "/.ndn"}) {
		t.Error(found, err)
	}
	t.Setenv("NDN_CLIENT_TPM", "tpm-memory:")
	if _, err := Find(); err == nil {
		t.Error("a keychain in another process's memory is found")
	}
}

func FuzzReadTable(f *testing.F) {
	f.Add(makeDatabase(f, f.TempDir(), strings.Repeat("INSERT INTO keys VALUES(NULL, 70000, zeroblob(600), 'a', 1);", 6)))
	f.Fuzz(func(_ *testing.T, file []byte) { _, _ = readTable(file, "keys") })
}
