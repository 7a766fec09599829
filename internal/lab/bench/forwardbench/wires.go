package forwardbench

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"runtime"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/ether"
	"ndnfwd/internal/face/poll"
)

const (
	wireMTU      = 9000
	minFrameSize = 60
	sourceMACAt  = 6
)

// wire is a veth pair between the subject and the load. Both interfaces have its name.
type wire struct {
	name   string
	number byte
}

var consumerWire, producerWire = wire{"consumer", 1}, wire{"producer", 2}

func (w wire) subjectMAC() net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, w.number, 1} }
func (w wire) loadMAC() net.HardwareAddr    { return net.HardwareAddr{2, 0, 0, 0, w.number, 2} }

// layWires makes both wires and returns the load's ends. Those are in a further
// namespace, or the forwarder would listen on them too.
func layWires() (consumer, producer end, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	subjectSide, err := netns.Get()
	if err != nil {
		return end{}, end{}, err
	}
	defer subjectSide.Close()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return end{}, end{}, err
	}
	consumer, consumerErr := consumerWire.lay(subjectSide)
	producer, producerErr := producerWire.lay(subjectSide)
	if err := errors.Join(consumerErr, producerErr, netns.Set(subjectSide)); err != nil {
		return end{}, end{}, fmt.Errorf("making veth pairs: %w", err)
	}
	return consumer, producer, errors.Join(consumerWire.setUp(), producerWire.setUp())
}

func (w wire) lay(subjectSide netns.NsHandle) (end, error) {
	attributes := netlink.NewLinkAttrs()
	attributes.Name, attributes.MTU, attributes.HardwareAddr = w.name, wireMTU, w.loadMAC()
	pair := netlink.NewVeth(attributes)
	pair.PeerName, pair.PeerHardwareAddr, pair.PeerNamespace = w.name, w.subjectMAC(), netlink.NsFd(subjectSide)
	if err := netlink.LinkAdd(pair); err != nil {
		return end{}, err
	}
	if err := w.setUp(); err != nil {
		return end{}, err
	}
	return w.open(w.subjectMAC())
}

func (w wire) setUp() error {
	return netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: w.name}})
}

// open opens the wire's interface in this thread's namespace.
func (w wire) open(peer net.HardwareAddr) (end, error) {
	device, err := net.InterfaceByName(w.name)
	if err != nil {
		return end{}, err
	}
	fd, err := poll.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0)
	if err != nil {
		return end{}, err
	}
	poll.GrowBuffers(fd, socketBuffer)
	etherType := binary.BigEndian.AppendUint16(nil, ether.EtherType)
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: binary.NativeEndian.Uint16(etherType), Ifindex: device.Index}); err != nil {
		return end{}, err
	}
	to := &datagram.Destination{Shared: []*datagram.Shared{datagram.Share(fd)}, MinSize: minFrameSize}
	return end{fd: fd, to: to, header: slices.Concat(peer, device.HardwareAddr, etherType)}, nil
}
