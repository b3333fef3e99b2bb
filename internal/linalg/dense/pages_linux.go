package dense

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// preferHugePages asks for a large array in 2 MiB pages. Faulting it in 4 KiB at
// a time takes a quarter of a fit's time on a virtual machine.
func preferHugePages(data []float64) {
	if 8*len(data) < 2*hugePage {
		return
	}
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(&data[0])), 8*len(data))
	bytes = bytes[-uintptr(unsafe.Pointer(&data[0]))%hugePage:]
	_ = unix.Madvise(bytes[:len(bytes)/hugePage*hugePage], unix.MADV_HUGEPAGE) // only a hint
}
