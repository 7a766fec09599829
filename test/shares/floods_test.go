package shares

import (
	"hash/crc32"
	"strings"
	"time"

	"ndnfwd/internal/config"
	"ndnfwd/internal/ndn"
	"ndnfwd/internal/ndn/control"
	"ndnfwd/internal/plane"
)

// floods are by the name under which a table is reported.
var floods = map[string]flood{
	"pit":               {configure: func(c *config.Engine) { c.Tables.PIT.Entries = 500 }, take: takePITEntry},
	"dead_nonces":       {configure: func(c *config.Engine) { c.Tables.DeadNonces = 512 }, take: takeDeadNonce},
	"cs":                {configure: func(c *config.Engine) { c.Tables.CS.Packets = 300 }, take: takeCachedPacket},
	"registered_routes": {configure: func(c *config.Engine) { c.Tables.RIB.Registered = 200 }, take: takeRoute},
	"dataset_snapshots": {configure: func(*config.Engine) {}, take: takeSnapshot},
	"reassembly":        {configure: func(*config.Engine) {}, take: takePartialPacket},
}

// fetches reports whether an Interest brings Data.
func (t *trial) fetches(from *party, name ndn.Name) bool {
	delete(from.data, name.String())
	t.must(from.Express(ndn.Interest{Name: name}))
	t.settle()
	data, came := from.data[name.String()]
	return came && data.ContentType == ndn.ContentBlob
}

func takePITEntry(t *trial, from *party, name string) func() bool {
	held := ndn.MustName("/held/" + name)
	t.must(from.Express(ndn.Interest{Name: held, Lifetime: time.Hour}))
	return func() bool {
		t.must(t.producer.Put(ndn.Data{Name: held}))
		t.settle()
		_, came := from.data[held.String()]
		return came
	}
}

func takeDeadNonce(t *trial, from *party, name string) func() bool {
	interest := ndn.Interest{Name: ndn.MustName("/held/" + name), Lifetime: time.Millisecond, Nonce: 7, HasNonce: true}
	t.must(from.Express(interest))
	return func() bool {
		t.must(from.Express(interest))
		t.settle()
		return from.nacks[interest.Name.String()] == ndn.NackDuplicate
	}
}

func takeCachedPacket(t *trial, from *party, name string) func() bool {
	served := ndn.MustName("/served/" + name)
	t.must(from.Express(ndn.Interest{Name: served}))
	return func() bool { return t.fetches(from, served) && t.producer.interests[served.String()] == 1 }
}

func takeRoute(t *trial, from *party, name string) func() bool {
	prefix := ndn.MustName("/" + name)
	t.must(from.Command("rib/register", control.Parameters{Name: prefix}))
	return func() (kept bool) {
		t.node.Control(func(c plane.Exclusive) { kept = c.RIB().Registration(prefix, from.Face.ID, 0) != nil })
		return kept
	}
}

func takeSnapshot(t *trial, from *party, name string) func() bool {
	dataset := "/localhost/nfd/cs/info/" + name
	t.must(from.Express(ndn.Interest{Name: ndn.MustName(dataset), CanBePrefix: true}))
	return func() bool {
		for uri, first := range from.data {
			if strings.HasPrefix(uri, dataset+"/") {
				return t.fetches(from, first.Name)
			}
		}
		return false
	}
}

func takePartialPacket(t *trial, from *party, name string) func() bool {
	interest := ndn.Interest{Name: ndn.MustName("/held/" + name), Nonce: 7, HasNonce: true}
	wire, err := interest.Encode(nil)
	t.must(err)
	send := func(index uint64, part []byte) {
		sequence := uint64(crc32.ChecksumIEEE([]byte(name)))<<8 + index
		from.Write((&ndn.Frame{HasSequence: true, Sequence: sequence, FragIndex: index, FragCount: 2, Fragment: part}).Append(nil))
	}
	send(0, wire[:5])
	return func() bool {
		send(1, wire[5:])
		t.settle()
		return t.producer.interests[interest.Name.String()] == 1
	}
}
