package fit

import (
	"context"

	"vmcpipe/internal/surrogate/fit/extrapolation"
)

const (
	// A model is steady if what it does beyond the samples is expected to move its standard deviation by less than
	// steadyShare.
	steadyShare = 0.01
	// Another replaces an unsteady one if it has at most steadyWin times its whole error.
	steadyWin = 0.5
	// The smoothed model levels off, so its errors and its values stay within some two standard deviations. The error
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

// steadiest keeps the best model, unless it is unsteady and a rival is clearly better over the whole distribution.
// Rivals may be nil.
func (t target) steadiest(ctx context.Context, best *model, rivals ...*model) (*model, error) {
	if t.isSteady(best) {
		return best, nil
	}
	toBeat := steadyWin * best.wholeMiss()
	for _, m := range rivals {
		if m == nil || m.miss >= toBeat {
			continue
		}
		if m.method == Smoothed {
			if err := t.ensureTrain(ctx, m); err != nil {
				return nil, err
			}
			t.judgeExtrapolation(m)
			m.tails.Std = min(m.tails.Std, tameStdError*m.tails.Mean)
		}
		if m.wholeMiss() < toBeat {
			best, toBeat = m, m.wholeMiss()
		}
	}
	return best, nil
}
