package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Pivots is Gram–Schmidt with pivoting, by the Cholesky factor of some rows' Gram matrix, which it overwrites.
// It picks up to limit rows, and passes over row i once its squared remainder is down to floors[i].
// The factor has a row for each pivot.
func Pivots(gram Matrix, floors []float64, limit int) (pivots []int, factor Matrix) {
	factor = New(min(gram.Rows, limit), gram.Rows)
	for len(pivots) < factor.Rows {
		pivot, largest := -1, 0.0
		for i, floor := range floors {
			if size := Row(gram, i)[i]; size > max(floor, largest) {
				pivot, largest = i, size
			}
		}
		if pivot < 0 {
			break
		}
		row := Row(factor, len(pivots))
		floats.ScaleTo(row, 1/math.Sqrt(largest), Row(gram, pivot))
		for i, v := range row {
			Axpy(-v, row, Row(gram, i))
		}
		clear(Row(gram, pivot))
		pivots = append(pivots, pivot)
	}
	return pivots, Slice(factor, 0, len(pivots), 0, gram.Rows)
}

// Gather returns some rows of a.
func Gather(a Matrix, rows []int) Matrix {
	picked := New(len(rows), a.Cols)
	for i, row := range rows {
		copy(Row(picked, i), Row(a, row))
	}
	return picked
}
