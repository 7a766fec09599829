package lookup

// This file is the package's only use of unsafe. Blocks of different kinds share
// one pointer-free arena, so that memory freed by one kind serves any other; these
// functions give a block its type.

import (
	"unsafe"

	"ndnfwd/internal/lookup/hugepage"
)

// ref is the address of a granule: its chunk, then its place there. Zero is no block.
type ref uint32

const (
	granule       = 16 // bytes
	chunkGranules = hugepage.Size / granule
	maxChunks     = 1 << 32 / chunkGranules

	tableBytes = int(unsafe.Sizeof(Table{}))
)

// chunkBase is the first byte of a chunk.
type chunkBase = unsafe.Pointer

func (a *arena) newChunk(granules int) chunkBase {
	return unsafe.Pointer(&hugepage.Make[[granule / 8]uint64](a, granules)[0])
}

func (a *arena) address(r ref) unsafe.Pointer {
	return unsafe.Add(a.chunks[r/chunkGranules], r%chunkGranules*granule)
}

// at views a block as one T.
func at[T any](a *arena, r ref) *T { return (*T)(a.address(r)) }

// array views a block as count Ts.
func array[T any](a *arena, r ref, count int) []T { return unsafe.Slice((*T)(a.address(r)), count) }

// asLeaf views a node at the split level as what it is.
func (n *node) asLeaf() *leaf { return (*leaf)(unsafe.Pointer(n)) }

// warm starts loading the 32 bytes at p into the processor's cache.
func warm[T any](p *T) { prefetch(uintptr(unsafe.Pointer(p))) }
