//go:build amd64 && !noasm

package als

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func sumProducts(dst []float64, a rows, pick []int, b rows, stride int) {
	if !hasAVX2 {
		sumProductsGo(dst, a, pick, b, stride)
		return
	}
	last := len(pick) - 1
	_, _, _ = dst[width-1], a[pick[last]*width+width-1], b[last*stride*width+width-1]
	sumProductsAVX2(&dst[0], &a[0], pick, &b[0], stride)
}
