package fit

import (
	"math"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

func (j *job) evaluate(train *tt.Train, rows []int) dense.Matrix {
	values := dense.New(len(rows), train.Outputs())
	train.Evaluate(dense.Gather(j.points.y, rows).Data, values.Data)
	return values
}

// exact tells whether predictions are right to rounding. No choice of terms does
// that by chance for points that it has not seen, so it makes further folds needless.
func (t target) exact(predicted dense.Matrix, rows []int) bool {
	return len(rows) > 1 && t.relativeMiss(predicted, rows) <= exactError
}

// miss is the mean distance of predictions from the values at the given points.
func (t target) miss(predicted dense.Matrix, rows []int) float64 {
	return t.meanDistance(predicted, rows, func(int) float64 { return 1 })
}

func (t target) relativeMiss(predicted dense.Matrix, rows []int) float64 {
	return t.meanDistance(predicted, rows, func(row int) float64 { return t.norms[row] })
}

func (t target) meanDistance(predicted dense.Matrix, rows []int, unit func(row int) float64) float64 {
	differences := dense.Gather(t.values, rows)
	var sum, weights float64
	for i, row := range rows {
		difference := dense.Row(differences, i)
		dense.Axpy(-1, dense.Row(predicted, i), difference)
		sum += t.points.weights[row] * math.Sqrt(squaredNorm(difference)) / unit(row)
		weights += t.points.weights[row]
	}
	return sum / weights
}

func (t target) harmonicNorm() float64 {
	var sum float64
	for i, norm := range t.norms {
		sum += t.points.weights[i] / norm
	}
	return float64(len(t.norms)) / sum
}
