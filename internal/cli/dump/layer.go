// Package dump finds and decodes NDN packets in captured traffic.
package dump

import (
	"github.com/google/gopacket"

	"ndnfwd/internal/ndn"
)

// LayerTypeNDN is gopacket's type for one NDN frame.
var LayerTypeNDN gopacket.LayerType = 1624 // from the range that gopacket leaves to applications

func init() {
	gopacket.RegisterLayerType(int(LayerTypeNDN), gopacket.LayerTypeMetadata{Name: "NDN", Decoder: gopacket.DecodeFunc(decodeNDN)})
}

// Kind is what a frame holds.
type Kind string

// The kinds.
const (
	Interest  Kind = "interest"
	Data      Kind = "data"
	Nack      Kind = "nack"
	Idle      Kind = "idle"     // only link headers
	Fragment  Kind = "fragment" // part of a packet
	Malformed Kind = "malformed"
)

// NDN is a gopacket layer: an Interest or Data, bare or in an LpPacket, with
// fwd's own link headers. Its payload is whatever follows the frame.
type NDN struct {
	ndn.Frame
	Kind     Kind
	Interest ndn.Interest // of an Interest or a Nack
	Data     ndn.Data

	contents, rest []byte
}

func decodeNDN(data []byte, builder gopacket.PacketBuilder) error {
	layer := new(NDN)
	if err := layer.DecodeFromBytes(data, builder); err != nil {
		return err
	}
	builder.AddLayer(layer)
	return builder.NextDecoder(layer.NextLayerType())
}

// DecodeFromBytes implements gopacket.DecodingLayer.
func (l *NDN) DecodeFromBytes(data []byte, feedback gopacket.DecodeFeedback) error {
	_, _, rest, whole := ndn.Next(data)
	if !whole {
		feedback.SetTruncated()
		return ndn.ErrTruncated
	}
	*l = NDN{contents: data[:len(data)-len(rest)], rest: rest}
	if err := l.Decode(l.contents); err != nil {
		return err
	}
	return l.decodePacket()
}

func (l *NDN) decodePacket() error {
	switch {
	case l.FragCount > 1:
		l.Kind = Fragment
	case len(l.Fragment) == 0:
		l.Kind = Idle
	case l.Nack:
		l.Kind = Nack
		return l.Interest.Decode(l.Fragment)
	case l.Fragment[0] == ndn.TypeData:
		l.Kind = Data
		return l.Data.Decode(l.Fragment)
	default:
		l.Kind = Interest
		return l.Interest.Decode(l.Fragment)
	}
	return nil
}

// Name returns the packet's name, or nil for a frame that holds no whole packet.
func (l *NDN) Name() ndn.Name {
	if l.Kind == Data {
		return l.Data.Name
	}
	return l.Interest.Name
}

// NextLayerType is NDN again where the kernel has merged datagrams, and otherwise padding.
func (l *NDN) NextLayerType() gopacket.LayerType {
	if startsFrame(l.rest) {
		return LayerTypeNDN
	}
	return gopacket.LayerTypePayload
}

func startsFrame(b []byte) bool {
	return len(b) > 0 && (b[0] == ndn.TypeInterest || b[0] == ndn.TypeData || b[0] == ndn.TypeLpPacket)
}

// The rest of gopacket.Layer and gopacket.DecodingLayer.

func (*NDN) LayerType() gopacket.LayerType  { return LayerTypeNDN }
func (*NDN) CanDecode() gopacket.LayerClass { return LayerTypeNDN }
func (l *NDN) LayerContents() []byte        { return l.contents }
func (l *NDN) LayerPayload() []byte         { return l.rest }
