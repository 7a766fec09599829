package hugepage

import (
	"context"

	"golang.org/x/sys/unix"
)

var (
	stock  = make(chan []byte) // KeepStock holds the page while it waits to send
	wanted = make(chan struct{}, 1)
)

// KeepStock has the kernel provide one page for Make ahead of need, from the first
// that is asked for until ctx ends. The first touch of a huge page can take 5 ms
// in a virtual machine, and would otherwise fall to a worker.
func KeepStock(ctx context.Context) {
	for {
		select {
		case <-wanted:
		case <-ctx.Done():
			return
		}
		mapping := mapFor(Size)
		if mapping == nil {
			continue
		}
		_ = unix.Madvise(aligned(mapping), unix.MADV_POPULATE_WRITE) // before Linux 5.14, the first touch does it
		select {
		case stock <- mapping:
		case <-ctx.Done():
			_ = unix.Munmap(mapping)
			return
		}
	}
}

func fromStock(size int) (mapping []byte) {
	if size != Size {
		return nil
	}
	select {
	case mapping = <-stock:
	default:
	}
	select {
	case wanted <- struct{}{}:
	default:
	}
	return mapping
}
