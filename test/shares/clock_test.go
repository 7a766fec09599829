package shares

import (
	"testing"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
)

func TestNoEntryEndsOrLastsBecauseTheDateSteps(t *testing.T) {
	const century = 100 * 365 * 24 * time.Hour
	for _, step := range []time.Duration{-century / 2, century} {
		tr := newTrial(t, 1, func(*config.Engine) {})
		app := tr.join(quota.User(1))
		tr.must(app.Express(ndn.Interest{Name: ndn.MustName("/held/a"), Lifetime: 5 * time.Second}))
		tr.must(app.Command("rib/register", control.Parameters{Name: ndn.MustName("/mine"), Expiration: new(5 * time.Second)}))
		tr.settle()
		entries := func() int {
			return tr.node.Report().Usage("pit").Entries + tr.node.Report().Usage("registered_routes").Entries
		}
		before := entries()
		tr.node.WallOffset = step
		for _, ended := range []int{0, 2} {
			tr.network.Run(3 * time.Second)
			if got := before - entries(); got != ended {
				t.Errorf("after a step of %v, %d entries have ended at %v; want %d", step, got, tr.network.Now(), ended)
			}
		}
	}
}
