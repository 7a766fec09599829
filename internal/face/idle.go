package face

import (
	"bytes"

	"ndnfwd/internal/ndn"
)

// Idle frames that need no protocol's state. Other forwarders take both as plain idle frames.
var (
	// KeepAlive holds a NAT's mapping and the peer's on-demand face open.
	KeepAlive = (&ndn.Frame{}).Append(nil)
	// Knock asks for a KeepAlive in return.
	Knock = (&ndn.Frame{Headers: ndn.Headers{Extensions: knockHeader}}).Append(nil)

	knockHeader = ndn.TLV(ndn.TypeKnock, nil)
)

func (l *Link) answerKnock(f *Face, idle *ndn.Frame) {
	if f.LinkType == PointToPoint && bytes.Equal(idle.Extensions, knockHeader) {
		l.head = l.head[:0]
		l.transmit(f, KeepAlive)
	}
}
