package daemon

import (
	"context"
	"os/exec"
	"os/user"
	"strings"
	"time"
)

// A static binary reads only /etc/passwd and /etc/group. So for the names that
// they lack, getent asks the host's other sources, such as LDAP or systemd.

func lookupUser(name string) (uid, gid string, found bool) {
	if account, err := user.Lookup(name); err == nil {
		return account.Uid, account.Gid, true
	}
	if fields := getent("passwd", name); len(fields) > 3 {
		return fields[2], fields[3], true
	}
	return "", "", false
}

func lookupGroup(name string) (gid string, found bool) {
	if group, err := user.LookupGroup(name); err == nil {
		return group.Gid, true
	}
	if fields := getent("group", name); len(fields) > 2 {
		return fields[2], true
	}
	return "", false
}

// getent returns the fields of a database's entry, or none.
func getent(database, name string) []string {
	const patience = 10 * time.Second
	if strings.HasPrefix(name, "-") { // it would be an option
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	entry, err := exec.CommandContext(ctx, "getent", database, name).Output()
	if err != nil {
		return nil
	}
	return strings.Split(strings.TrimSpace(string(entry)), ":")
}
