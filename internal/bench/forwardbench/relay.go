package forwardbench

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const relayReady = "relaying"

// relay passes frames between the consumer and the producer without parsing
// them, until it is killed. It shows what the system calls alone cost.
func relay(link string) error {
	if link == Ether {
		return relayEther()
	}
	return relayUDP()
}

func relayUDP() error {
	consumer, err := openUDP(subjectPort, consumerPort, true)
	if err != nil {
		return err
	}
	producer := udpEnd(consumer.fd, producerPort, true)
	b := newBatcher(consumer, producer)
	fmt.Println(relayReady)
	for {
		b.wait(-1)
		b.read(consumer, func(frame, sender []byte) {
			if binary.BigEndian.Uint16(sender[2:]) == consumerPort {
				b.queue(producer, nil, frame)
			} else {
				b.queue(consumer, nil, frame)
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
