package fit

import (
	"context"
	"slices"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/fit/als"
	"vmcpipe/internal/surrogate/tt"
)

const (
	// poorStart is the error, over the data's spread, at which a fit may have missed a train altogether.
	poorStart        = 1e-3
	maxRestartDegree = 6
)

// restart looks for a train whose coefficients do not decay, so that no sparse
// expansion leads to it. It sweeps from random starts of one degree throughout.
func (l *ladder) restart(ctx context.Context) error {
	l.allow(2 * ladderBudget)
	constant := tt.Constant(slices.Repeat([]float64{l.data.Unit()}, l.values.Cols), l.bases)
	for _, rank := range []int{4, 3, 6} {
		for degree := 1; degree <= min(maxRestartDegree, slices.Max(l.caps)); degree++ {
			if l.budget <= 0 || l.score <= poorStart*l.spread {
				return nil
			}
			degrees := make([]int, len(l.caps))
			for m, limit := range l.caps {
				degrees[m] = min(degree, limit)
			}
			start := als.Grow(constant, degrees, rank-1, l.rankLimit(), l.Seed+uint64(rank))
			if l.load(start) > 0.6 {
				break
			}
			data := l.evened(degrees)
			r, err := l.refine(ctx, start, data)
			if err != nil {
				return err
			}
			if r.score > 0.2*data.Misfit(tt.Constant(r.train.Mean(), l.bases)) || l.data.Misfit(r.train) > l.score {
				continue
			}
			if r, err = l.fitDegrees(ctx, r.train); err != nil {
				return err
			}
			l.offer(r)
		}
	}
	return nil
}

// evened returns the data with Christoffel weights, 1/Π_m Σ_k p_k(y_m)². Products
// of many polynomials have tall peaks, and sweeps that chase those get stuck.
func (l *ladder) evened(degrees []int) als.Samples {
	data := l.data
	data.Weights = slices.Clone(data.Weights)
	for m, degree := range degrees {
		values := make([]float64, degree+1)
		for i := range data.Weights {
			l.bases[m].Eval(dense.Row(data.Y, i)[m], values)
			data.Weights[i] = max(data.Weights[i]*float64(degree+1)/squaredNorm(values), 1e-100)
		}
	}
	return data
}
