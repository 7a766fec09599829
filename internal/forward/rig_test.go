package forward_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"ndnfwd/internal/base/clock"
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/node"
	"ndnfwd/internal/plane"
	"ndnfwd/internal/table"
)

// rig is one forwarder on a stepped clock, as sharded as a daemon's, whose workers take frames in turn.
type rig struct {
	testing.TB
	node   *node.Node
	now    time.Duration
	date   time.Time
	jobs   []plane.Job
	turn   int
	nonce  uint32
	owners uint32
}

const rigWorkers = 3

func newRig(t testing.TB, adjust ...func(*config.Engine)) *rig {
	cfg := config.DefaultEngine()
	for _, change := range adjust {
		change(&cfg)
	}
	checker := new(config.Checker)
	cfg.Check(checker)
	r := &rig{TB: t, date: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	r.node = node.New(node.Options{Host: r, Log: zap.NewNop(), Random: rand.NewPCG(1, 1), Workers: rigWorkers, Shards: table.Shards}, &cfg)
	r.control(func(c plane.Exclusive) { r.must(r.node.Start(c, checker)) })
	return r
}

func (*rig) Flush(int)         {}
func (*rig) Wake(int)          {}
func (r *rig) Wall() time.Time { return r.date.Add(r.now) }

func (r *rig) Background(job plane.Job) bool {
	r.jobs = append(r.jobs, job)
	return true
}

func (*rig) UnicastFace(plane.Exclusive, *face.Face, face.Endpoint) (*face.Face, error) {
	return nil, errors.ErrUnsupported
}

func (r *rig) must(err error) {
	if err != nil {
		r.Helper()
		r.Fatal(err)
	}
}

func (r *rig) control(task plane.Task) { r.node.Exclusive(0, r.now, task) }

func (r *rig) runJobs() {
	for len(r.jobs) > 0 {
		job := r.jobs[0]
		r.jobs = r.jobs[1:]
		job(r.control)
	}
}

func (r *rig) wait(period time.Duration) {
	end, w := r.now+period, r.node.Worker(0)
	for r.runJobs(); r.node.Deadline() <= end; r.runJobs() {
		r.now = max(r.now, r.node.Deadline())
		w.Begin(r.now)
		w.Advance()
		w.End()
	}
	r.now = end
}

func (r *rig) report() (report *plane.Report) {
	r.control(func(c plane.Exclusive) { report = r.node.Report(c) })
	return report
}

func (r *rig) expectEntries(name string, want int) {
	r.Helper()
	if got := r.report().Usage(name); got.Entries != want || want == 0 && got.Bytes != 0 {
		r.Fatalf("%s has %d entries in %d bytes, want %d", name, got.Entries, got.Bytes, want)
	}
}

func (r *rig) expectDrops(reason drop.Reason, want int) {
	r.Helper()
	if got := r.report().Value("drops_total", "reason", reason.String()); got != float64(want) {
		r.Fatalf("%v drops: %v, want %d", reason, got, want)
	}
}

// peer is the far end of a face.
type peer struct {
	*face.Face
	rig      *rig
	received [][]byte
}

func (p *peer) Send(_ int, head, body []byte) drop.Reason {
	p.received = append(p.received, slices.Concat(head, body))
	return drop.None
}

func (*peer) Close() {}

func local(f *face.Face)       { f.Local = true }
func privileged(f *face.Face)  { f.Local, f.Privileged = true, true }
func localFields(f *face.Face) { f.Local, f.LocalFields = true, true }
func multiAccess(f *face.Face) { f.LinkType = face.MultiAccess }

func (r *rig) peer(adjust ...func(*face.Face)) *peer {
	p := &peer{rig: r}
	p.Face = &face.Face{Transport: p, RemoteURI: "udp4://192.0.2.1:6363", LocalURI: "test://", Owner: quota.User(r.owners)}
	r.owners++
	for _, change := range adjust {
		change(p.Face)
	}
	r.control(func(c plane.Exclusive) { c.AddFace(p.Face) })
	return p
}

func (p *peer) serves(prefix string, cost uint64) *peer {
	p.rig.control(func(c plane.Exclusive) {
		p.rig.must(c.RIB().Register(ndn.MustName(prefix), table.Route{Face: p.ID, Cost: cost, Flags: table.ChildInherit}, clock.Never, nil))
	})
	return p
}

func (p *peer) close() { p.rig.control(func(c plane.Exclusive) { c.CloseFace(p.Face) }) }

func (p *peer) sendWire(wire []byte) {
	p.rig.turn++
	w := p.rig.node.Worker(p.rig.turn % rigWorkers)
	w.Begin(p.rig.now)
	w.Receive(p.Face, face.Endpoint{}, slices.Clone(wire))
	w.End()
	p.rig.runJobs()
}

func (p *peer) send(packet []byte, headers ndn.Headers) {
	p.sendWire((&ndn.Frame{Headers: headers, Fragment: packet}).Append(nil))
}

// interest encodes an Interest, with a new nonce unless it has one.
func (r *rig) interest(uri string, fields ndn.Interest) []byte {
	r.nonce++
	fields.Name = ndn.MustName(uri)
	if fields.Nonce == 0 {
		fields.Nonce = 1<<31 + r.nonce
	}
	wire, err := fields.Encode(nil)
	r.must(err)
	return wire
}

func (r *rig) data(uri string, freshness time.Duration) []byte {
	wire, err := (&ndn.Data{Name: ndn.MustName(uri), Freshness: freshness, Content: []byte(uri)}).Encode(nil)
	r.must(err)
	return wire
}

func (p *peer) ask(uri string, fields ndn.Interest) { p.sendWire(p.rig.interest(uri, fields)) }
func (p *peer) answer(uri string)                   { p.sendWire(p.rig.data(uri, 0)) }

// packet is a received frame, decoded.
type packet struct {
	ndn.Frame
	interest ndn.Interest
	data     ndn.Data
}

func (p *packet) String() string {
	switch {
	case p.data.Wire != nil:
		return "D " + p.data.Name.String()
	case p.Nack:
		return fmt.Sprint("N ", p.interest.Name, " ", p.NackReason)
	}
	return "I " + p.interest.Name.String()
}

func (p *peer) take() (packets []*packet) {
	for _, wire := range p.received {
		got := new(packet)
		p.rig.must(got.Decode(wire))
		if got.data.Decode(got.Fragment) != nil {
			p.rig.must(got.interest.Decode(got.Fragment))
		}
		packets = append(packets, got)
	}
	p.received = nil
	return packets
}

// expect takes what the peer has received, which must be these packets: "I /a", "D /a" or "N /a NoRoute".
func (p *peer) expect(want ...string) []*packet {
	p.rig.Helper()
	packets := p.take()
	var got []string
	for _, packet := range packets {
		got = append(got, packet.String())
	}
	if !slices.Equal(got, want) {
		p.rig.Fatalf("face %d received [%s], want [%s]", p.ID, strings.Join(got, ", "), strings.Join(want, ", "))
	}
	return packets
}

func (p *peer) nack(refused *packet, reason ndn.NackReason) {
	p.send(refused.Fragment, ndn.Headers{Nack: true, NackReason: reason})
}
