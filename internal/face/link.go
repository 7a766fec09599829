package face

import (
	"time"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/quota"
	"ndnfwd/internal/ndn"
)

// Link runs NDNLPv2 for one worker, on any face.
type Link struct {
	Worker int
	Now    time.Duration
	Drops  drop.Counts
	// Scale shrinks the memory for reassembly and for link reliability.
	Scale quota.Scale
	// Arm asks for calls of Repair and Expire by a time. It may be nil if there is one worker and no link reliability.
	Arm func(at time.Duration)

	CongestionMarks uint64
	Retransmissions uint64
	Unprotected     uint64 // frames that found a reliable face's window full

	head, resent        []byte
	whole, wholeHeaders []byte  // of the packet that was reassembled last
	watched             []*Face // reliable faces that have a deadline
	reassembly          reassembly
}

// Drop counts a dropped packet. The face may be nil.
func (l *Link) Drop(f *Face, reason drop.Reason) {
	l.Drops[reason]++
	if f != nil {
		f.counters[l.Worker].Drops++
	}
}

// Receive decodes wire into frame, and reports whether frame now holds a whole
// packet or is an idle frame. If it was Reassembled, it is valid only until the next call.
func (l *Link) Receive(f *Face, from *Endpoint, wire []byte, frame *ndn.Frame) bool {
	counters := &f.counters[l.Worker]
	in := &counters.In
	in.Frames++
	in.Bytes += uint64(len(wire))
	in.Last = l.Now
	if frame.Decode(wire) != nil {
		l.Drop(f, drop.MalformedFrame)
		return false
	}
	if len(frame.Fragment) > 0 || len(frame.Extensions) == 0 {
		counters.used = l.Now
	} else {
		l.answerKnock(f, frame)
	}
	if f.Reliability && !l.receiveReliably(f, frame) {
		l.Drop(f, drop.DuplicateFrame)
		return false
	}
	if frame.FragCount > 1 && !l.reassemble(f, *from, frame) {
		return false
	}
	if !f.LocalFields && frame.NextHopFaceID != 0 {
		l.Drop(f, drop.Scope)
		return false
	}
	frame.IncomingFaceID = 0
	return true
}

// Reassembled reports whether a frame that Receive gave lies in the link's own memory.
func (l *Link) Reassembled(frame *ndn.Frame) bool {
	return len(l.whole) > 0 && len(frame.Fragment) > 0 && &frame.Fragment[0] == &l.whole[0]
}

// Send sends a whole packet or none, in fragments if need be. It may change
// headers. A failure is counted.
func (l *Link) Send(f *Face, packet []byte, headers *ndn.Headers) bool {
	if !f.LocalFields {
		headers.IncomingFaceID = 0
	}
	if counters := &f.counters[l.Worker]; f.CongestionMarking && counters.Out.Bytes >= counters.lookAtBytes && len(packet) > 0 {
		l.markIfCongested(f, headers)
	}
	mtu := f.EffectiveMTU()
	if ndn.AtMostToken(headers) && !f.Reliability && len(packet) > 0 {
		l.head = l.head[:0]
		if len(headers.PitToken) > 0 {
			l.head = ndn.AppendTokenHead(l.head, headers.PitToken, len(packet))
		}
		if mtu == 0 || len(l.head)+len(packet) <= mtu {
			return l.transmit(f, packet)
		}
	}
	frame := &ndn.Frame{Headers: *headers, Fragment: packet}
	if f.Reliability && len(frame.Fragment) > 0 {
		frame.HasSequence, frame.HasTxSequence = true, true
	}
	l.head = frame.AppendHead(l.head[:0])
	if mtu > 0 && len(l.head)+len(frame.Fragment) > mtu {
		return l.fragment(f, frame, mtu)
	}
	if frame.HasTxSequence {
		frame.Sequence = f.sequence.Add(1) - 1
		return l.sendReliably(f, frame)
	}
	return l.transmit(f, frame.Fragment)
}

func (l *Link) transmit(f *Face, body []byte) bool {
	if reason := f.Transport.Send(l.Worker, l.head, body); reason != drop.None {
		l.Drop(f, reason)
		return false
	}
	out := &f.counters[l.Worker].Out
	out.Frames++
	out.Bytes += uint64(len(l.head) + len(body))
	out.Last = l.Now
	return true
}

// maxFragments is the most fragments of one packet, as in NFD.
const maxFragments = 400

func (l *Link) fragment(f *Face, frame *ndn.Frame, mtu int) bool {
	// Each budget is measured on a real head with the widest values, so it forgets no header.
	packet := frame.Fragment
	frame.HasSequence, frame.FragIndex, frame.FragCount = true, maxFragments-1, maxFragments
	frame.Fragment = packet[:min(len(packet), mtu)]
	l.head = frame.AppendHead(l.head[:0])
	firstSize := mtu - len(l.head)
	bare := *frame
	bare.Headers = ndn.Headers{}
	l.head = bare.AppendHead(l.head[:0])
	laterSize := mtu - len(l.head)
	if firstSize <= 0 && frame.Announcement != nil { // the Data is of use without it
		frame.Announcement, frame.Fragment = nil, packet
		return l.fragment(f, frame, mtu)
	}
	if firstSize <= 0 || len(packet) > firstSize+(maxFragments-1)*laterSize {
		l.Drop(f, drop.OverMTU)
		return false
	}

	frame.FragCount = uint64(1 + (len(packet)-firstSize+laterSize-1)/laterSize)
	frame.Sequence = f.sequence.Add(frame.FragCount) - frame.FragCount
	frame.FragIndex = 0
	for size := firstSize; len(packet) > 0; size = laterSize {
		size = min(size, len(packet))
		frame.Fragment, packet = packet[:size], packet[size:]
		if !l.sendFragment(f, frame) {
			return false
		}
		frame.Headers = ndn.Headers{}
		frame.Sequence++
		frame.FragIndex++
	}
	return true
}

func (l *Link) sendFragment(f *Face, frame *ndn.Frame) bool {
	if frame.HasTxSequence {
		return l.sendReliably(f, frame)
	}
	l.head = frame.AppendHead(l.head[:0])
	return l.transmit(f, frame.Fragment)
}
