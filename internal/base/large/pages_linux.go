package large

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func preferHugePages(memory []byte) {
	aligned := memory[-uintptr(unsafe.Pointer(&memory[0]))%hugePage:]
	_ = unix.Madvise(aligned[:len(aligned)/hugePage*hugePage], unix.MADV_HUGEPAGE) // only a hint
}
