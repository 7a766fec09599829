package daemon

import (
	"os"
	"path/filepath"
	"testing"

	"ndnfwd/internal/config"
)

func TestAccountsThatOnlyGetentKnows(t *testing.T) {
	const script = `#!/bin/sh
case "$*" in
"passwd in-ldap") echo "in-ldap:*:7001:7002::/:/bin/false" ;;
"group in-ldap") echo "in-ldap:*:7003:" ;;
*) exit 2 ;;
esac`
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "getent"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	for names, want := range map[[2]string]account{{"in-ldap", ""}: {7001, 7002}, {"in-ldap", "in-ldap"}: {7001, 7003}, {"nowhere", ""}: {}} {
		cfg := config.Default()
		cfg.User, cfg.Group = names[0], names[1]
		if got, err := configuredAccount(cfg); got != want || (err != nil) != (want == account{}) {
			t.Errorf("%q: got %v, %v; want %v", names, got, err, want)
		}
	}
}
