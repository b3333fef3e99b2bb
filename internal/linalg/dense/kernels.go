package dense

import "math"

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg dense

const (
	tileRows   = 6  // rows of the product that a tile computes
	groupCols  = 8  // its columns come in groups of this many
	stripWidth = 32 // columns that rotate works on
)

type tileFunc func(depth int, a []float64, aRow, aStep int, b []float64, bStep int, c []float64, cRow int,
	alpha float64, overwrite bool)

// kernelSet is the inner loops for one instruction set. The assembly checks no bounds.
type kernelSet struct {
	name           string
	tiles          []tileFunc // tiles[g] is g+1 groups wide
	dot            func(x, y []float64) float64
	axpy           func(alpha float64, x, y []float64)
	mulTo          func(dst, x, y []float64)
	transposeStrip func(n int, dst []float64, dstRow int, src []float64, srcRow int)
	rotate         func(strip, turns []float64)
}

var goKernels = kernelSet{"Go", []tileFunc{tileGo}, dotGo, axpyGo, mulToGo, transposeStripGo, rotateGo}

// kernels is the fastest set that this processor runs.
var kernels = supportedKernels()[0]

// Kernel names the instruction set in use.
func Kernel() string { return kernels.name }

// Dot is Σ x[i]·y[i]. y must be at least as long as x.
func Dot(x, y []float64) float64 { return kernels.dot(x, y[:len(x):len(y)]) }

// Axpy adds alpha·x to the start of y.
func Axpy(alpha float64, x, y []float64) { kernels.axpy(alpha, x, y[:len(x):len(y)]) }

// MulTo sets dst[i] = x[i]·y[i] for each index of x.
func MulTo(dst, x, y []float64) { kernels.mulTo(dst[:len(x):len(dst)], x, y[:len(x):len(y)]) }

// tileGo adds alpha·Σ_k a[i·aRow+k·aStep]·b[k·bStep+j] to c[i·cRow+j], or overwrites it with that.
func tileGo(depth int, a []float64, aRow, aStep int, b []float64, bStep int, c []float64, cRow int, alpha float64,
	overwrite bool) {
	for i := range tileRows {
		var s0, s1, s2, s3, s4, s5, s6, s7 float64
		for k := range depth {
			x, row := a[i*aRow+k*aStep], (*[groupCols]float64)(b[k*bStep:])
			s0 = math.FMA(x, row[0], s0)
			s1 = math.FMA(x, row[1], s1)
			s2 = math.FMA(x, row[2], s2)
			s3 = math.FMA(x, row[3], s3)
			s4 = math.FMA(x, row[4], s4)
			s5 = math.FMA(x, row[5], s5)
			s6 = math.FMA(x, row[6], s6)
			s7 = math.FMA(x, row[7], s7)
		}
		for j, sum := range [groupCols]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
			if overwrite {
				c[i*cRow+j] = alpha * sum
			} else {
				c[i*cRow+j] = math.FMA(alpha, sum, c[i*cRow+j])
			}
		}
	}
}

// dotGo keeps 32 running sums, then folds them to 4, then to 1, as the numbers run out.
func dotGo(x, y []float64) float64 {
	var sums [32]float64
	width := len(sums)
	for _, lanes := range [...]int{32, 4, 1} {
		for width > lanes {
			width /= 2
			for i := range width {
				sums[i] += sums[i+width]
			}
		}
		for ; len(x) >= lanes; x, y = x[lanes:], y[lanes:] {
			for i, v := range x[:lanes] {
				sums[i] = math.FMA(v, y[i], sums[i])
			}
		}
	}
	return sums[0]
}

func axpyGo(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] = math.FMA(alpha, v, y[i])
	}
}

func mulToGo(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

// transposeStripGo transposes groupCols rows of n numbers, for an even n.
func transposeStripGo(n int, dst []float64, dstRow int, src []float64, srcRow int) {
	for j := range n {
		for i := range groupCols {
			dst[j*dstRow+i] = src[i*srcRow+j]
		}
	}
}

// rotateGo multiplies rows i and i+1 of the strip by [c −s; s c], where (c, s) is
// pair i of turns, from the last pair to the first.
func rotateGo(strip, turns []float64) {
	for i := len(turns)/2 - 1; i >= 0; i-- {
		c, s := turns[2*i], turns[2*i+1]
		rows := (*[2 * stripWidth]float64)(strip[i*stripWidth:])
		for j := range stripWidth {
			y, x := rows[j], rows[stripWidth+j]
			rows[j], rows[stripWidth+j] = math.FMA(-s, x, c*y), math.FMA(c, x, s*y)
		}
	}
}
