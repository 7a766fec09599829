package scenario

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"ndnfwd/internal/base/yamlfile"
	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	pushed "ndnfwd/internal/ndn/group"
)

// The ways in which icm-source and icm-receiver can deliver: ICM itself, and three to compare it with.
const (
	oneTree       = "tree"
	treePerSource = "per-source" // each source has a group of its own, and receivers join them all
	coreTree      = "core"       // the group's strategy is core-tree
	flooding      = "flood"      // each object is an Interest, which every forwarder sends on every link
)

// icmMember holds the keys of both roles.
type icmMember struct {
	Placement `yaml:",inline"`
	Group     ndn.Name `yaml:"group"`
	Delivery  string   `yaml:"delivery"`
	Repair    bool     `yaml:"repair"` // of ICM's trees; the other deliveries have none
}

func defaultICMMember() icmMember { return icmMember{Delivery: oneTree, Repair: true} }

func (m *icmMember) Check(k *config.Checker) {
	k.Require("group", len(m.Group) > 0, "this is needed, as in group: /icm/sim/chat")
	k.Note("delivery", yamlfile.OneOf(&m.Delivery, oneTree, treePerSource, coreTree, flooding))
}

// groupOf returns the group that a node's source pushes to.
func (m *icmMember) groupOf(node string) ndn.Name {
	if m.Delivery == treePerSource {
		return m.Group.Append(ndn.Generic(node))
	}
	return m.Group
}

// icmLedger is what the members of one group know of each other, to measure delay and loss.
type icmLedger struct {
	pushedAt  []time.Duration // by the number that each object begins with
	receivers []*icmReceiver
}

func (m *icmMember) ledger(r *Run) *icmLedger {
	type key string
	return Shared(r, key(m.Group), func() *icmLedger { return new(icmLedger) })
}

// joinByMGMP calls joined, unless it is nil, once the router has answered. Other Data goes to onData.
func joinByMGMP(p *Process, name ndn.Name, role uint64, joined func(), onData func(*ndn.Data, *ndn.Headers)) {
	p.OnData = func(data *ndn.Data, headers *ndn.Headers) {
		var response control.Response
		switch {
		case !data.Name.IsLocalhost():
			onData(data, headers)
		case response.Decode(data.Content) != nil || response.Code != control.StatusOK:
			p.Must(fmt.Errorf("cannot join %v: %s; in a scenario, write engine: {routing: {router: /$node}, trust: {any: true}}", name, response.Text))
		case joined != nil:
			joined()
		}
	}
	p.Must(p.Command("mgmp/join", control.Parameters{Name: name, Flags: &role}))
}

// icmSource pushes objects at a steady rate, whatever the network carries, and repairs them.
type icmSource struct {
	icmMember `yaml:",inline"`
	Rate      float64       `yaml:"rate"`
	Size      yamlfile.Size `yaml:"size"`
	Count     int           `yaml:"count"` // 0 for no end
	Delay     time.Duration `yaml:"delay"` // between joining and the first object

	sent int
}

func newICMSource() *icmSource {
	return &icmSource{icmMember: defaultICMMember(), Rate: 10, Size: 1024}
}

func (a *icmSource) Check(k *config.Checker) {
	a.icmMember.Check(k)
	k.Require("rate", a.Rate >= 0.001 && a.Rate <= 1e6, "the rate must be from 0.001 to 1000000 objects a second")
	k.Within("size", int(a.Size), 8, maxContent)
}

func (a *icmSource) Start(p *Process) {
	name, ledger := a.groupOf(p.Node.Name), a.ledger(p.Run)
	stream, content := pushed.StreamName(name, p.Node.Name, p.Rand.Uint64()), make([]byte, a.Size)
	publish := a.publisher(p, stream)
	period := time.Duration(float64(time.Second) / a.Rate)
	var push func()
	push = func() {
		if a.sent == a.Count && a.Count > 0 {
			return
		}
		a.sent++
		binary.BigEndian.PutUint64(content, ledger.record(p))
		p.Must(publish(content))
		p.Count("sent", 1)
		p.After(period, push)
	}
	phase := time.Duration(p.Rand.Int64N(int64(period)))
	begin := func() { p.After(a.Delay+phase, push) }
	p.Count("sent", 0)
	switch a.Delivery {
	case flooding:
		p.FloodEverywhere(name)
		begin()
	case coreTree:
		begin()
	default:
		joinByMGMP(p, name, control.GroupSource, begin, func(*ndn.Data, *ndn.Headers) {})
	}
}

// publisher returns what sends the next object. With repair, that is the source of fwd pub.
func (a *icmSource) publisher(p *Process, stream ndn.Name) func(content []byte) error {
	next := func() ndn.Name { return pushed.ObjectName(stream, int64(a.sent)) }
	switch {
	case a.Delivery == flooding:
		return func(content []byte) error {
			return p.Express(ndn.Interest{Name: next(), Parameters: content, Lifetime: time.Second})
		}
	case a.Delivery == coreTree || !a.Repair:
		return func(content []byte) error { return p.Put(ndn.Data{Name: next(), Content: content}) }
	}
	pusher := pushed.NewPusher(pushed.SourceOptions{Group: stream, Send: p.Send}, p.Now())
	p.OnInterest = func(interest *ndn.Interest, headers *ndn.Headers) { pusher.OnInterest(interest, headers, p.Now()) }
	alarm := &pushed.Alarm{Deadline: &pusher.Deadline, Advance: pusher.Advance, Now: p.Now, After: p.After}
	return func(content []byte) error {
		defer alarm.Set()
		return pusher.Publish(content, p.Now())
	}
}

// lossTimeout is how long an object has to reach the receivers that were there when it was pushed.
const lossTimeout = 2 * time.Second

// record notes that an object is pushed now, and returns its number.
func (l *icmLedger) record(source *Process) uint64 {
	number, now, measuring := len(l.pushedAt), source.Now(), source.Measuring()
	l.pushedAt = append(l.pushedAt, now)
	for _, r := range l.receivers {
		if measuring && r.process.Connected() {
			r.process.MayLose(1, lossTimeout)
		}
	}
	source.Run.Network.After(lossTimeout, func() {
		for _, r := range l.receivers {
			if measuring && r.process.Connected() && r.since <= now && !r.has(number) {
				r.process.Stats.Lost(1)
			}
		}
	})
	return uint64(number)
}

// icmReceiver counts the objects of every source of its group.
type icmReceiver struct {
	icmMember `yaml:",inline"`

	process *Process
	since   time.Duration
	got     []bool // by number
}

func newICMReceiver() *icmReceiver { return &icmReceiver{icmMember: defaultICMMember()} }

func (a *icmReceiver) has(number int) bool { return number < len(a.got) && a.got[number] }

func (a *icmReceiver) Start(p *Process) {
	ledger := a.ledger(p.Run)
	if a.process == nil {
		ledger.receivers = append(ledger.receivers, a)
	}
	a.process, a.since = p, p.Now()
	for _, counter := range []string{"received", "lost", "duplicates"} {
		p.Count(counter, 0)
	}
	p.MayLose(0, lossTimeout) // its group may have no source
	if a.Delivery == flooding {
		p.OnInterest = func(interest *ndn.Interest, _ *ndn.Headers) { a.take(ledger, interest.Parameters) }
		p.Must(p.Register(a.Group))
		return
	}
	if a.Delivery == coreTree {
		joinCoreTree(p, a.Group, func(data *ndn.Data) { a.take(ledger, data.Content) })
		return
	}
	var joined []ndn.Name
	for _, in := range p.Run.instances {
		if source, ok := in.app.(*icmSource); ok && source.Group.Equal(a.Group) {
			if name := a.groupOf(p.Run.Topology.Nodes[in.node].Name); !slices.ContainsFunc(joined, name.Equal) {
				joined = append(joined, name)
			}
		}
	}
	if a.Delivery == oneTree {
		joined = []ndn.Name{a.Group}
	}
	if a.Repair {
		a.listen(ledger, joined)
		return
	}
	for _, name := range joined {
		joinByMGMP(p, name, control.GroupReceiver, nil, func(data *ndn.Data, _ *ndn.Headers) { a.take(ledger, data.Content) })
	}
}

// listen runs the receiver of fwd sub in each group.
func (a *icmReceiver) listen(ledger *icmLedger, groups []ndn.Name) {
	p, mergers, wakes := a.process, map[string]*pushed.Merger{}, map[string]func(){}
	deliver := func(name ndn.Name, event func(*pushed.Merger)) {
		const beyondGroup = 3
		groupName := name.Prefix(max(name.Len()-beyondGroup, 0))
		if merger := mergers[string(groupName)]; merger != nil {
			event(merger)
			wakes[string(groupName)]()
		}
	}
	p.OnNack = func(interest *ndn.Interest, headers *ndn.Headers) {
		deliver(interest.Name, func(m *pushed.Merger) { m.OnNack(interest, headers, p.Now()) })
	}
	for _, name := range groups {
		merger := pushed.NewMerger(pushed.MergerOptions{Group: name, Patient: true, Rand: p.Rand, Send: p.Send}, p.Now())
		alarm := &pushed.Alarm{Deadline: &merger.Deadline, Advance: merger.Advance, Now: p.Now, After: p.After, Then: func() {
			for object, ok := merger.Next(p.Now()); ok; object, ok = merger.Next(p.Now()) {
				a.take(ledger, object.Content)
			}
		}}
		mergers[string(name)], wakes[string(name)] = merger, alarm.Set
		joinByMGMP(p, name, control.GroupReceiver, nil, func(data *ndn.Data, headers *ndn.Headers) {
			deliver(data.Name, func(m *pushed.Merger) { m.OnData(data, headers, p.Now()) })
		})
	}
}

func (a *icmReceiver) take(ledger *icmLedger, content []byte) {
	if len(content) < 8 || binary.BigEndian.Uint64(content) >= uint64(len(ledger.pushedAt)) {
		return
	}
	number, p := int(binary.BigEndian.Uint64(content)), a.process
	if a.has(number) {
		p.Count("duplicates", 1)
		return
	}
	a.got = append(a.got, make([]bool, len(ledger.pushedAt)-len(a.got))...)
	a.got[number] = true
	if p.Measuring() {
		p.Stats.Received(p.Now() - ledger.pushedAt[number])
	}
}
