package sim

// Backlog implements face.Queued: the bytes that wait for the link's bandwidth.
func (t *transport) Backlog() int {
	bandwidth := t.port.Link.Bandwidth
	if t.port.uplink != nil {
		bandwidth = t.port.uplink.cable.Bandwidth
	}
	return int(max(t.port.busyUntil-t.port.Node.Network.now, 0).Seconds() * bandwidth / 8)
}
