package differential

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/test/rig"
)

// sequence is one seed's commands and packets. It has faces and a prefix of its
// own, so thousands share one pair of daemons and each can be repeated alone.
type sequence struct {
	*rand.Rand
	nfd, fwd *side
	seed     int
	root     ndn.Name
	tally    *tally

	story      []string
	parted     bool // the forwarders' states differ, so that nothing more can be compared
	storeOff   bool
	failed     bool
	chosen     []choice
	expressed  []*sent
	disputed   []disputedData
	nullRoutes []control.Parameters // which no closing face takes away
}

type tally struct {
	steps, whole int
	explained    map[reason]int
}

// excuse explains a difference between NFD's lines and fwd's, or returns "".
type excuse func(nfd, fwd []string) reason

// step does the same to both forwarders, and compares what it sees.
func (q *sequence) step(what string, do func(*side) []string, excuses ...excuse) []string {
	if q.parted {
		return nil
	}
	q.tally.steps++
	nfd, fwd := do(q.nfd), do(q.fwd)
	q.story = append(q.story, strings.Join(append([]string{what}, nfd...), "\n      "))
	if slices.Equal(nfd, fwd) {
		return nfd
	}
	for _, excuse := range excuses {
		if why := excuse(nfd, fwd); why != "" {
			q.tally.explained[why]++
			q.parted = why.parts()
			return nfd
		}
	}
	q.parted, q.failed = true, true
	q.nfd.t.Errorf("FWD_SEED=%d:\n%s\n  is what NFD did, but fwd:\n      %s", q.seed, strings.Join(q.story, "\n"), strings.Join(fwd, "\n      "))
	return nfd
}

func (q *sequence) chance(percent int) bool { return q.IntN(100) < percent }

func pick[T any](q *sequence, choices ...T) T { return choices[q.IntN(len(choices))] }

func (q *sequence) run() {
	ended := false
	defer func() {
		if !ended { // a forwarder has stopped answering
			q.nfd.t.Logf("FWD_SEED=%d:\n%s", q.seed, strings.Join(q.story, "\n"))
		}
	}()
	q.openFaces()
	q.changeFaces()
	q.changeRoutes()
	q.changeNextHops()
	q.chooseStrategies()
	q.configureStore()
	q.exchangePackets()
	q.eraseFromStore()
	q.step("faces/list", (*side).faces, keptAlive)
	if !q.parted {
		q.tally.whole++
	}
	q.cleanUp()
	ended = true
}

func number(variable string, fallback int) int {
	if n, err := strconv.Atoi(os.Getenv(variable)); err == nil {
		return n
	}
	return fallback
}

func TestAgainstNFD(t *testing.T) {
	rig.NeedPeers(t, "nfd")
	nfd, fwd := startSide(t, "nfd"), startSide(t, rig.Binary(t), "run", "--metrics", "off")
	first, count := number("FWD_SEED", 0), number("FWD_SEEDS", 200)
	if os.Getenv("FWD_SEED") != "" {
		count = number("FWD_SEEDS", 1)
	}
	total, failures := &tally{explained: map[reason]int{}}, 0
	enoughFailures := number("FWD_FAILURES", 5)
	for seed := first; seed < first+count && failures < enoughFailures; seed++ {
		q := &sequence{Rand: rand.New(rand.NewPCG(uint64(seed), 0)), nfd: nfd, fwd: fwd, seed: seed, tally: total,
			root: ndn.MustName(fmt.Sprint("/s", seed))}
		q.run()
		if q.failed {
			failures++
		}
	}
	t.Logf("%d steps; %d of %d sequences were compared to their end", total.steps, total.whole, count)
	for _, why := range slices.Sorted(maps.Keys(total.explained)) {
		t.Logf("%6d %s", total.explained[why], why)
	}
	if count >= 100 && total.whole < count/2 {
		t.Error("explained differences cut most sequences short")
	}
}

func TestEveryReasonIsInTheManual(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(rig.Root(), "docs/from-nfd.md"))
	if err != nil {
		t.Fatal(err)
	}
	for why := range reasons {
		rig.Contains(t, string(manual), "| "+string(why)+" |")
	}
}
