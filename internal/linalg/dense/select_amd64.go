//go:build !noasm

package dense

import "golang.org/x/sys/cpu"

// supportedKernels lists the sets that this processor runs, fastest first.
func supportedKernels() []kernelSet {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return []kernelSet{goKernels}
	}
	avx2 := kernelSet{"AVX2", []tileFunc{tileAVX2}, dotAVX2, axpyAVX2, mulToAVX2, transposeStripAVX2, rotateAVX2}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ {
		return []kernelSet{avx2, goKernels}
	}
	avx512 := avx2
	avx512.name, avx512.tiles = "AVX-512", []tileFunc{tile8AVX512, tile16AVX512, tile24AVX512, tile32AVX512}
	return []kernelSet{avx512, avx2, goKernels}
}
