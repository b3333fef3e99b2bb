package reduced

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"vmcpipe/internal/linalg/dense"
)

// gramResolution is the least squared norm, over the largest, that a Gram matrix resolves well.
const gramResolution = 1e-12

// span is that of some of a matrix's rows, which are lower·basis.
type span struct {
	rows         []int
	lower, basis dense.Matrix // the basis has orthonormal rows
}

// spanOf picks up to limit rows, the most remote first, until row i is within allowed[i] of their span.
// A row that is not picked has no say in the result.
func spanOf(a dense.Matrix, allowed []float64, limit int) span {
	s := span{basis: dense.New(0, a.Cols)}
	for remainders := a; a.Cols > 0; {
		gram := dense.Gram(false, remainders)
		var largest float64
		for i := range a.Rows {
			largest = max(largest, dense.Row(gram, i)[i])
		}
		floors := make([]float64, a.Rows)
		for i := range floors {
			floors[i] = max(allowed[i]*allowed[i], gramResolution*largest)
		}
		for _, row := range s.rows {
			floors[row] = math.Inf(1)
		}
		pivots, _ := dense.Pivots(gram, floors, min(limit, a.Cols)-len(s.rows))
		if len(pivots) == 0 {
			break
		}
		s.rows = append(s.rows, pivots...)
		s.lower, s.basis = dense.LQ(dense.Gather(a, s.rows))
		resolved := gramResolution*largest <= math.Pow(slices.Min(allowed), 2)
		if resolved || len(s.rows) == min(limit, a.Rows, a.Cols) {
			break
		}
		remainders = dense.Clone(a)
		dense.Gemm(false, false, -1, dense.MulNT(a, s.basis), s.basis, 1, remainders)
	}
	return s
}

// weigh turns columns of coordinates in the basis into weights of the picked rows, in place.
func (s span) weigh(coordinates dense.Matrix) dense.Matrix { return s.divide(blas.Trans, coordinates) }

// divide overwrites b with lower⁻¹·b, or lower⁻ᵀ·b.
func (s span) divide(transpose blas.Transpose, b dense.Matrix) dense.Matrix {
	if b.Rows > 0 && b.Cols > 0 {
		l := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: b.Rows, Stride: s.lower.Stride,
			Data: s.lower.Data}
		blas64.Trsm(blas.Left, transpose, 1, l, b)
	}
	return b
}

// lengths are those of the rows, times a factor.
func lengths(a dense.Matrix, factor float64) []float64 {
	lengths := make([]float64, a.Rows)
	for i := range lengths {
		lengths[i] = factor * dense.Norm(dense.Slice(a, i, i+1, 0, a.Cols))
	}
	return lengths
}
