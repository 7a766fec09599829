package sim

// Backlog implements face.Queued: the bytes that wait for the link's bandwidth.
func (t *transport) Backlog() int {
	return int(max(t.port.busyUntil-t.port.Node.Network.now, 0).Seconds() * t.port.Link.Bandwidth / 8)
}
