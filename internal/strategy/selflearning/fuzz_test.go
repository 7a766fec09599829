package selflearning_test

import (
	"slices"
	"testing"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/cert"
)

// A neighbour may send any frames while a flood is waiting for it. The others must still be served.
func FuzzFramesFromANeighbour(f *testing.F) {
	name := ndn.MustName("/x/1")
	interest, _ := (&ndn.Interest{Name: name, Nonce: 1}).Encode(nil)
	data, _ := (&ndn.Data{Name: name}).Encode(nil)
	announcement, _ := (&cert.Announcement{Prefix: name.Prefix(1), Expiration: time.Hour}).Encode(nil, time.UnixMilli(1))
	frame := func(packet []byte, headers ndn.Headers) []byte {
		return (&ndn.Frame{Headers: headers, Fragment: packet}).Append(nil)
	}
	answer := frame(data, ndn.Headers{Announcement: announcement})
	f.Add(slices.Concat(answer, frame(nil, ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusReport, name)})))
	f.Add(slices.Concat(answer, frame(nil, ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusHandled, name)})))
	f.Add(frame(data, ndn.Headers{Announcement: data}))
	f.Add(frame(nil, ndn.Headers{Extensions: ndn.TLV(ndn.TypeBogusReport, []byte{8, 200})}))
	for tag := range uint64(4) {
		f.Add(frame(interest, ndn.Headers{NonDiscovery: tag > 0, Extensions: ndn.AppendUint(nil, ndn.TypeDiversion, tag)}))
	}
	f.Fuzz(func(t *testing.T, frames []byte) {
		l := newLAN(t, 1, "m-s-p", func(_ string, cfg *config.Engine) { cfg.Strategies["/"], cfg.BFD.Mode = "diversion", "off" })
		l.produce("p", "/p")
		l.fetch("s", "/p", "p")
		l.express("s", ndn.Interest{Name: name})
		for len(frames) > 0 {
			_, _, rest, ok := ndn.Next(frames)
			if !ok {
				rest = nil
			}
			l.links["m-s"].Ports[0].Face.Transport.Send(0, nil, frames[:len(frames)-len(rest)])
			frames = rest
			l.Run(2 * ms)
		}
		l.Run(5 * time.Second)
		l.fetch("s", "/p", "p")
	})
}
