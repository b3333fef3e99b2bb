package fit

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"vmcpipe/internal/linalg/dense"
)

// basis is a growing set of orthonormal rows.
type basis struct {
	store dense.Matrix
	rank  int
}

func newBasis(limit, length int) basis { return basis{store: dense.New(limit, length)} }

func (b *basis) vectors() dense.Matrix { return rowRange(b.store, 0, b.rank) }

// absorb extends the basis until row i of block is within allowed[i] of its span,
// or it is full. It returns the rows' coordinates, and leaves their remainders in block.
func (b *basis) absorb(block dense.Matrix, allowed []float64) dense.Matrix {
	coordinates := dense.New(block.Rows, min(b.store.Rows, b.rank+block.Rows))
	for from := 0; ; {
		vectors, part := rowRange(b.store, from, b.rank), dense.Slice(coordinates, 0, block.Rows, from, b.rank)
		dense.Gemm(false, true, 1, block, vectors, 0, part)
		dense.Gemm(false, false, -1, part, vectors, 1, block)
		from = b.rank
		b.extend(block, allowed, coordinates.Cols-b.rank)
		if b.rank == from {
			return dense.Slice(coordinates, 0, block.Rows, 0, b.rank)
		}
	}
}

// extend adds up to room of the remainders' leading directions. Their Gram matrix
// resolves five digits, so absorb calls it again for the next five.
func (b *basis) extend(remainders dense.Matrix, allowed []float64, room int) {
	floors := make([]float64, remainders.Rows)
	largest := 0.0
	needed := false
	for i := range floors {
		size := squaredNorm(dense.Row(remainders, i))
		largest = max(largest, size)
		needed = needed || size > allowed[i]*allowed[i]
	}
	if !needed || room == 0 {
		return
	}
	for i := range floors {
		floors[i] = max(allowed[i]*allowed[i], gramResolution*largest)
	}
	fresh := orthonormalRows(remainders, floors, room)
	// Rounding has left some of the old directions in the new. One that is mostly old is dropped.
	dense.Gemm(false, false, -1, dense.MulNT(fresh, b.vectors()), b.vectors(), 1, fresh)
	fresh = orthonormalRows(fresh, slices.Repeat([]float64{0.25}, fresh.Rows), room)
	dense.Copy(rowRange(b.store, b.rank, b.rank+fresh.Rows), fresh)
	b.rank += fresh.Rows
}

// orthonormalRows is Gram–Schmidt with pivoting, by the Cholesky factor of the
// Gram matrix. Row i is passed over once its squared norm is down to floors[i].
func orthonormalRows(a dense.Matrix, floors []float64, limit int) dense.Matrix {
	pivots, factor := dense.Pivots(dense.Gram(false, a), floors, limit)
	rows := dense.Gather(a, pivots)
	if k := len(pivots); k > 0 {
		l := dense.Gather(dense.Transpose(factor), pivots)
		lower := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: k, Stride: l.Stride, Data: l.Data}
		blas64.Trsm(blas.Left, blas.NoTrans, 1, lower, rows)
	}
	return rows
}
