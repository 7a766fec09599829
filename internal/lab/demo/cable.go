package demo

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
)

// cable relays UDP between two daemons, and can be made to lose everything
// without a word, as a real link can. That takes no privileges.
type cable struct {
	plugs  [2]*net.UDPConn // plugs[i] is what daemon i takes for its neighbour
	silent atomic.Bool
	relays sync.WaitGroup
}

func newCable() (c *cable, err error) {
	c = new(cable)
	for i := range c.plugs {
		c.plugs[i], err = net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			c.close()
			return nil, err
		}
	}
	return c, nil
}

func (c *cable) uri(end int) string { return "udp4://" + c.plugs[end].LocalAddr().String() }

// join starts relaying between the daemons at the two ends.
func (c *cable) join(ends [2]*Node) {
	for i := range ends {
		to := netip.MustParseAddrPort(ends[1-i].Address)
		c.relays.Go(func() {
			for frame := make([]byte, 1<<16); ; {
				size, err := c.plugs[i].Read(frame)
				if errors.Is(err, net.ErrClosed) {
					return
				} else if err == nil && !c.silent.Load() {
					_, _ = c.plugs[1-i].WriteToUDPAddrPort(frame[:size], to) // a loss is the daemons' to repair
				}
			}
		})
	}
}

func (c *cable) close() {
	for _, plug := range c.plugs {
		if plug != nil {
			plug.Close()
		}
	}
	c.relays.Wait()
}
