package shares

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/lab/sim"
	"ndnfwd/internal/ndn"
)

// flood says how to use one table.
type flood struct {
	// configure makes the table small, and turns on what it needs.
	configure func(*config.Engine)
	// take asks for one entry, which the name tells from all others. It returns
	// a check, for later, that the entry was granted and is still there.
	take func(t *trial, from *party, name string) (kept func() bool)

	// hoard, if set, is how the greedy owner asks instead.
	hoard func(t *trial, from *party, name string)
	// delay is how long an entry may take to come, beyond a round trip.
	delay time.Duration
	// capacity is how many entries fit, if their bytes decide that.
	capacity int
	// share is the least that the flood must come to, if that is under a fifth of the table.
	share int
}

// trial is one forwarder. Its producer answers Interests under /served, and holds those under /held.
type trial struct {
	*testing.T
	network  *sim.Network
	node     *sim.Node
	producer *party

	config    config.Engine
	neighbors map[*party]*sim.Port      // the hub's end of the link to each party's own forwarder
	hosts     map[quota.Owner]*sim.Port // and to each owner's certified one
}

// party is one face, and the names of what it has received.
type party struct {
	*sim.App
	interests map[string]int
	data      map[string]ndn.Data
	nacks     map[string]ndn.NackReason
}

func newTrial(t *testing.T, seed uint64, configure func(*config.Engine)) *trial {
	cfg := config.DefaultEngine()
	configure(&cfg)
	tr := &trial{T: t, network: sim.NewNetwork(seed), config: cfg, neighbors: map[*party]*sim.Port{}, hosts: map[quota.Owner]*sim.Port{}}
	var err error
	tr.node, err = tr.network.AddNode("hub", &cfg)
	tr.must(err)
	tr.producer = tr.join(quota.Named("producer"))
	tr.producer.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) {
		tr.producer.interests[interest.Name.String()]++
		if interest.Name.HasPrefix(ndn.MustName("/served")) {
			tr.must(tr.producer.Put(ndn.Data{Name: interest.Name}))
		}
	}
	tr.must(tr.producer.Register(ndn.MustName("/served")))
	tr.must(tr.producer.Register(ndn.MustName("/held")))
	return tr
}

func (t *trial) must(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// settle lets what has been sent arrive and be answered.
func (t *trial) settle() { t.network.Run(5 * time.Millisecond) }

func (t *trial) join(owner quota.Owner) *party {
	p := &party{App: t.node.OpenApp(), interests: map[string]int{}, data: map[string]ndn.Data{}, nacks: map[string]ndn.NackReason{}}
	p.Face.Owner, p.Face.Privileged = owner, owner.Standing == quota.Manager
	p.OnData = func(data *ndn.Data, _ *ndn.Headers) {
		p.data[data.Name.String()] = ndn.Data{Name: data.Name.Clone(), ContentType: data.ContentType}
	}
	p.OnNack = func(interest *ndn.Interest, headers *ndn.Headers) {
		p.nacks[interest.Name.String()] = headers.NackReason
	}
	t.must(p.Express(ndn.Interest{Name: ndn.MustName("/nowhere")})) // the engine learns of the new owner from this
	t.settle()
	return p
}

// greedyOwners give the owner of one party's nth face.
var greedyOwners = []func(n int) quota.Owner{
	func(int) quota.Owner { return quota.User(666) },
	func(int) quota.Owner { return quota.Host(netip.MustParseAddr("192.0.2.1")) },
	func(n int) quota.Owner { return quota.Host(netip.MustParseAddr(fmt.Sprint("2001:db8::", n+1))) },
	func(n int) quota.Owner { return quota.Station("eth0", [6]byte{2, byte(n >> 8), byte(n)}) },
	func(int) quota.Owner { return quota.Named("a neighbour").As(quota.Neighbor) },
}

// seeds is how many trials each table has. FWD_SEEDS asks for more.
func seeds() uint64 {
	if n, err := strconv.ParseUint(os.Getenv("FWD_SEEDS"), 10, 32); err == nil {
		return n
	}
	return uint64(len(greedyOwners))
}

func TestOneOwnerFillsEachTableAndNobodyElseLosesAnything(t *testing.T) {
	for _, table := range slices.Sorted(maps.Keys(floods)) {
		for seed := range seeds() {
			t.Run(fmt.Sprint(table, "/", seed), func(t *testing.T) {
				t.Parallel()
				newTrial(t, seed, floods[table].configure).run(table, greedyOwners[seed%uint64(len(greedyOwners))])
			})
		}
	}
}

func (t *trial) run(table string, greedyOwner func(int) quota.Owner) {
	f, random := floods[table], t.network.Rand
	others := map[string]*party{"modest": t.join(quota.User(1000)), "manager": t.join(quota.User(0).As(quota.Manager))}
	checks := map[string]func() bool{}
	takeModestly := func(when string) {
		for _, who := range slices.Sorted(maps.Keys(others)) {
			for i := range 3 {
				name := fmt.Sprint(who, "-", when, "-", i)
				checks[name] = f.take(t, others[who], name)
				t.settle()
			}
		}
		t.network.Run(f.delay)
	}
	greedy := make([]*party, 1<<random.IntN(9))
	for n := range greedy {
		greedy[n] = t.join(greedyOwner(n))
	}
	takeModestly("before")
	limit := cmp.Or(f.capacity, t.node.Report().Usage(table).Limit.Entries)
	takeGreedily := func(round int) {
		for i := range 2 * limit {
			from, name := greedy[random.IntN(len(greedy))], fmt.Sprint("greedy-", round, "-", i)
			if f.hoard != nil {
				f.hoard(t, from, name)
			} else {
				f.take(t, from, name)
			}
			if random.IntN(50) == 0 {
				t.settle()
			}
		}
		t.settle()
		t.network.Run(f.delay)
	}
	takeGreedily(1)
	if usage := t.node.Report().Usage(table); usage.Entries < cmp.Or(f.share, limit/5) && usage.AtShare == 0 || usage.Entries > limit {
		t.Fatalf("%d faces brought the table to %+v", len(greedy), usage)
	}
	takeModestly("during")
	takeGreedily(2)
	for _, name := range slices.Sorted(maps.Keys(checks)) {
		if !checks[name]() {
			t.Errorf("against %d faces of %v, %s was refused or lost", len(greedy), greedyOwner(0), name)
		}
	}
}
