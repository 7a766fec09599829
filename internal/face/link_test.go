package face

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/ndn"
)

type recorder struct{ frames [][]byte }

func (r *recorder) Send(_ int, head, body []byte) drop.Reason {
	r.frames = append(r.frames, slices.Concat(head, body))
	return drop.None
}

func (*recorder) Close() {}

func newFace(mtu int) (*Face, *recorder) {
	sent, table := new(recorder), NewTable(1)
	f := &Face{Transport: sent, LinkMTU: mtu}
	table.Add(f, 1<<64-3) // the sequence wraps within the first packet
	return f, sent
}

func noise(random *rand.Rand, size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	b[0] = ndn.TypeData
	return b
}

func TestFragmentsFitTheMTUAndReassembleInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		mtu := 200 + random.IntN(1<<random.IntN(14))
		size := min(max(mtu-40+random.IntN(50), 1)*(1+random.IntN(3)), ndn.MaxPacketSize-4)
		packet := ndn.TLV(ndn.TypeData, noise(random, size))
		var headers ndn.Headers
		if random.IntN(4) > 0 {
			headers = ndn.Headers{PitToken: noise(random, 1+random.IntN(32)), CongestionMark: 1, Announcement: noise(random, 1+random.IntN(80)),
				Extensions: ndn.AppendUint(nil, ndn.TypeDistance, 7)}
		}
		f, sent := newFace(mtu)
		var link Link
		if !link.Send(f, packet, new(headers)) {
			t.Fatalf("MTU %d: %d bytes were not sent", mtu, len(packet))
		}
		random.Shuffle(len(sent.frames), func(i, j int) { sent.frames[i], sent.frames[j] = sent.frames[j], sent.frames[i] })
		var got ndn.Frame
		for i, frame := range sent.frames {
			if whole := link.Receive(f, new(Endpoint), frame, &got); len(frame) > mtu || whole != (i == len(sent.frames)-1) {
				t.Fatalf("MTU %d: fragment %d of %d has %d bytes, and completes: %v", mtu, i, len(sent.frames), len(frame), whole)
			}
		}
		if count, _ := link.Partials(); !bytes.Equal(got.Fragment, packet) || !reflect.DeepEqual(got.Headers, headers) || count != 0 {
			t.Fatalf("MTU %d: %d bytes came back as %d, with %+v", mtu, len(packet), len(got.Fragment), got.Headers)
		}
	}
}

func TestHeadersThatCannotFitAreACountedDrop(t *testing.T) {
	f, sent := newFace(MinMTU)
	var link Link
	if link.Send(f, []byte{6, 0}, &ndn.Headers{Extensions: make([]byte, 100)}) || link.Drops[drop.OverMTU] != 1 || sent.frames != nil {
		t.Fatalf("sent %d frames, and counted %v", len(sent.frames), link.Drops)
	}
}

func fragment(sequence, index, count uint64, payload []byte) []byte {
	return (&ndn.Frame{HasSequence: true, Sequence: sequence + index, FragIndex: index, FragCount: count, Fragment: payload}).Append(nil)
}

func TestSendersOnOneFaceAreNotMixed(t *testing.T) {
	f, _ := newFace(0)
	var link Link
	var got ndn.Frame
	a, b := Endpoint{MAC: [6]byte{2}}, Endpoint{MAC: [6]byte{4}}
	link.Receive(f, &a, fragment(7, 0, 2, []byte("a0")), &got)
	if link.Receive(f, &b, fragment(7, 1, 2, []byte("b1")), &got) {
		t.Fatalf("two senders made %q", got.Fragment)
	}
	if !link.Receive(f, &a, fragment(7, 1, 2, []byte("a1")), &got) || string(got.Fragment) != "a0a1" {
		t.Fatalf("got %q", got.Fragment)
	}
}

func TestBadFragmentsAreCountedAndHoldLittle(t *testing.T) {
	big := make([]byte, 5000)
	for name, frames := range map[string][][]byte{
		"huge count":     {fragment(0, 0, 1<<40, big)},
		"changed count":  {fragment(0, 0, 3, []byte{1}), fragment(0, 1, 2, []byte{1})},
		"repeated":       {fragment(0, 0, 2, []byte{1}), fragment(0, 0, 2, []byte{1})},
		"over the limit": {fragment(0, 0, 2, big), fragment(0, 1, 2, big)},
	} {
		f, _ := newFace(0)
		var link Link
		for _, frame := range frames {
			if link.Receive(f, new(Endpoint), frame, new(ndn.Frame)) {
				t.Errorf("%s: made a packet", name)
			}
		}
		if _, held := link.Partials(); link.Drops[drop.BadFragment] != 1 || held > ndn.MaxPacketSize {
			t.Errorf("%s: counted %v and holds %d bytes", name, link.Drops, held)
		}
	}
}

func TestPartialPacketsAreBoundedSharedFairlyAndExpire(t *testing.T) {
	hog, _ := newFace(0)
	modest, _ := newFace(0)
	var link Link
	var got ndn.Frame
	link.Receive(modest, new(Endpoint), fragment(0, 0, 2, []byte("a")), &got)
	for i := range uint64(10_000) {
		link.Receive(hog, new(Endpoint), fragment(2*i, 0, 2, []byte("x")), &got)
	}
	if !link.Receive(modest, new(Endpoint), fragment(0, 1, 2, []byte("b")), &got) {
		t.Error("the other face's packet was evicted")
	}
	link.Expire(link.NextExpiry())
	if count, _ := link.Partials(); count != 0 || link.Drops[drop.ReassemblyTimeout] != maxPartialPerSender || link.Drops[drop.ReassemblyLimit] != 10_000-maxPartialPerSender {
		t.Errorf("%d partial packets remain, and the drops are %v", count, link.Drops)
	}
}

func TestTableNeverReusesAnID(t *testing.T) {
	table, random := NewTable(1), rand.New(rand.NewPCG(2, 2))
	table.Add(&Face{ID: ManagementID}, 0)
	last := ID(255)
	for range 5000 {
		if all := table.All(); len(all) > 1 && random.IntN(5) < 2 {
			closed := all[1+random.IntN(len(all)-1)]
			table.Remove(closed)
			if table.Get(closed.ID) != nil {
				t.Fatalf("face %d is still there", closed.ID)
			}
			continue
		}
		f := new(Face)
		table.Add(f, 0)
		if f.ID <= last {
			t.Fatalf("ID %d follows %d", f.ID, last)
		}
		last = f.ID
	}
	for _, f := range table.All() {
		if table.Get(f.ID) != f {
			t.Fatalf("face %d is lost", f.ID)
		}
	}
}

func TestParseURI(t *testing.T) {
	for text, want := range map[string]URI{
		"udp://example.net":                {Scheme: "udp", Host: "example.net", Port: 6363},
		"UDP4://192.0.2.1:7/":              {Scheme: "udp4", Host: "192.0.2.1", Port: 7},
		"tcp6://[fe80::1%25eth0]:7":        {Scheme: "tcp6", Host: "fe80::1%eth0", Port: 7},
		"udp://[::1]":                      {Scheme: "udp", Host: "::1", Port: 6363},
		"ether://[02:00:00:00:00:0A]/eth0": {Scheme: "ether", MAC: [6]byte{2, 0, 0, 0, 0, 10}, Device: "eth0"},
		"dev://eth0":                       {Scheme: "dev", Host: "eth0"},
	} {
		if got, err := ParseURI(text); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "udp://", "udp://a:0", "udp://a:65536", "udp://a b", "udp://a/b", "ether://[2]", "fd://3", "192.0.2.1"} {
		if got, err := ParseURI(text); err == nil {
			t.Errorf("%q was read as %+v", text, got)
		}
	}
}

func FuzzLink(f *testing.F) {
	f.Add(slices.Concat(fragment(9, 1, 2, []byte{0}), fragment(9, 0, 2, []byte{6})))
	f.Fuzz(func(t *testing.T, stream []byte) {
		face, _ := newFace(0)
		var link Link
		var frame ndn.Frame
		for size, _ := ndn.SplitStream(stream); size > 0; size, _ = ndn.SplitStream(stream) {
			link.Receive(face, new(Endpoint), stream[:size], &frame)
			stream = stream[size:]
		}
		if count, held := link.Partials(); count > maxPartialPerSender || held > count*4*ndn.MaxPacketSize {
			t.Fatalf("%d partial packets hold %d bytes", count, held)
		}
	})
}
