package fit

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"vmcpipe/internal/linalg/dense"
	"vmcpipe/internal/surrogate/fit/extrapolation"
)

const (
	// A model is steady if what it does beyond the samples is expected to move its standard deviation by less than
	// steadyShare.
	steadyShare = 0.01
	// Another replaces an unsteady one if it has at most steadyWin times its whole error.
	steadyWin = 0.5
	// A value this many standard deviations from the mean shows growth: a normal output has one in 150,000.
	grownDistance = 4.5
	// Where nothing grows, the smoothed model's errors and values stay within some two standard deviations. The error
	// of its standard deviation is then at most tameStdError times that of its mean.
	tameStdError = 3
)

// judgeExtrapolation sets what a train is expected to miss beyond the samples.
func (t target) judgeExtrapolation(m *model) {
	if m.miss == 0 {
		return
	}
	e := extrapolation.Expect(m.train, extrapolation.Samples{Y: t.points.y, Weights: t.points.weights, Miss: m.miss})
	m.tails.Mean = e.Mean / m.miss
	m.tails.Std = e.Std / m.miss
}

func (t target) isSteady(m *model) bool { return m.tails.Std*m.miss <= steadyShare*t.spread() }

// wholeMiss adds to the held-out error those that the tails cause in the two moments.
func (m *model) wholeMiss() float64 { return m.miss * (1 + m.tails.Mean + m.tails.Std) }

// grows tells whether the values have a heavy tail. The smoothed model levels off, and cannot follow that.
func (t target) grows() bool {
	deviations := dense.Clone(t.values)
	centre(deviations)
	limit := grownDistance * t.spread()
	for i := range deviations.Rows {
		if floats.Norm(dense.Row(deviations, i), 2) > limit {
			return true
		}
	}
	return false
}

// steadiest keeps the best model, unless it is unsteady and a rival is clearly better over the whole distribution.
// The smoothed model may be nil.
func (t target) steadiest(ctx context.Context, best, smoothed *model, rivals ...*model) (*model, error) {
	grows := smoothed != nil && t.grows()
	if grows && best == smoothed {
		t.judgeExtrapolation(smoothed)
	}
	if t.isSteady(best) {
		return best, nil
	}
	if smoothed != nil && !grows {
		if err := t.ensureTrain(ctx, smoothed); err != nil {
			return nil, err
		}
		t.judgeExtrapolation(smoothed)
		smoothed.tails.Std = min(smoothed.tails.Std, tameStdError*smoothed.tails.Mean)
		rivals = append(rivals, smoothed)
	}
	toBeat := steadyWin * best.wholeMiss()
	for _, m := range rivals {
		if m.wholeMiss() < toBeat {
			best, toBeat = m, m.wholeMiss()
		}
	}
	return best, nil
}
