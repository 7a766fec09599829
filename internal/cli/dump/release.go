package dump

import (
	"os"
	"unsafe" // to see the tables as bytes

	"github.com/google/gopacket/layers"
	"golang.org/x/sys/unix"
)

// ReleaseTables gives back 5 MiB that gopacket fills at every start, and that each garbage
// collection would walk. The process can decode no capture afterwards.
func ReleaseTables() {
	for _, table := range []*[1 << 16]layers.EnumMetadata{&layers.EthernetTypeMetadata, &layers.PPPTypeMetadata} {
		bytes, page := unsafe.Slice((*byte)(unsafe.Pointer(table)), unsafe.Sizeof(*table)), os.Getpagesize()
		bytes = bytes[-uintptr(unsafe.Pointer(table))%uintptr(page):]
		_ = unix.Madvise(bytes[:len(bytes)/page*page], unix.MADV_DONTNEED) // else they stay
	}
}
