package cert

import (
	"slices"

	"ndnfwd/internal/ndn"
)

// Access says which signatures authorize management commands, beside the Unix socket's credentials.
type Access struct {
	Managers []Manager
	// Who may change routes: local applications, neighbours under /localhop/nfd,
	// and the signers of what rib/announce is given. Each may be nil.
	Localhost, Localhop, Announce *Policy
}

// Manager may send the commands of some modules.
type Manager struct {
	Key        *Schema // has the manager's certificate as its anchor; nil for every local application
	Privileges []string
}

// Privileges are the management modules, as in NFD.
func Privileges() []string { return []string{"faces", "fib", "cs", "strategy-choice", "rib"} }

// Grant finds who may use a module. It returns the schema that a command must
// pass, or nil if it needs to pass none.
func (a *Access) Grant(module string, command Signed) (schema *Schema, granted bool) {
	_, keyName, _ := command.Locator()
	for _, manager := range a.Managers {
		switch {
		case !slices.Contains(manager.Privileges, module):
		case manager.Key == nil:
			return nil, true
		case manager.Key.IsAnchor(keyName):
			schema, granted = manager.Key, true
		}
	}
	return schema, granted
}

// Policy says who may ask for a route to a prefix.
type Policy struct {
	Schema    *Schema // nil for anyone
	AnyPrefix bool    // a trusted key may ask for any prefix, and not only those that it may sign
}

// Claim returns a packet as the schema must pass it, for its signer to have a route to a prefix.
func (p *Policy) Claim(packet Signed, prefix ndn.Name) Signed {
	if p.Schema != nil && p.Schema.judge != nil {
		return packet // its rules speak of the packet's own name
	}
	if _, keyName, err := packet.Locator(); p.AnyPrefix && err == nil {
		prefix = keyName.Prefix(-2)
	}
	return packet.For(prefix)
}
