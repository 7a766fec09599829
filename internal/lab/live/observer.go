package live

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"ndnfwd/client"
	"ndnfwd/internal/lab/scenario"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// readings are a scenario.Readings.
type readings struct {
	at      time.Duration
	reports []*plane.Report
	sent    [][2]scenario.Traffic
	hops    uint64
}

func (r *readings) SeenAt() time.Duration             { return r.at }
func (r *readings) Sizes(node int) *plane.Report      { return r.reports[node] }
func (r *readings) Report(node int) *plane.Report     { return r.reports[node] }
func (r *readings) Sent(link int) [2]scenario.Traffic { return r.sent[link] }
func (r *readings) Hops() uint64                      { return r.hops }

// observer reads daemons' metrics and interfaces' counters. Management would
// tell the same, but its packets would show in the tables and counts.
type observer struct {
	site   *site
	layout *scenario.Layout
	nodes  []*observed
}

// observed is a node. Any goroutine may use it, with the lock.
type observed struct {
	sync.Mutex
	scraper *scraper // nil for a bridge
	ends    []endIndex
	stopped bool
	life    int
	// faces keeps the last counts of those that have closed.
	faces map[faceKey]linkFace
}

type endIndex struct{ link, end int }

type faceKey struct {
	life int
	id   uint64
}

type linkFace struct {
	endIndex
	remote string
	sent   scenario.Traffic
}

func newObserver(s *site, layout *scenario.Layout) *observer {
	o := &observer{site: s, layout: layout}
	for _, node := range s.Nodes {
		n := &observed{faces: map[faceKey]linkFace{}}
		if node.Socket != "" {
			n.scraper = newScraper(node.PID, s.Metrics)
		}
		o.nodes = append(o.nodes, n)
	}
	for link, ends := range s.Ends {
		for i, end := range ends {
			o.nodes[end.Node].ends = append(o.nodes[end.Node].ends, endIndex{link, i})
		}
	}
	return o
}

func (o *observer) close() {
	for _, n := range o.nodes {
		if n.scraper != nil {
			n.scraper.CloseIdleConnections()
		}
	}
}

// look reads one node at a time. All at once would take every processor, and hold up the packets under way.
func (o *observer) look() (*readings, error) {
	seen := &readings{reports: make([]*plane.Report, len(o.nodes)), sent: make([][2]scenario.Traffic, len(o.site.Ends))}
	for node := range o.nodes {
		if err := o.lookAt(node, seen); err != nil {
			return nil, err
		}
	}
	return seen, nil
}

func (o *observer) lookAt(node int, seen *readings) error {
	n := o.nodes[node]
	n.Lock()
	defer n.Unlock()
	hops, errLinks := o.countFrames(node, seen.sent)
	report, err := o.scrape(node)
	seen.hops += hops
	seen.reports[node] = report
	for _, f := range n.faces {
		sent := &seen.sent[f.link][f.end]
		*sent = sent.Plus(f.sent)
	}
	return errors.Join(err, errLinks)
}

// scrape returns nil for a node where no daemon runs.
func (o *observer) scrape(node int) (*plane.Report, error) {
	n := o.nodes[node]
	if n.scraper == nil || n.stopped {
		return nil, nil
	}
	report, faces, err := n.scraper.scrape()
	if err != nil {
		return nil, fmt.Errorf("cannot read the metrics of fwd on %s; --dir keeps its log: %w", o.layout.Nodes[node].Name, err)
	}
	for id, f := range faces {
		if end, ok := o.endOf(node, f.remote, f.local); ok {
			n.faces[faceKey{n.life, id}] = linkFace{end, f.remote, f.sent}
		}
	}
	return report, nil
}

// retire takes the last readings of a daemon that is about to be killed.
func (o *observer) retire(node int) (*plane.Report, error) {
	n := o.nodes[node]
	n.Lock()
	defer n.Unlock()
	report, err := o.scrape(node)
	n.stopped = true
	n.scraper.CloseIdleConnections()
	return report, err
}

func (o *observer) revive(node int) {
	n := o.nodes[node]
	n.Lock()
	defer n.Unlock()
	n.stopped = false
	n.life++
}

func (o *observer) face(node int, id uint64) (linkFace, bool) {
	n := o.nodes[node]
	n.Lock()
	defer n.Unlock()
	f, known := n.faces[faceKey{n.life, id}]
	return f, known
}

// addressIn returns the IP address of a face's URI, or the zero address.
func addressIn(uri string) netip.Addr {
	_, rest, _ := strings.Cut(uri, "://")
	address, _ := netip.ParseAddrPort(rest)
	return address.Addr()
}

// endOf finds the link that a node's face sends on.
func (o *observer) endOf(node int, remote, local string) (endIndex, bool) {
	for _, at := range o.nodes[node].ends {
		end := &o.site.Ends[at.link][at.end]
		if local == "dev://"+end.Interface || end.Address.Contains(addressIn(remote)) || end.Address.Addr() == addressIn(local) {
			return at, true
		}
	}
	return endIndex{}, false
}

// isLinkFace tells the one face that a node has for each link: on a segment, the multicast face.
func (o *observer) isLinkFace(node int, f *client.FaceStatus) bool {
	at, ok := o.endOf(node, f.URI, f.LocalURI)
	if !ok {
		return false
	}
	far := o.site.Ends[at.link][1-at.end].Node
	return (o.nodes[far].scraper == nil) == (f.LinkType != control.PointToPoint)
}

// countFrames fills in what a node's interfaces have sent, and returns the frames that they have given to its daemon.
func (o *observer) countFrames(node int, sent [][2]scenario.Traffic) (received uint64, err error) {
	table, err := os.ReadFile(fmt.Sprintf("/proc/%d/net/dev", o.site.Nodes[node].PID))
	rows := map[string][]string{}
	for line := range strings.Lines(string(table)) {
		name, counts, _ := strings.Cut(line, ":")
		rows[strings.TrimSpace(name)] = strings.Fields(counts)
	}
	const framesIn, bytesOut, framesOut = 1, 8, 9
	for _, at := range o.nodes[node].ends {
		name := o.site.Ends[at.link][at.end].Interface
		if len(rows[name]) <= framesOut {
			return 0, errors.Join(err, fmt.Errorf("the interface %s is gone", name))
		}
		count := func(column int) uint64 {
			value, _ := strconv.ParseUint(rows[name][column], 10, 64)
			return value
		}
		traffic := &sent[at.link][at.end]
		traffic.Frames = count(framesOut)
		if o.nodes[node].scraper == nil { // a daemon's faces count their own bytes
			traffic.Bytes = count(bytesOut) - min(o.site.Header*traffic.Frames, count(bytesOut))
		} else {
			received += count(framesIn)
		}
	}
	return received, err
}
