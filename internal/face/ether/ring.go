package ether

import (
	"errors"
	"sync/atomic"
	"unsafe" // the kernel's slot headers lie in a mapping

	"golang.org/x/sys/unix"

	"ndnfwd/internal/base/drop"
	"ndnfwd/internal/base/prefetch"
	"ndnfwd/internal/face/datagram"
	"ndnfwd/internal/face/poll"
)

// A slot holds a frame of a 1,500-byte MTU. Longer ones come by the socket's queue.
const (
	slotSize   = 1664
	blockSize  = 64 << 10
	blockSlots = blockSize / slotSize
	ringBlocks = 112
	ringSlots  = ringBlocks * blockSlots
	ringBytes  = ringBlocks * blockSize
)

// ring is a socket whose frames the kernel writes into shared memory. It is
// TPACKET_V2, since V3 would hold a lone frame until its block timed out.
type ring struct {
	fd        int
	memory    []byte
	next      int // the slot to read
	overflows uint64
	// The control plane may close a ring while its reader waits to rejoin a batch.
	reading, closed bool
	wishes          prefetch.Wishlist
}

// mapRing gives an unbound socket a ring. It sleeps for some milliseconds.
func mapRing(fd int) (*ring, error) {
	err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_COPY_THRESH, 1),
		unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING,
			&unix.TpacketReq{Block_size: blockSize, Block_nr: ringBlocks, Frame_size: slotSize, Frame_nr: ringSlots}))
	if err != nil {
		return nil, err
	}
	memory, err := unix.Mmap(fd, 0, ringBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	return &ring{fd: fd, memory: memory}, err
}

// slot returns the slot that is ahead places after the next.
func (r *ring) slot(ahead int) (*unix.Tpacket2Hdr, []byte) {
	i := (r.next + ahead) % ringSlots
	slot := r.memory[i/blockSlots*blockSize+i%blockSlots*slotSize:][:slotSize]
	return (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0])), slot
}

func (r *ring) filled(ahead int) bool {
	header, _ := r.slot(ahead)
	return atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER != 0
}

// survey counts the slots of a batch, and those among them whose frame is in the socket's queue.
func (r *ring) survey() (count, long int) {
	const stride = 8 // another processor wrote the slots, so several are asked for at once
	for ; count < datagram.BatchSize && r.filled(count); count++ {
		if count%stride == 0 {
			for i := 1; i <= stride; i++ {
				header, _ := r.slot(count + i)
				r.wishes.Add(prefetch.Address(header), 3*prefetch.Line)
			}
			r.wishes.Fetch()
		}
		if header, _ := r.slot(count); header.Status&unix.TP_STATUS_COPY != 0 {
			long++
		}
	}
	return count, long
}

// read passes one batch to a port, in order, and returns its size.
func (r *ring) read(w poll.Worker, inbox *datagram.Inbox, p *Port) (taken int) {
	count, long := r.survey()
	if count == 0 {
		r.clearError()
		return 0
	} else if long > 0 {
		long = r.readLong(inbox, long)
	}
	r.reading = true
	for message := 0; taken < count; taken++ {
		header, slot := r.slot(taken)
		if header.Status&unix.TP_STATUS_COPY == 0 && header.Snaplen == header.Len {
			prefetch.ToWrite(prefetch.Address(&slot[header.Mac]), uintptr(header.Len))
			p.receive(w, slot[header.Mac:][:header.Len])
		} else if header.Status&unix.TP_STATUS_COPY == 0 || long == 0 {
			w.Drop(nil, drop.ReceiveQueueFull)
		} else if message < long {
			frame, _, _ := inbox.Message(message)
			p.receive(w, frame)
			message++
		} else {
			break // an error cut the read short; the rest come next time
		}
	}
	w.Drain()
	for i := range taken {
		header, _ := r.slot(i)
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
	}
	r.next, r.reading = (r.next+taken)%ringSlots, false
	if r.closed {
		r.close()
	}
	return taken
}

func (r *ring) readLong(inbox *datagram.Inbox, count int) int {
	if got := inbox.ReadAtMost(r.fd, count); got > 0 {
		return got
	}
	return inbox.ReadAtMost(r.fd, count) // the first read cleared an error
}

// clearError ends the readiness that an interface leaves when it goes down.
func (r *ring) clearError() { _, _ = unix.GetsockoptInt(r.fd, unix.SOL_SOCKET, unix.SO_ERROR) }

// countOverflows returns how many frames have found the ring full.
func (r *ring) countOverflows() uint64 {
	if stats, err := unix.GetsockoptTpacketStats(r.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		r.overflows += uint64(stats.Drops)
	}
	return r.overflows
}

// close follows the closing of the descriptor. The kernel sleeps as it frees the
// socket, which the mapping keeps until now, so no worker does that.
func (r *ring) close() {
	r.closed = true
	if !r.reading {
		go func() { _ = unix.Munmap(r.memory) }()
	}
}
