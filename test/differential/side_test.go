package differential

import (
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/test/rig"
)

const conf = `log { default_level WARN }
face_system {
  unix { path %s }
  tcp { }
  udp { mcast no }
}
tables { network_region { /here/site } }
authorizations { authorize { certfile any
  privileges { faces ""
    fib ""
    cs ""
    strategy-choice "" } } }
rib { localhost_security { trust-anchor { type any } } }
`

// The faces of a sequence, by number. The test is at the far end of the first four.
const (
	unixApp = iota
	tcpApp
	udp4Peer
	udp6Peer
	nullFace
	noFace

	ends = nullFace
)

var (
	labels   = []string{"unix-app", "tcp-app", "udp4-peer", "udp6-peer", "null", "none"}
	peerURIs = map[int]string{udp4Peer: "udp4://127.0.0.1:7001", udp6Peer: "udp6://[::1]:7002"}
	isLocal  = []bool{true, true, false, false, true, false}
	noFaceID = uint64(1 << 40)
	nullID   = uint64(255)
	patience = 30 * time.Second
)

// side is one forwarder, in a network namespace of its own so that both have the same addresses.
type side struct {
	t       *testing.T
	name    string
	host    *rig.Host
	socket  string
	started time.Time
	manager *end
	ends    [ends]*end
	ids     []uint64 // by number of face
	serial  uint64   // makes names and nonces unique
	stamp   uint64   // of the last command

	lastEvent []string
}

func startSide(t *testing.T, program string, args ...string) *side {
	dir := rig.TempDir(t)
	s := &side{t: t, started: time.Now(), name: filepath.Base(program), host: rig.NewHost(t), socket: filepath.Join(dir, "nfd.sock"), ids: []uint64{0, 0, 0, 0, nullID, noFaceID}}
	cmd := s.host.Command(program, append(args, "--config", rig.WriteFile(t, "nfd.conf", fmt.Appendf(nil, conf, s.socket)))...)
	cmd.Env = append(cmd.Environ(), "HOME="+dir)
	c, err := rig.Spawn(t, cmd).Connect(t.Context(), s.socket)
	s.check(err)
	rig.Eventually(t, "the RIB answers", func() bool {
		_, err := c.Routes(t.Context())
		return err == nil
	})
	s.check(c.Close())
	s.manager = s.dial(func() (net.Conn, error) { return net.Dial("unix", s.socket) })
	t.Cleanup(func() { s.manager.Close() })
	for number, uri := range peerURIs {
		_, address, _ := strings.Cut(uri, "://")
		own := netip.MustParseAddrPort(address)
		s.ends[number] = s.dial(func() (net.Conn, error) {
			return net.DialUDP("udp", net.UDPAddrFromAddrPort(own), net.UDPAddrFromAddrPort(netip.AddrPortFrom(own.Addr(), 6363)))
		})
		t.Cleanup(func() { s.ends[number].Close() })
	}
	return s
}

func (s *side) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("%s: %v", s.name, err)
	}
}

// end is the test's end of a face.
type end struct {
	net.Conn
	received traffic
	unread   []byte
	buffer   [1 << 16]byte
}

type traffic struct{ bytes, data uint64 }

func (s *side) dial(dial func() (net.Conn, error)) *end {
	e := new(end)
	s.check(s.host.Do(func() (err error) {
		e.Conn, err = dial()
		return err
	}))
	return e
}

// packet is a received Interest, Nack or Data.
type packet struct {
	ndn.Frame
	interest *ndn.Interest
	data     *ndn.Data
}

func (s *side) send(e *end, wire []byte, headers ndn.Headers) {
	frame := ndn.Frame{Headers: headers, Fragment: wire}
	_, err := e.Write(frame.Append(nil))
	s.check(err)
}

func (s *side) receive(e *end) (p packet) {
	for len(p.Fragment) == 0 {
		_, _, rest, whole := ndn.Next(e.unread)
		if !whole {
			s.check(e.SetReadDeadline(time.Now().Add(patience)))
			size, err := e.Read(e.buffer[:])
			s.check(err)
			e.received.bytes += uint64(size)
			e.unread = append(e.unread, e.buffer[:size]...)
			continue
		}
		s.check(p.Decode(slices.Clone(e.unread[:len(e.unread)-len(rest)])))
		e.unread = rest
	}
	if p.Fragment[0] == ndn.TypeData {
		e.received.data++
		p.data = new(ndn.Data)
		s.check(p.data.Decode(p.Fragment))
	} else {
		p.interest = new(ndn.Interest)
		s.check(p.interest.Decode(p.Fragment))
	}
	return p
}

func (s *side) unique() ndn.Component {
	s.serial++
	return ndn.Generic(fmt.Sprintf("%09d", s.serial))
}

func (s *side) express(e *end, interest ndn.Interest, signer ndn.Signer) ndn.Name {
	s.serial++
	interest.HasNonce, interest.Nonce = true, uint32(s.serial)
	wire, err := interest.Encode(signer)
	s.check(err)
	s.send(e, wire, ndn.Headers{})
	return interest.Name
}

func (s *side) ask(e *end, interest ndn.Interest, signer ndn.Signer) *ndn.Data {
	interest.Lifetime = patience
	name := s.express(e, interest, signer)
	p := s.receive(e)
	if p.data == nil || !p.data.Name.HasPrefix(name) {
		s.t.Fatalf("%v was answered with %s", name, s.describe(p))
	}
	return p.data
}

func (s *side) command(e *end, path string, p control.Parameters) (response control.Response) {
	name := ndn.MustName("/localhost/nfd/" + path).Append(ndn.Component{Type: ndn.TypeGeneric, Value: p.Encode()})
	// NFD wants each signature to be later than the last, and commands come faster than one a millisecond.
	s.stamp = max(s.stamp+1, uint64(time.Now().UnixMilli()))
	signer := ndn.StampedSigner{Signer: ndn.DigestSigner{}, Nonce: s.unique().Value[1:], Time: s.stamp}
	s.check(response.Decode(s.ask(e, ndn.Interest{Name: name, MustBeFresh: true}, signer).Content))
	return response
}

// dataset reads one under a name of its own, since NFD serves the same snapshot for a second.
func (s *side) dataset(path string) []byte {
	name := ndn.MustName("/localhost/nfd/" + path).Append(s.unique())
	data := s.ask(s.manager, ndn.Interest{Name: name, CanBePrefix: true}, nil)
	content := data.Content
	for segment := uint64(1); !data.FinalBlockID.At(0).Equal(data.Name.At(-1)); segment++ {
		data = s.ask(s.manager, ndn.Interest{Name: data.Name.Prefix(-1).Append(ndn.Number(ndn.TypeSegment, segment))}, nil)
		content = append(content, data.Content...)
	}
	return content
}

func list[T any, R control.Record[T]](s *side, path string) []T {
	records, err := control.DecodeList[T, R](s.dataset(path))
	s.check(err)
	return records
}

// drain returns what has come to an end. It knows that to be all when the
// forwarder has refused an Interest that was sent after it, so nothing waits for a timeout.
func (s *side) drain(e *end) (received []packet) {
	barrier := s.express(e, ndn.Interest{Name: ndn.MustName("/barrier").Append(s.unique())}, nil)
	for {
		p := s.receive(e)
		if p.Nack && p.interest.Name.Equal(barrier) {
			return received
		}
		received = append(received, p)
	}
}

// exchange sends a packet from one end, and returns a line for each packet that any end receives.
func (s *side) exchange(from int, wire []byte, headers ndn.Headers) (lines []string) {
	s.send(s.ends[from], wire, headers)
	for i := range ends {
		at := (from + i) % ends
		for _, p := range s.drain(s.ends[at]) {
			lines = append(lines, labels[at]+" gets "+s.describe(p))
		}
	}
	slices.Sort(lines)
	return lines
}
