package daemon

import (
	"errors"
	"net/netip"
	"time"

	"ndnfwd/internal/face"
	"ndnfwd/internal/plane"
)

// host is the daemon as the engine sees it: a forward.Host.
type host Daemon

func (h *host) Flush(worker int) {
	h.boxes.Out[worker].Flush()
	h.streams.Flush(worker)
}

func (h *host) Wake(worker int) {
	if worker != 0 { // worker 0 looks at the deadline before it sleeps
		h.loops[0].Wake()
	}
}

// Wall has no monotonic reading, which would make two dates compare as if the clock had never been set.
func (*host) Wall() time.Time { return time.Now().Round(0) }

func (h *host) Background(job plane.Job) bool {
	select {
	case h.jobs <- job:
		return true
	default:
		return false
	}
}

func (h *host) UnicastFace(c plane.Exclusive, shared *face.Face, peer face.Endpoint) (f *face.Face, err error) {
	d, options := (*Daemon)(h), h.udp.Defaults
	if peer.IP.IsValid() {
		// The sender's port is its multicast socket's; its unicast channel is on NDN's.
		address := peer.IP.Addr()
		if address.IsLinkLocalUnicast() {
			address = address.WithZone(shared.Interface)
		}
		f, _, err = d.connectUDP(c, netip.AddrPortFrom(address, face.DefaultPort), options)
	} else {
		f, _, err = d.connectEthernet(c, face.URI{Scheme: "ether", MAC: peer.MAC, Device: shared.Interface}, options)
	}
	if f == nil && err == nil {
		err = errors.New("there are too many on-demand faces; see faces.max_on_demand")
	}
	return f, err
}
