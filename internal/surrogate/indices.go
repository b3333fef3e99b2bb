package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/prob/param"
	"vmcpipe/internal/prob/stats"
)

// Indices are the first-order and total Sobol indices of each parameter. They are NaN where nothing varies.
type Indices struct{ First, Total []float64 }

// Variances are each output's variance, split among the parameters (Sobol, 1993).
type Variances struct {
	// Sizes has the size of each output's values.
	Sizes []float64

	measure      *param.Measure
	first, total []float64 // variables × outputs
	variance     []float64
}

// Variances splits the variance of each output.
func (s *Surrogate) Variances(ctx context.Context) (*Variances, error) {
	first, total, variance, err := s.function.Sobol(ctx)
	if err != nil {
		return nil, err
	}
	v := &Variances{measure: s.measure, first: first, total: total, variance: variance, Sizes: s.Mean()}
	for k, mean := range v.Sizes {
		v.Sizes[k] = math.Abs(mean) + math.Sqrt(variance[k])
	}
	return v, nil
}

// Of gives the indices of one output, unless its variance is mere rounding in values of the given size.
func (v *Variances) Of(output int, size float64) Indices {
	return v.indices(func(perOutput []float64) float64 { return perOutput[output] }, size)
}

// OfSum is Of for a weighted sum of the outputs' variances.
func (v *Variances) OfSum(weights []float64, size float64) Indices {
	return v.indices(func(perOutput []float64) float64 { return floats.Dot(weights, perOutput) }, size)
}

func (v *Variances) indices(pick func(perOutput []float64) float64, size float64) Indices {
	whole := pick(v.variance)
	if math.Sqrt(whole) <= stats.RoundingLevel*size {
		undefined := slices.Repeat([]float64{math.NaN()}, v.measure.Width())
		return Indices{undefined, undefined}
	}
	outputs := len(v.variance)
	indices := Indices{make([]float64, v.measure.Width()), make([]float64, v.measure.Width())}
	for k, m := range v.measure.Positions() {
		indices.First[m] = min(pick(v.first[k*outputs:(k+1)*outputs])/whole, 1)
		indices.Total[m] = min(pick(v.total[k*outputs:(k+1)*outputs])/whole, 1)
	}
	return indices
}
