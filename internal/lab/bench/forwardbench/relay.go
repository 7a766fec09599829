package forwardbench

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const relayReady = "relaying"

// relay passes frames between the consumer and the producer without parsing
// them, until it is killed. It shows what the system calls alone cost.
func relay(w Workload) error {
	if w.Link == Ether {
		return relayEther()
	}
	return relayUDP(max(w.Faces, 1))
}

// relayUDP sends replies to the consumer's addresses in turn.
func relayUDP(faces int) error {
	consumer, err := openUDP(loopback(subjectPort), loopback(consumerPort), true)
	if err != nil {
		return err
	}
	ends := []end{udpEnd(consumer.fd, loopback(producerPort), true)}
	for i := range faces {
		ends = append(ends, udpEnd(consumer.fd, consumerAddress(i), true))
	}
	b, producer, consumers := newBatcher(ends...), ends[0], ends[1:]
	fmt.Println(relayReady)
	for turn := 0; ; {
		b.wait(-1)
		b.read(consumer, func(frame, sender []byte) {
			if binary.BigEndian.Uint16(sender[2:]) == consumerPort {
				b.queue(producer, nil, frame)
			} else {
				b.queue(consumers[turn%faces], nil, frame)
				turn++
			}
		})
		b.out.Flush()
	}
}

func relayEther() error {
	consumer, consumerErr := consumerWire.open(consumerWire.loadMAC())
	producer, producerErr := producerWire.open(producerWire.loadMAC())
	if err := errors.Join(consumerErr, producerErr); err != nil {
		return err
	}
	ends := []end{consumer, producer}
	b := newBatcher(ends...)
	fmt.Println(relayReady)
	for {
		b.wait(-1)
		for i, from := range ends {
			if b.sockets[i].Revents != 0 {
				b.read(from, func(frame, _ []byte) { b.queue(ends[1-i], nil, frame) })
			}
		}
		b.out.Flush()
	}
}
