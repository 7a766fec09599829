package main

import (
	"os"
	"unsafe"

	"github.com/google/gopacket/layers"
	"golang.org/x/sys/unix"
)

// releaseDecoderTables gives back the 5 MiB of tables that gopacket fills when
// any fwd command starts. Only fwd dump reads them, and a testbed runs many daemons.
func releaseDecoderTables() {
	for _, entries := range [][]layers.EnumMetadata{layers.EthernetTypeMetadata[:], layers.PPPTypeMetadata[:]} {
		clear(entries) // so that the pages' zeros change nothing behind the collector's back
		// madvise takes bytes, which only unsafe can make of an array of structs.
		memory := unsafe.Slice((*byte)(unsafe.Pointer(&entries[0])), uintptr(len(entries))*unsafe.Sizeof(entries[0]))
		page := os.Getpagesize()
		memory = memory[page-int(uintptr(unsafe.Pointer(&memory[0]))%uintptr(page)):]
		_ = unix.Madvise(memory[:len(memory)/page*page], unix.MADV_DONTNEED) // on failure the memory stays in use
	}
}
