package forward

import (
	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/face"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/plane"
)

// kind is which pipeline a decoded frame belongs to.
type kind uint8

const (
	noPacket kind = iota // dropped, or a fragment that was kept
	idleFrame
	interestPacket
	dataPacket
	nackPacket
)

// Receive takes one frame through the pipelines. It may change the frame's bytes, and
// keeps none. Like Exclusive, it may close any face.
func (w *Worker) Receive(f *face.Face, from face.Endpoint, wire []byte) {
	w.frames++
	w.processLine()
	w.receive(f, from, wire)
	w.runPosted(postedTasksAtOnce)
}

func (w *Worker) receive(f *face.Face, from face.Endpoint, wire []byte) {
	w.packet.Face, w.packet.From = f, from
	w.process(&w.packet, w.decode(&w.packet, wire))
}

// decode takes a frame through the link protocol, and makes p, which has its face and sender, a view of its packet.
func (w *Worker) decode(p *plane.Packet, wire []byte) kind {
	f := p.Face
	if f.Faults&face.Closed != 0 {
		w.Drop(f, drop.FaceDown)
		return noPacket
	}
	if !w.link.Receive(f, &p.From, wire, &p.Frame) {
		w.arm(w.link.NextExpiry())
		return noPacket
	}
	switch in := &f.Counters(w.link.Worker).In; {
	case len(p.Fragment) == 0:
		return idleFrame
	case p.Fragment[0] == ndn.TypeData && !p.Nack && p.Data.DecodeHashed(p.Fragment, &p.Name) == nil:
		in.Data++
		return dataPacket
	case p.Interest.DecodeHashed(p.Fragment, &p.Name) != nil:
		w.Drop(f, drop.MalformedPacket)
		return noPacket
	case p.Nack:
		in.Nacks++
		return nackPacket
	default:
		in.Interests++
		w.interests++
		return interestPacket
	}
}

// InterestsTaken counts the Interests that this worker has decoded.
func (w *Worker) InterestsTaken() uint64 { return w.interests }

// FramesTaken counts the frames that this worker was given. Call it on the control plane.
func (w *Worker) FramesTaken() uint64 { return w.frames }

func (w *Worker) process(p *plane.Packet, k kind) {
	switch k {
	case idleFrame:
		w.onIdleFrame(p)
	case interestPacket:
		w.onIncomingInterest(p)
	case dataPacket:
		w.onIncomingData(p)
	case nackPacket:
		w.onIncomingNack(p)
	}
}

func (w *Worker) onIdleFrame(p *plane.Packet) {
	if len(p.Extensions) > 0 {
		for _, observer := range w.engine.control.observers.links {
			observer.ReceiveIdleFrame(w, p)
		}
	}
}
