package als

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/tt"
)

// Samples are N points with a vector of values at each.
type Samples struct {
	Y, V    dense.Matrix // N × M and N × S
	Weights []float64    // N, on any scale; nil means equal weights
}

// Check refuses samples that are empty, not finite, or not of the given number of parameters.
func (s Samples) Check(parameters int) error {
	n := s.V.Rows
	switch {
	case n == 0 || s.V.Cols == 0:
		return errors.New("there are no values to fit")
	case s.Y.Rows != n || s.Y.Cols != parameters:
		return fmt.Errorf("the points are %d × %d, but there are %d samples of %d parameters",
			s.Y.Rows, s.Y.Cols, n, parameters)
	case s.Weights != nil && len(s.Weights) != n:
		return fmt.Errorf("there are %d weights for %d samples", len(s.Weights), n)
	}
	for i := range n {
		if !dense.Finite(dense.Row(s.Y, i)...) || !dense.Finite(dense.Row(s.V, i)...) {
			return fmt.Errorf("sample %d holds a number that is not finite", i)
		}
		if w := s.weight(i); w < 0 || !dense.Finite(w) {
			return fmt.Errorf("sample %d has the weight %g; weights must be finite and not negative", i, w)
		}
	}
	if total := s.totalWeight(); total == 0 || !dense.Finite(total) {
		return fmt.Errorf("the samples' weights sum to %g", total)
	}
	return nil
}

func (s Samples) weight(i int) float64 {
	if s.Weights == nil {
		return 1
	}
	return s.Weights[i]
}

func (s Samples) totalWeight() float64 {
	if s.Weights == nil {
		return float64(s.V.Rows)
	}
	return floats.Sum(s.Weights)
}

// Subset copies the listed samples.
func (s Samples) Subset(indices []int) Samples {
	part := Samples{Y: dense.New(len(indices), s.Y.Cols), V: dense.New(len(indices), s.V.Cols)}
	for row, i := range indices {
		copy(dense.Row(part.Y, row), dense.Row(s.Y, i))
		copy(dense.Row(part.V, row), dense.Row(s.V, i))
		if s.Weights != nil {
			part.Weights = append(part.Weights, s.Weights[i])
		}
	}
	return part
}

// slice shares a run of samples that have no weights.
func (s Samples) slice(from, to int) Samples {
	return Samples{Y: dense.Slice(s.Y, from, to, 0, s.Y.Cols), V: dense.Slice(s.V, from, to, 0, s.V.Cols)}
}

// Misfit is the weighted root mean square of |t(y_i) − v_i|.
func (s Samples) Misfit(t *tt.Train) float64 {
	points := s.Y
	if points.Stride != points.Cols {
		points = dense.Clone(points)
	}
	residual := dense.New(s.V.Rows, s.V.Cols)
	t.Evaluate(points.Data[:points.Rows*points.Cols], residual.Data)
	total := s.totalWeight()
	for i := range residual.Rows {
		row := dense.Row(residual, i)
		floats.Sub(row, dense.Row(s.V, i))
		floats.Scale(math.Sqrt(s.weight(i)/total), row)
	}
	return dense.Norm(dense.View(1, len(residual.Data), residual.Data))
}

// Unit is a power of two near the root mean square of |v_i|, or 1 if that is zero.
// Dividing by it is exact, and keeps squares from overflow and underflow.
func (s Samples) Unit() float64 {
	size := dense.Norm(s.V) / math.Sqrt(float64(s.V.Rows))
	if size < 0x1p-1000 {
		return 1
	}
	return math.Ldexp(1, math.Ilogb(min(size, 0x1p1000)))
}
