package forwardbench

import (
	"time"

	"ndnfwd/internal/ndn"
)

// produce is the producer: it answers one frame.
func (l *load) produce(wire, sender []byte) {
	var frame ndn.Frame
	number, ok := l.decode(&frame, wire)
	if !ok || frame.Nack || frame.Fragment[0] != ndn.TypeInterest {
		return
	}
	if l.producer.header == nil {
		copy(l.producer.to.Address, sender) // a forwarder may send from any port
	}
	headers := ndn.Headers{PitToken: frame.PitToken}
	if !frame.NonDiscovery {
		headers.Announcement = l.packets.announcement
	}
	if l.lag > 0 {
		held := &l.tokens[number%(2*l.lag)]
		*held = append((*held)[:0], frame.PitToken...)
		if s := l.slotOf(number); number < l.lag+uint64(len(l.slots)) {
			if s.pending && s.number == number { // there is nothing to answer yet
				l.finish(s, time.Now())
			}
			return
		}
		number -= l.lag
		headers.PitToken = l.tokens[number%(2*l.lag)]
	}
	l.send(l.producer, l.packets.dataFor(number), headers)
}
