package hugepage

import (
	"runtime"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestAPageFromStockIsResidentBeforeItIsTouched(t *testing.T) {
	owner := new([]byte)
	if err := unix.Madvise(Make[byte](owner, Size), unix.MADV_POPULATE_WRITE); err != nil {
		t.Skip("this test needs Linux 5.14")
	}
	go KeepStock(t.Context())
	resident := make([]byte, Size/unix.Getpagesize())
	for attempt := 0; resident[len(resident)-1]&1 == 0; attempt++ {
		time.Sleep(10 * time.Millisecond)
		page := Make[byte](owner, Size)
		_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&page[0])), Size, uintptr(unsafe.Pointer(&resident[0])))
		if errno != 0 || attempt == 1000 {
			t.Fatalf("no page was in memory: %v", errno)
		}
	}
	runtime.KeepAlive(owner)
}
