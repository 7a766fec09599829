package lookup

// This file is the package's only use of unsafe. Blocks of different kinds share
// one pointer-free arena, so that memory freed by one kind serves any other; these
// functions give a block its type.

import (
	"unsafe"

	"ndnfwd/internal/base/hugepage"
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

func (s *entrySpace) entry() *entry { return (*entry)(unsafe.Pointer(s)) }

// bytes returns all of an entry of that many granules.
func (e *entry) bytes(granules int) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(e)), granules*granule)
}

func (e *entry) inPlace() []byte {
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(e), entryHeader)), e.size())
}

func (e *entry) spill() *ref { return (*ref)(unsafe.Add(unsafe.Pointer(e), unsafe.Sizeof(*e))) }
func (e *entry) leaf() *leaf { return (*leaf)(unsafe.Add(unsafe.Pointer(e), e.textGranules()*granule)) }
