package datagram

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// Control messages, as 64-bit Linux lays them out: length, level, type, data, padding to 8.
const controlHeaderSize = 16

// Fails to compile where the layout is another.
var _ [controlHeaderSize]byte = [unix.SizeofCmsghdr]byte{}

func align(size int) int { return (size + 7) &^ 7 }

// AppendControl appends a control message.
func AppendControl(b []byte, level, kind int, data []byte) []byte {
	b = binary.NativeEndian.AppendUint64(b, uint64(controlHeaderSize+len(data)))
	b = binary.NativeEndian.AppendUint32(binary.NativeEndian.AppendUint32(b, uint32(level)), uint32(kind))
	var padding [8]byte
	return append(append(b, data...), padding[:align(len(data))-len(data)]...)
}

// FindControl returns the data of a control message, or nil.
func FindControl(b []byte, level, kind int) []byte {
	for len(b) >= controlHeaderSize {
		size := int(binary.NativeEndian.Uint64(b))
		if size < controlHeaderSize || size > len(b) {
			break
		}
		if int(binary.NativeEndian.Uint32(b[8:])) == level && int(binary.NativeEndian.Uint32(b[12:])) == kind {
			return b[controlHeaderSize:size]
		}
		b = b[min(align(size), len(b)):]
	}
	return nil
}

// SegmentSize returns the size, at least 1, of the datagrams that the kernel has merged into a message (GRO).
func SegmentSize(payload, control []byte) int {
	if merged := FindControl(control, unix.SOL_UDP, unix.UDP_GRO); len(merged) >= 4 {
		return max(int(binary.NativeEndian.Uint32(merged)), 1)
	}
	return max(len(payload), 1)
}
