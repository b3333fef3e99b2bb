// Package large allocates arrays that may take many megabytes.
//
// The first touch of each page of fresh memory is a fault, and with pages of 4 KiB those can take a quarter of a fit.
// Linux has pages of 2 MiB, but most systems give them only to memory that asks for them.
package large

import "unsafe"

const hugePage = 2 << 20

// Make is make([]T, n).
func Make[T byte | float64](n int) []T {
	values := make([]T, n)
	if size := n * int(unsafe.Sizeof(T(0))); size >= 2*hugePage { // then it holds a whole one
		preferHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), size))
	}
	return values
}

// Join is bytes.Join without a separator.
func Join(parts [][]byte) []byte {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	joined := Make[byte](size)[:0]
	for _, part := range parts {
		joined = append(joined, part...)
	}
	return joined
}
