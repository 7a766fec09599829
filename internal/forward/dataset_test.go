package forward_test

import (
	"fmt"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/face"
	"ndnfwd/internal/mgmt"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// reading fetches a dataset one segment at a time.
type reading struct {
	*peer
	version ndn.Name
	next    uint64
	content []byte
	ended   bool
}

func (p *peer) startReading(path string) *reading {
	p.ask("/localhost/nfd/"+path, ndn.Interest{CanBePrefix: true, MustBeFresh: true})
	r := &reading{peer: p}
	r.takeSegment()
	return r
}

func (r *reading) askFor(segment uint64) {
	r.ask(r.version.Append(ndn.Number(ndn.TypeSegment, segment)).String(), plain)
}

func (r *reading) takeSegment() {
	replies := r.take()
	if len(replies) != 1 || replies[0].data.ContentType != ndn.ContentBlob {
		r.rig.Fatalf("segment %d of %v brought %v", r.next, r.version, replies)
	}
	data := replies[0].data
	r.version = data.Name.Prefix(-1)
	r.next++
	r.content = append(r.content, data.Content...)
	r.ended = data.FinalBlockID.At(0).Equal(data.Name.At(-1))
}

func (r *reading) step() {
	r.askFor(r.next)
	r.takeSegment()
}

func (r *reading) finish() []byte {
	for !r.ended {
		r.step()
	}
	return r.content
}

func (p *peer) dataset(path string) []byte { return p.startReading(path).finish() }

// loadLongRoutes adds routes that each take 260 bytes in rib/list.
func (r *rig) loadLongRoutes(count int) {
	via := r.peer()
	r.control(func(c plane.Exclusive) {
		for i := range count {
			r.must(c.RIB().Load(c.HashKey().Hashed(ndn.MustName(fmt.Sprintf("/%0240d", i))), mgmt.StaticRoute(via.ID, 1)))
		}
	})
}

func TestEarlierReadingsMakeRoomForTheNext(t *testing.T) {
	const routes = 45_000 // 12 MB, more than is kept of one reading
	earlier := map[string]func(*peer){
		"finished":        func(p *peer) { p.dataset("rib/list") },
		"finished, gone":  func(p *peer) { p.dataset("rib/list"); p.close() },
		"abandoned, gone": func(p *peer) { p.startReading("rib/list"); p.close() },
	}
	for kind, read := range earlier {
		for _, budget := range []config.Budget{{}, {Scale: 0.01}} {
			for _, oneUser := range []bool{true, false} {
				t.Run(fmt.Sprint(kind, budget.Scale, oneUser), func(t *testing.T) {
					r := newRig(t, func(c *config.Engine) { c.Budget = budget })
					r.loadLongRoutes(routes)
					last := r.peer(local)
					for range 5 {
						read(r.peer(local, func(f *face.Face) {
							if oneUser {
								f.Owner = last.Owner
							}
						}))
					}
					if entries, _ := control.DecodeList[control.RIBEntry](last.dataset("rib/list")); len(entries) != routes {
						t.Errorf("%d routes were listed", len(entries))
					}
				})
			}
		}
	}
}

func TestManyReadALargeDatasetAtOnce(t *testing.T) {
	r := newRig(t)
	r.loadLongRoutes(45_000)
	var readings []*reading
	for range 8 {
		readings = append(readings, r.peer(local).startReading("rib/list"))
	}
	for !readings[0].ended {
		for _, each := range readings {
			each.step()
		}
	}
	// What a reader may still have in flight can be had again, and the rest is refused at once.
	first := readings[0]
	first.askFor(first.next - control.DatasetWindow)
	first.takeSegment()
	first.askFor(0)
	if replies := first.take(); len(replies) != 1 || replies[0].data.ContentType != ndn.ContentNack {
		t.Errorf("a segment that is no longer kept brought %v", replies)
	}
}

func TestAReaderMayPause(t *testing.T) {
	r := newRig(t)
	r.loadLongRoutes(1000)
	paused, forgetful := r.peer(local).startReading("rib/list"), r.peer(local)
	forgetful.startReading("rib/list")
	r.wait(5 * time.Minute)
	paused.finish()
	r.wait(time.Minute)
	r.expectEntries("dataset_snapshots", 1)
	r.wait(10 * time.Minute)
	r.expectEntries("dataset_snapshots", 0)
}

func TestALargeDatasetStreamsInBoundedMemory(t *testing.T) {
	const count = 150_000
	r := newRig(t)
	app := r.peer(local)
	r.loadLongRoutes(count)
	content := app.dataset("rib/list")
	entries, err := control.DecodeList[control.RIBEntry](content)
	r.must(err)
	distinct := map[string]bool{}
	for _, entry := range entries {
		distinct[string(entry.Prefix)] = true
	}
	if held := r.report().Usage("dataset_snapshots"); len(entries) != count || len(distinct) != count || held.Bytes > len(content)/3 {
		t.Fatalf("listed %d entries, %d distinct, in %d bytes; %d are held", len(entries), len(distinct), len(content), held.Bytes)
	}

	// A reader whose request for one segment was lost can still have it much later.
	app.ask("/localhost/nfd/rib/list", asPrefix)
	version := app.take()[0].data.Name.Prefix(-1).String()
	for segment := 2; segment < 1500; segment++ {
		app.ask(fmt.Sprint(version, "/seg=", segment), plain)
	}
	app.take()
	app.ask(version+"/seg=1", plain)
	app.expect("D " + version + "/seg=1")
	app.close()
	r.wait(time.Minute)
	r.expectEntries("dataset_snapshots", 0)
}

func TestASignedDatasetInterestIsAnsweredUnderItsDigest(t *testing.T) {
	r := newRig(t)
	app := r.peer(local)
	interest := ndn.Interest{Name: ndn.MustName("/localhost/nfd/faces/list"), CanBePrefix: true, Nonce: 1}
	wire, err := interest.Encode(ndn.DigestSigner{})
	r.must(err)
	app.sendWire(wire)
	if replies := app.take(); len(replies) != 1 || !replies[0].data.Name.Prefix(-2).Equal(interest.Name) {
		t.Fatalf("got %v", replies)
	}
}

func TestAFloodOfRequestsCrowdsNobodyOut(t *testing.T) {
	r := newRig(t)
	hog, modest, w := r.peer(local), r.peer(local), r.node.Worker(0)
	w.Begin(r.now)
	for i := range 5000 {
		w.Receive(hog.Face, face.Endpoint{}, r.interest(fmt.Sprint("/localhost/nfd/faces/list/", i), asPrefix))
	}
	w.Receive(modest.Face, face.Endpoint{}, r.interest("/localhost/nfd/cs/info", asPrefix))
	w.End()
	queued := len(r.jobs)
	r.runJobs()
	if replies := modest.take(); len(replies) != 1 || replies[0].data.ContentType != ndn.ContentBlob || queued > 64 || len(hog.take()) != 5000 {
		t.Fatalf("the modest face got %v, behind %d jobs", replies, queued)
	}
}
