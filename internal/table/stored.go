package table

import "ndnfwd/internal/ndn"

// storedPacket is an Interest or Data in an arena, with the place of its name.
type storedPacket struct {
	blob
	nameAt, nameSize uint16
}

func (a *arena) storePacket(wire []byte, name ndn.Name) storedPacket {
	return storedPacket{a.store(wire), uint16(ndn.NameOffset(wire)), uint16(len(name))}
}

func (a *arena) isNamed(p storedPacket, name ndn.Name) bool {
	return int(p.nameSize) == len(name) && a.holds(p.blob, int(p.nameAt), name)
}

func (a *arena) isUnder(p storedPacket, prefix ndn.Name) bool {
	return int(p.nameSize) >= len(prefix) && a.holds(p.blob, int(p.nameAt), prefix)
}
