package sim

import "ndnfwd/internal/base/drop"

// Bridge is a learning Ethernet switch. With bridges, a shared segment is a tree
// of cables, each with its own delay, bandwidth and faults. The zero value is ready.
type Bridge struct {
	out    []*wire
	toward map[*Port]*wire
}

// Cable joins a bridge to another, or to a port of a shared link.
type Cable struct {
	LinkOptions // but for the MTU, which is the shared link's
	// DropsMulticast keeps multicast frames from leaving the bridge by this cable, as a filter would.
	DropsMulticast bool

	wires [2]wire
	port  *Port
	cut   bool
}

// wire is one direction of a cable. It leads to a bridge, or else to the cable's port.
type wire struct {
	*Sender
	cable *Cable
	back  *wire
	to    *Bridge
}

// Plug makes all that a port sends and receives pass through the bridge. Plug in
// every port of a shared link, or none.
func (b *Bridge) Plug(port *Port, options LinkOptions) *Cable {
	c := b.newCable(&port.Sender, nil, options)
	c.port, port.uplink = port, &c.wires[0]
	return c
}

// Join links another bridge to this one. They must form no loop.
func (b *Bridge) Join(other *Bridge, options LinkOptions) *Cable {
	c := b.newCable(new(Sender), other, options)
	other.out = append(other.out, &c.wires[0])
	return c
}

func (b *Bridge) newCable(in *Sender, other *Bridge, options LinkOptions) *Cable {
	c := &Cable{LinkOptions: options}
	c.wires = [2]wire{{in, c, &c.wires[1], b}, {new(Sender), c, &c.wires[0], other}}
	b.out = append(b.out, &c.wires[1])
	return c
}

// Senders returns the direction into the bridge that made the cable, and that out of it.
func (c *Cable) Senders() (in, out *Sender) { return c.wires[0].Sender, c.wires[1].Sender }

// SetCarrier unplugs the cable or plugs it in. Only the node at its end notices.
func (c *Cable) SetCarrier(on bool) {
	c.cut = !on
	if c.port != nil {
		c.port.setCarrier(on)
	}
}

func (w *wire) send(t *transport, head, body []byte) drop.Reason {
	leaves, ok := w.enqueue(&w.cable.LinkOptions, t, head, body)
	if !ok {
		return drop.SendQueueFull
	}
	if !w.Mute {
		t.port.Node.Network.carry(&w.cable.LinkOptions, leaves, &crossing{w, t}, head, body)
	}
	return drop.None
}

// crossing is a frame on a wire.
type crossing struct {
	wire   *wire
	origin *transport
}

func (c *crossing) handle(frame []byte) {
	switch w, t := c.wire, c.origin; {
	case w.cable.cut:
	case w.to != nil:
		w.to.forward(w.back, t, frame)
	case t.to == nil || t.to == w.cable.port:
		t.arrivalAt(w.cable.port).handle(frame)
	}
}

func (b *Bridge) forward(back *wire, t *transport, frame []byte) {
	if b.toward == nil {
		b.toward = map[*Port]*wire{}
	}
	b.toward[t.port] = back
	known := b.toward[t.to]
	for _, out := range b.out {
		filtered := t.to == nil && out.cable.DropsMulticast
		if out != back && !out.cable.cut && !filtered && (known == nil || out == known) {
			out.send(t, nil, frame)
		}
	}
}
