package dump

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"ndnfwd/internal/ndn"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func interest(name string) []byte {
	return must((&ndn.Interest{Name: ndn.MustName(name), Nonce: 0xabcd, HasNonce: true, MustBeFresh: true}).Encode(nil))
}

func data(name string, size int) []byte {
	return must((&ndn.Data{Name: ndn.MustName(name), Content: make([]byte, size)}).Encode(nil))
}

func serialize(parts ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	must(0, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, parts...))
	return buffer.Bytes()
}

func ether(kind layers.EthernetType, parts ...gopacket.SerializableLayer) *Capture {
	header := &layers.Ethernet{SrcMAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, DstMAC: net.HardwareAddr{2, 0, 0, 0, 0, 2}, EthernetType: kind}
	return &Capture{Time: time.Date(2030, 1, 1, 12, 0, 0, 0, time.Local), Link: layers.LinkTypeEthernet,
		Data: serialize(append([]gopacket.SerializableLayer{header}, parts...)...)}
}

func raw(frame ndn.Frame) *Capture { return ether(etherTypeNDN, gopacket.Payload(frame.Append(nil))) }

func ip4(protocol layers.IPProtocol) *layers.IPv4 {
	return &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}}
}

func udp(port layers.UDPPort, body []byte) *Capture {
	return ether(layers.EthernetTypeIPv4, ip4(layers.IPProtocolUDP), &layers.UDP{SrcPort: 9, DstPort: port}, gopacket.Payload(body))
}

func tcp(stream []byte, from, to int) *Capture {
	return ether(layers.EthernetTypeIPv4, ip4(layers.IPProtocolTCP), &layers.TCP{SrcPort: 9, DstPort: 7000, Seq: uint32(from - 100)},
		gopacket.Payload(stream[from:to]))
}

func decodeAll(d *Decoder, captures ...*Capture) (records []*Record) {
	for _, c := range captures {
		records = append(records, d.Decode(c)...)
	}
	return records
}

func summary(records []*Record) string {
	var words []string
	for _, r := range records {
		words = append(words, string(r.Kind)+strings.TrimSuffix(r.Name.String(), "/"))
	}
	return strings.Join(words, " ")
}

func TestHeadersAreShown(t *testing.T) {
	const start = "12:00:00.000000 ether 02:00:00:00:00:01 > 02:00:00:00:00:02 "
	for want, frame := range map[string]ndn.Frame{
		"INTEREST /a%1B size=16 must_be_fresh nonce=0000abcd lifetime=4s": {Fragment: interest("/a%1B")},
		"NACK /a size=15 reason=NoRoute must_be_fresh nonce=0000abcd lifetime=4s pit_token=01 nack_cause=17 header_952=010203": {
			Fragment: interest("/a"), Headers: ndn.Headers{Nack: true, NackReason: ndn.NackNoRoute, PitToken: []byte{1},
				Extensions: ndn.AppendTLV(ndn.AppendUint(nil, ndn.TypeNackCause, 17), 952, []byte{1, 2, 3})}},
		"IDLE size=0 ack=a,b bogus_report=/bad": {Acks: ndn.AppendSequence(ndn.AppendSequence(nil, ndn.TypeAck, 10), ndn.TypeAck, 11),
			Headers: ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusReport, ndn.MustName("/bad"))}},
	} {
		if got := new(Decoder).Decode(raw(frame))[0].String(); got != start+want {
			t.Errorf("got  %s\nwant %s", got, start+want)
		}
	}
}

func TestTheLayerWorksInGopacket(t *testing.T) {
	found := gopacket.NewPacket(slices.Concat(interest("/a"), data("/b", 1)), LayerTypeNDN, gopacket.Default).Layers()
	if len(found) != 2 || found[0].(*NDN).Kind != Interest || found[1].(*NDN).Name().String() != "/b" {
		t.Errorf("got %v", found)
	}
}

func fragments(packet []byte) (captures []*Capture) {
	for _, i := range []int{2, 0, 1} {
		captures = append(captures, raw(ndn.Frame{HasSequence: true, Sequence: uint64(40 + i), FragIndex: uint64(i), FragCount: 3,
			Fragment: packet[i*len(packet)/3 : (i+1)*len(packet)/3]}))
	}
	return captures
}

func TestPacketsAreFound(t *testing.T) {
	big := data("/big", 3000)
	datagram := serialize(&layers.UDP{SrcPort: 9, DstPort: 7000}, gopacket.Payload(big))
	first, second := ip4(layers.IPProtocolUDP), ip4(layers.IPProtocolUDP)
	first.Flags, second.FragOffset = layers.IPv4MoreFragments, 1480/8
	part6 := func(offsetAndMore uint16, part []byte) *Capture {
		return ether(layers.EthernetTypeIPv6,
			&layers.IPv6{Version: 6, NextHeader: layers.IPProtocolIPv6Fragment, SrcIP: net.IPv6loopback, DstIP: net.IPv6loopback},
			gopacket.Payload(append([]byte{17, 0, byte(offsetAndMore >> 8), byte(offsetAndMore), 0, 0, 0, 1}, part...)))
	}
	stream := slices.Concat(interest("/1"), big, interest("/2"))
	cooked := slices.Concat([]byte{0x86, 0x24}, make([]byte, 18), interest("/a"))
	for name, test := range map[string]struct {
		want     string
		captures []*Capture
	}{
		"merged datagrams": {"interest/a interest/b", []*Capture{udp(7000, slices.Concat(interest("/a"), interest("/b")))}},
		"other protocols":  {"", []*Capture{udp(53, []byte("\x05\x01x")), udp(53, []byte("d\x00 is no frame"))}},
		"NDN's port":       {"malformed", []*Capture{udp(6363, []byte("junk"))}},
		"VLAN":             {"interest/a", []*Capture{ether(layers.EthernetTypeDot1Q, &layers.Dot1Q{Type: etherTypeNDN}, gopacket.Payload(interest("/a")))}},
		"cooked":           {"interest/a", []*Capture{{Link: linkSLL2, Data: cooked}}},
		"NDNLPv2":          {"fragment fragment fragment data/big", fragments(big)},
		"IPv4 fragments": {"data/big", []*Capture{ether(layers.EthernetTypeIPv4, second, gopacket.Payload(datagram[1480:])),
			ether(layers.EthernetTypeIPv4, first, gopacket.Payload(datagram[:1480]))}},
		"IPv6 fragments": {"data/big", []*Capture{part6(1, datagram[:1448]), part6(1448, datagram[1448:])}},
		"TCP, repeated":  {"interest/1 data/big interest/2", []*Capture{tcp(stream, 0, 1000), tcp(stream, 0, 1000), tcp(stream, 500, len(stream))}},
		"TCP with a gap": {"interest/1 interest/2", []*Capture{tcp(stream, 0, 100), tcp(stream, 200, 300), tcp(stream, len(stream)-15, len(stream))}},
	} {
		records := decodeAll(new(Decoder), test.captures...)
		if got := summary(records); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
		if again, err := read(save(records)); err != nil || summary(again) != test.want {
			t.Errorf("%s, saved and read: got %q, %v", name, summary(again), err)
		}
	}
}

func save(records []*Record) []byte {
	var file bytes.Buffer
	w := must(NewWriter(&file))
	for _, r := range records {
		must(0, w.Write(r))
	}
	must(0, w.Flush())
	return file.Bytes()
}

func read(file []byte) (records []*Record, err error) {
	next, err := OpenFile(bytes.NewReader(file))
	for d := new(Decoder); err == nil; {
		var c *Capture
		c, err = next()
		if err == nil {
			records = append(records, d.Decode(c)...)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return records, err
}

func TestAFilterSavesAllPartsOfItsPacketsAndNoOthers(t *testing.T) {
	d := &Decoder{Prefixes: []ndn.Name{ndn.MustName("/big")}, Ports: []uint16{7000}}
	records := decodeAll(d, append(fragments(data("/big/1", 3000)),
		udp(7000, interest("/bigger")), udp(7001, interest("/big/2")), udp(7000, interest("/big/3")))...)
	saved, err := read(save(records))
	if summary(records) != "data/big/1 interest/big/3" || summary(saved) != "fragment fragment fragment data/big/1 interest/big/3" {
		t.Errorf("shown %q, saved %q, %v", summary(records), summary(saved), err)
	}
}

func sampleFiles() [][]byte {
	captures := append(fragments(data("/a", 90)), udp(6363, interest("/b")), tcp(interest("/c"), 0, 15))
	var pcap bytes.Buffer
	w := pcapgo.NewWriter(&pcap)
	must(0, w.WriteFileHeader(snapLength, layers.LinkTypeEthernet))
	for _, c := range captures {
		must(0, w.WritePacket(gopacket.CaptureInfo{Timestamp: c.Time, CaptureLength: len(c.Data), Length: len(c.Data)}, c.Data))
	}
	return [][]byte{pcap.Bytes(), save(decodeAll(new(Decoder), captures...))}
}

func TestAFileThatIsCutShortGivesWhatItHas(t *testing.T) {
	for _, file := range sampleFiles() {
		records, err := read(file[:len(file)-10])
		if summary(records) != "fragment fragment fragment data/a interest/b" || err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("got %q, %v", summary(records), err)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, file := range sampleFiles() {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		records, _ := read(file)
		for _, r := range records {
			if strings.ContainsFunc(r.String(), func(c rune) bool { return c < ' ' }) {
				t.Errorf("a control character in %q", r)
			}
		}
		save(records)
	})
}
