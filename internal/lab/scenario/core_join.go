package scenario

import (
	"time"

	"ndnfwd/internal/ndn"
)

// joinCoreTree keeps a process a receiver of a group whose strategy is core-tree.
func joinCoreTree(p *Process, group ndn.Name, onData func(*ndn.Data)) {
	const refresh = time.Minute
	p.OnData = func(data *ndn.Data, _ *ndn.Headers) { onData(data) }
	p.Must(p.Express(ndn.Interest{Name: group, Lifetime: 2 * refresh}))
	p.After(refresh, func() { joinCoreTree(p, group, onData) })
}
