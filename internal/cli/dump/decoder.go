package dump

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"ndnfwd/internal/ndn"
)

// Capture is one captured link-layer frame.
type Capture struct {
	Time      time.Time
	Interface string
	Link      layers.LinkType
	Data      []byte
	Length    int // on the wire

	written bool
}

// Decoder finds NDN in Ethernet frames, and in UDP and TCP on any port. It puts
// IP fragments, TCP streams and NDNLPv2 fragments together, in bounded memory.
type Decoder struct {
	// Ports, unless empty, are the only UDP and TCP ports to look at.
	Ports []uint16
	// Prefixes, unless empty, leave out all but the packets under one of them.
	Prefixes []ndn.Name

	datagrams, packets assembler
	streams            map[flow]*stream
	records            []*Record
}

// flow is one direction between two ends, as seen on one interface.
type flow struct {
	device, transport, from, to string
	// expected is set where nothing but NDN belongs, so that what does not decode is reported.
	expected bool
}

// payload is bytes with the captures that carried them, the latest last.
type payload struct {
	data     []byte
	captures []*Capture
}

const etherTypeNDN layers.EthernetType = 0x8624

// linkSLL2 is Linux's newer cooked capture, 276, as gopacket's 8 bits hold it.
const linkSLL2 layers.LinkType = 276 % 256

// Decode takes a capture, which it keeps, and returns what that completes.
func (d *Decoder) Decode(c *Capture) []*Record {
	d.records = nil
	kind, ends, data := openLink(c)
	for vlan := new(layers.Dot1Q); kind == layers.EthernetTypeDot1Q || kind == layers.EthernetTypeQinQ; kind, data = vlan.Type, vlan.Payload {
		if len(data) < 4 || vlan.DecodeFromBytes(data, gopacket.NilDecodeFeedback) != nil {
			return nil
		}
	}
	switch p := (payload{data, []*Capture{c}}); kind {
	case etherTypeNDN:
		d.decodeFrames(flow{c.Interface, "ether", ends[0].String(), ends[1].String(), true}, p)
	case layers.EthernetTypeIPv4, layers.EthernetTypeIPv6:
		d.decodeIP(c.Interface, p)
	}
	return d.records
}

// address prints as ? where a capture has none.
type address []byte

func (a address) String() string {
	if len(a) == 0 {
		return "?"
	}
	return net.HardwareAddr(a).String()
}

// openLink returns a capture's protocol, its sender and receiver, and what follows its link header.
func openLink(c *Capture) (kind layers.EthernetType, ends [2]address, rest []byte) {
	data := c.Data
	typeAt := func(offset int) layers.EthernetType {
		return layers.EthernetType(binary.BigEndian.Uint16(data[offset:]))
	}
	switch {
	case len(data) < 20:
	case c.Link == layers.LinkTypeEthernet:
		return typeAt(12), [2]address{data[6:12], data[:6]}, data[14:]
	case c.Link == layers.LinkTypeLinuxSLL:
		return typeAt(14), [2]address{data[6:][:min(data[5], 8)]}, data[16:]
	case c.Link == linkSLL2:
		return typeAt(0), [2]address{data[12:][:min(data[11], 8)]}, data[20:]
	case c.Link == layers.LinkTypeNull, c.Link == layers.LinkTypeLoop:
		return layers.EthernetTypeIPv4, ends, data[4:] // decodeIP goes by the header's own version
	case knownLink(c.Link):
		return layers.EthernetTypeIPv4, ends, data
	}
	return 0, ends, nil
}

func knownLink(link layers.LinkType) bool {
	return slices.Contains([]layers.LinkType{layers.LinkTypeEthernet, layers.LinkTypeLinuxSLL, linkSLL2,
		layers.LinkTypeNull, layers.LinkTypeLoop, layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6}, link)
}

func (d *Decoder) decodeIP(device string, p payload) {
	if len(p.data) == 0 {
		return
	}
	first := layers.LayerTypeIPv4
	if p.data[0]>>4 == 6 {
		first = layers.LayerTypeIPv6
	}
	packet := gopacket.NewPacket(p.data, first, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	var source, target net.IP
	var protocol layers.IPProtocol
	var id uint32
	var offset uint16
	var more bool
	switch ip := packet.NetworkLayer().(type) {
	case *layers.IPv4:
		source, target, protocol, p.data = ip.SrcIP, ip.DstIP, ip.Protocol, ip.Payload
		id, offset, more = uint32(ip.Id), ip.FragOffset, ip.Flags&layers.IPv4MoreFragments != 0
	case *layers.IPv6:
		source, target, protocol, p.data = ip.SrcIP, ip.DstIP, ip.NextHeader, ip.Payload
		if protocol == layers.IPProtocolIPv6Fragment {
			if part, ok := packet.Layer(layers.LayerTypeIPv6Fragment).(*layers.IPv6Fragment); ok {
				protocol, p.data, id, offset, more = part.NextHeader, part.Payload, part.Identification, part.FragmentOffset, part.MoreFragments
			}
		}
	}
	from, okFrom := netip.AddrFromSlice(source)
	to, okTo := netip.AddrFromSlice(target)
	if !okFrom || !okTo {
		return
	}
	if start := 8 * int(offset); more || start > 0 {
		key := assemblyKey{flow{device: device, transport: protocol.String(), from: string(source), to: string(target)}, uint64(id)}
		p, _ = d.datagrams.add(key, piece{payload: p, start: start, end: start + len(p.data), last: !more})
	}
	d.decodeTransport(device, protocol, from, to, p)
}

func (d *Decoder) decodeTransport(device string, protocol layers.IPProtocol, from, to netip.Addr, p payload) {
	between := func(transport string, source, target uint16) (f flow, wanted bool) {
		among := func(ports ...uint16) bool { return slices.Contains(ports, source) || slices.Contains(ports, target) }
		named := among(d.Ports...)
		return flow{device, transport, netip.AddrPortFrom(from, source).String(), netip.AddrPortFrom(to, target).String(),
			named || among(6363, 56363)}, named || len(d.Ports) == 0
	}
	var udp layers.UDP
	var tcp layers.TCP
	switch {
	case protocol == layers.IPProtocolUDP && decodes(&udp, p.data):
		if f, wanted := between("udp", uint16(udp.SrcPort), uint16(udp.DstPort)); wanted {
			d.decodeFrames(f, payload{udp.Payload, p.captures})
		}
	case protocol == layers.IPProtocolTCP && decodes(&tcp, p.data):
		if f, wanted := between("tcp", uint16(tcp.SrcPort), uint16(tcp.DstPort)); wanted {
			d.decodeSegment(f, &tcp, p.captures)
		}
	}
}

func decodes(layer gopacket.DecodingLayer, data []byte) (ok bool) {
	defer func() { _ = recover() }() // gopacket's layers leave some bounds to their caller's recover
	return layer.DecodeFromBytes(data, gopacket.NilDecodeFeedback) == nil
}

// decodeFrames reports the frames that lie end to end in p, and whether all were well-formed.
func (d *Decoder) decodeFrames(f flow, p payload) bool {
	if !f.expected && !startsFrame(p.data) {
		return false
	}
	for {
		var layer NDN
		if err := layer.DecodeFromBytes(p.data, gopacket.NilDecodeFeedback); err != nil {
			d.reportMalformed(f, p, err)
			return false
		}
		more := layer.NextLayerType() == LayerTypeNDN
		if !f.expected && !more && len(layer.rest) > 0 {
			return false // only Ethernet pads, so this is another protocol
		}
		d.report(f, p.captures, &layer)
		if layer.Kind == Fragment {
			d.reassemble(f, p.captures, &layer)
		}
		p.data = layer.rest
		if !more || f.transport == "ether" {
			return true
		}
	}
}

func (d *Decoder) reassemble(f flow, captures []*Capture, part *NDN) {
	index := int(min(part.FragIndex, maxPieces))
	whole, headers := d.packets.add(assemblyKey{f, part.Sequence - part.FragIndex},
		piece{payload{part.Fragment, captures}, index, index + 1, part.FragIndex+1 == part.FragCount, part.Headers})
	if len(whole.data) == 0 {
		return
	}
	layer := NDN{Frame: ndn.Frame{Headers: headers, Fragment: whole.data}}
	if err := layer.decodePacket(); err != nil {
		d.reportMalformed(f, whole, err)
	} else if r := d.report(f, whole.captures, &layer); r != nil {
		r.add(true, "fragments", part.FragCount)
	}
}

func (d *Decoder) report(f flow, captures []*Capture, layer *NDN) *Record {
	if name := layer.Name(); len(d.Prefixes) > 0 && (name == nil || !slices.ContainsFunc(d.Prefixes, name.HasPrefix)) {
		return nil
	}
	r := d.newRecord(f, captures)
	r.describe(layer)
	return r
}

func (d *Decoder) reportMalformed(f flow, p payload, err error) {
	if f.expected && len(d.Prefixes) == 0 {
		r := d.newRecord(f, p.captures)
		r.Kind, r.Size = Malformed, len(p.data)
		r.add(true, "error", strings.ReplaceAll(err.Error(), " ", "_"))
	}
}

func (d *Decoder) newRecord(f flow, captures []*Capture) *Record {
	r := &Record{Time: captures[len(captures)-1].Time, Interface: f.device, Transport: f.transport, From: f.from, To: f.to, captures: captures}
	d.records = append(d.records, r)
	return r
}
