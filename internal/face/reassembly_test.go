package face

import (
	"net/netip"
	"testing"
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

func TestReassemblyWaitsAsLongAsFragmentsKeepComing(t *testing.T) {
	f, _ := newFace(0)
	var link Link
	gaps, whole := []time.Duration{0, 1900 * time.Millisecond, 7 * time.Second, 20 * time.Second, 29 * time.Second}, false
	for i, gap := range gaps {
		link.Now += gap
		link.Expire(link.Now)
		whole = link.Receive(f, new(Endpoint), fragment(0, uint64(i), uint64(len(gaps)), []byte("x")), new(ndn.Frame))
	}
	if !whole {
		t.Errorf("the packet was given up: %v", link.Drops)
	}
	link.Receive(f, new(Endpoint), fragment(100, 0, 2, []byte("x")), new(ndn.Frame))
	link.Expire(link.Now + minFragmentWait)
	if link.Drops[drop.ReassemblyTimeout] != 1 {
		t.Error("a lone fragment is kept")
	}
}

func TestALostFragmentOfAFastStreamIsNotCountedAsALimit(t *testing.T) {
	f, _ := newFace(0)
	var link Link
	for packet := range uint64(2000) {
		link.Receive(f, new(Endpoint), fragment(2*packet, 0, 2, []byte("a")), new(ndn.Frame))
		if packet%10 != 0 {
			link.Receive(f, new(Endpoint), fragment(2*packet, 1, 2, []byte("b")), new(ndn.Frame))
		}
	}
	if lost, limited := link.Drops[drop.ReassemblyTimeout], link.Drops[drop.ReassemblyLimit]; lost != 200-maxPartialPerSender+1 || limited != 0 {
		t.Errorf("%d packets count as lost, and %d as over the limit", lost, limited)
	}
}

func TestOneOwnersFacesOrAddressesShareOnePartOfReassembly(t *testing.T) {
	for name, sender := range map[string]func(n int) (*Face, Endpoint){
		"ports of a host": func(int) (*Face, Endpoint) {
			f, _ := newFace(0)
			f.Owner = quota.Host(netip.MustParseAddr("192.0.2.1"))
			return f, Endpoint{}
		},
		"addresses on a link": func(n int) (*Face, Endpoint) {
			f, _ := newFace(0)
			f.Owner, f.LinkType = quota.Link("eth0"), MultiAccess
			return f, Endpoint{MAC: [6]byte{2, byte(n >> 8), byte(n)}}
		},
	} {
		modest, _ := newFace(0)
		modest.Owner = quota.Host(netip.MustParseAddr("192.0.2.2"))
		var link Link
		flood := func() {
			for n := range 2000 {
				f, from := sender(n)
				link.Receive(f, &from, fragment(0, 0, 2, []byte("x")), new(ndn.Frame))
			}
		}
		flood()
		link.Receive(modest, new(Endpoint), fragment(0, 0, 2, []byte("a")), new(ndn.Frame))
		flood()
		count, _ := link.Partials()
		if !link.Receive(modest, new(Endpoint), fragment(0, 1, 2, []byte("b")), new(ndn.Frame)) || count > MaxPartialPackets/2+1 {
			t.Errorf("%s: the modest peer lost its packet, or %d are held", name, count)
		}
	}
}

func TestOnlyAKnockIsAnsweredAndOnlyUseKeepsAFaceOpen(t *testing.T) {
	liveness := (&ndn.Frame{Headers: ndn.Headers{Extensions: ndn.AppendUint(nil, ndn.TypeLiveness, 1)}}).Append(nil)
	for name, c := range map[string]struct {
		frame         []byte
		answers, used int
	}{"knock": {Knock, 1, 0}, "keep-alive": {KeepAlive, 0, 1}, "liveness": {liveness, 0, 0}, "packet": {[]byte{6, 0}, 0, 1}} {
		f, sent := newFace(0)
		link := Link{Now: 1}
		link.Receive(f, new(Endpoint), c.frame, new(ndn.Frame))
		if at, _ := f.IdleAt(); len(sent.frames) != c.answers || int(at) != c.used {
			t.Errorf("%s: answered with %x, and last used at %d", name, sent.frames, at)
		}
	}
}
